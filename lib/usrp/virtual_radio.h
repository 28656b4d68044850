// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/impairments.h>

#include "board.h"
#include "shared_air.h"
#include "streamers.h"

#include <uhd/types/device_addr.hpp>

#include <atomic>
#include <deque>

namespace gr::cof {

//! The device arguments; docs/radios.md explains each.
struct radio_settings {
    explicit radio_settings(const uhd::device_addr_t& arguments);

    std::string serial, air;
    const board& model;
    int channels;
    std::uint64_t seed;
    double ppm, drift, start, delay, snr_db;
    double loss_db, isolation_db, pps, lock_seconds;
    std::optional<double> link_snr_db; //!< sets the loss, whatever the gains are
    bool has_loss;
    bool unlocked;
    std::optional<double> rician; //!< the K factor of paths that fade
    impairments faults;
    double overflow_period, drop;
    int late_period;
    int receive_frames, frame_samples;
    std::string empty_slot;
    std::optional<double> master_clock;
    std::optional<double> cable;         //!< metres by which the second channel's is longer
    std::optional<double> neighbour_dbm; //!< at the antenna, from a band nearby

    //! A channel's taps and limits depend on the receiver's rate and carrier.
    impairments faults_at(double rate, double frequency) const;
};

//! The state of one virtual device, which its property tree and its streamers share.
class virtual_radio
{
public:
    enum direction { rx, tx };
    //! At this gain a path neither amplifies nor attenuates.
    static constexpr double unity_gain_db = 30;

    explicit virtual_radio(const uhd::device_addr_t& arguments);

    const radio_settings settings;
    shared_air air;
    //! While it is on, a rate or a carrier that passes the channel's limits is refused.
    std::atomic<bool> is_receiving = false;
    //! While it is on, a B2xx's master clock follows the sample rate and the streamers.
    bool has_automatic_clock = false;
    std::atomic<double> bandwidths[2] = { INFINITY, INFINITY }; //!< of each direction, in Hz
    //! Of the transmitter's LO while a burst is sent, as the last calibration has left it.
    std::atomic<double> leakage_dbfs = settings.model.leakage_dbfs;

    //! Held by a streamer. A B210 refuses two channels one way with one the other.
    std::shared_ptr<void> open_stream(direction way, int channels);
    //! Which front end each of the streams' channels has.
    void assign(direction way, std::vector<std::size_t> front_ends);
    std::size_t front_end_of(direction way, std::size_t channel);

    // From here on, an index names a front end.
    antenna channel(direction way, std::size_t index);
    //! The ring of a transmitting channel, claimed on first use.
    int place(std::size_t index);
    //! Returns the rate that it has made of that.
    double set_rate(direction way, std::size_t index, double wanted);
    //! The time is a count of its ticks, which goes on as it stands. So this moves the time.
    void set_master_clock(double hertz);
    double master_clock() const { return d_master_clock; }
    //! The amplitude that the analogue receive filter passes, so far from the LO.
    double rx_filter_gain(double hertz) const;
    void set_gain(direction way, std::size_t index, double gain_db);
    //! Leaves the local oscillator at a new random phase.
    void tune(direction way, std::size_t index, double frequency);
    void set_mixer(direction way, std::size_t index, double frequency);
    //! One of a board's clock sources.
    void use_reference(const std::string& source);
    bool is_locked() const { return !settings.unlocked && air.now() >= d_locked_at; }
    //! The true time of the last pulse. A distributor's is not on the second, and a GPSDO's is.
    double last_pps() const { return std::floor(air.now() - d_pps) + d_pps; }
    void use_gps_pulse(bool on) { d_pps = on ? 0 : settings.pps; }
    //! A side's IQ image, which is the same whenever the device is opened.
    complex image(direction way, std::size_t index) const;

    // Samples are numbered by the oscillator. Setting the time only changes their names.
    uhd::time_spec_t time_of(double reading) { return offset() + reading; }
    std::int64_t sample_at(const uhd::time_spec_t& time, double rate);
    uhd::time_spec_t time_now(bool at_last_pps);
    void set_time(const uhd::time_spec_t& time, bool at_next_pps);

    void post(double due, const uhd::async_metadata_t& event);
    bool next_event(uhd::async_metadata_t& event, double timeout);

private:
    template <typename Change>
    void change(direction way, std::size_t index, Change edit);
    void check_change(direction way, double rate, double frequency) const;
    //! Gives an automatic master clock the value for the last rate, and the streamers.
    void follow_rate();
    uhd::time_spec_t offset();

    std::recursive_mutex d_mutex;
    random_stream d_random;
    oscillator d_own_clock;
    antenna d_channels[2][2];
    int d_places[2] = { -1, -1 }, d_streaming[2] = {};
    std::vector<std::size_t> d_order[2] = { { 0, 1 }, { 0, 1 } };
    double d_pps;
    std::atomic<double> d_master_clock, d_locked_at = 0;
    double d_wanted_rates[2][2] = { { 1e6, 1e6 }, { 1e6, 1e6 } }, d_last_rate = 0;
    uhd::time_spec_t d_offset, d_next_offset;
    double d_switch_at = INFINITY;
    std::deque<std::pair<double, uhd::async_metadata_t>> d_events;
};

void sleep_for(double seconds);
uhd::rx_streamer::sptr make_receiver(std::shared_ptr<virtual_radio> radio,
                                     std::vector<std::size_t> channels, int packet);
uhd::tx_streamer::sptr make_transmitter(std::shared_ptr<virtual_radio> radio,
                                        std::vector<std::size_t> channels);

} // namespace gr::cof
