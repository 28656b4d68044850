// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_model.h"
#include "front_end.h"
#include "multipath.h"
#include "oscillator.h"
#include "waveform/ofdm_waveform.h"

#include <optional>

namespace gr::cof {

/*!
 * Bursts through the impairments, one slot at a time. Within its slot a burst starts at a
 * random time and phase, and the padding around it keeps slots from touching.
 *
 * Users with unequal oscillators are taken to follow a beacon, which is not simulated here. Each
 * keeps an error of time and of frequency, as large as real ends are left with.
 */
class ofdm_channel : public channel_model
{
public:
    ofdm_channel(frame_format::sptr format, settings air);
    int granularity() const override { return d_wave.symbol_length(); }
    bool has_bursts() const override { return true; }

private:
    void start_frame() override;
    void mix(const sample* const* in, sample* const* out, int count, double noise) override;
    complex true_gain(int subcarrier, int link) const override;
    void draw_paths();
    void draw_rays(std::size_t link, random_stream& fading);
    //! A link's sweep over one symbol, with what the two radios' oscillators add.
    sweep sweep_of(int user, int relay, int now) const;
    void follow_beacon(double noise);
    void pass(const sample* const* in, int relay, int now, double noise, sample* out);
    sample table_gain(int subcarrier, int link) const;
    //! Copies a symbol, with the table's gain for the link on each carrier.
    void shape(const sample* in, int link, sample* out) const;

    const ofdm_waveform& d_wave;
    const impairments& d_faults;
    const delay_line d_line;
    const oscillator_class d_wander;
    std::vector<double> d_delays;
    int d_margin; //!< silence before a burst's first sample, for the paths to read
    std::vector<std::vector<sample>> d_sent; //!< for each link
    std::vector<multipath> d_paths;
    std::vector<sweep> d_clocks; //!< at the slot's first sample
    double d_earliest; //!< the least delay at which a path reads no sample that is still to come
    bool d_independent, d_lasts;
    std::uint64_t d_clock_seed = 0;
    double d_time = 0, d_fading_time = 0; //!< of the slot's first sample, for clocks and for taps
    std::optional<std::uint64_t> d_drawn; //!< the episode that d_paths are of
    std::vector<front_end> d_receivers;
};

} // namespace gr::cof
