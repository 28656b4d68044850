// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "clock_follower.h"
#include "equation_decoder.h"
#include "ranging.h"

#include <deque>

// The two kinds of radio on a link that shares nothing but the air. Times are in the node's
// own samples, from any origin.

namespace gr::cof {

class station
{
public:
    station(const station&) = delete;
    virtual ~station() = default;

    //! Returns the equations that these samples complete.
    std::vector<equation_frame> receive(const sample* in, std::size_t count);
    //! Samples were lost, and the next one has this time.
    void skip_to(std::int64_t time);
    std::int64_t now() const { return d_now; }
    const beacon_cycle& cycle() const { return d_cycle; }
    std::uint64_t foreign_bursts() const { return d_demodulator->rejected().foreign; }

protected:
    station(beacon_cycle cycle, bool hears_beacons);
    virtual void on_sounding(const reception&) {}
    //! \p shift takes the reception's times to the node's.
    virtual std::optional<equation_frame> on_payload(const reception& received, double shift) = 0;

    const beacon_cycle d_cycle;
    const frame_format& d_uplink;
    equation_decoder d_decoder;

private:
    std::unique_ptr<demodulator> d_demodulator;
    std::int64_t d_now = 0, d_shift = 0;
};

class relay_station : public station
{
public:
    /*!
     * Cycle 0 starts at time 0 and has the number \p first. \p delay is the frames from a
     * measurement to its effect. With \p plain the users always take turns.
     */
    relay_station(beacon_cycle cycle, frame_number first, int delay, bool plain);

    //! The burst of a cycle: the beacon, with the oldest equation that is still to be sent.
    std::vector<sample> transmit(std::int64_t cycle);
    void set_precoding(bool on) { d_precoding = on; }
    const beacon& latest() const { return d_beacon; }
    //! Whether the last burst had every user's header.
    bool all_heard() const { return d_all_heard; }
    double lateness(int user) const { return d_ranging.lateness(user); }

private:
    void on_sounding(const reception& received) override;
    std::optional<equation_frame> on_payload(const reception& received, double shift) override;

    frame_number d_first;
    bool d_plain, d_precoding = true, d_all_heard = false;
    ranging d_ranging;
    coordinator d_coordinator;
    beacon d_beacon;
    std::deque<equation_frame> d_queue;
};

class end_station : public station
{
public:
    end_station(beacon_cycle cycle, int user);

    const clock_follower& follower() const { return d_follower; }
    std::uint64_t beacons() const { return d_beacons; }
    //! A frame's burst, pre-corrected, and the time of its first sample. It must be this user's
    //! turn.
    std::pair<std::int64_t, std::vector<sample>> transmit(frame_number frame,
                                                          const digit* digits) const;

private:
    std::optional<equation_frame> on_payload(const reception& received, double shift) override;

    int d_user;
    clock_follower d_follower;
    std::uint64_t d_beacons = 0;
};

} // namespace gr::cof
