// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beacon_loop.h"
#include "channel_model.h"
#include "front_end.h"
#include "multipath.h"
#include "waveform/ofdm_waveform.h"

namespace gr::cof {

/*!
 * Bursts through the impairments, one slot at a time. Within its slot a burst starts at a
 * random time and phase, and the padding around it keeps slots from touching.
 *
 * Users with unequal oscillators follow a beacon instead. They lock before the first frame,
 * and again after a seek, so a frame then depends on those before it.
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
    void draw_paths(std::uint64_t round);
    void follow_beacon(double noise);
    void pass(const sample* const* in, int relay, int now, double noise, sample* out);
    //! Copies a symbol, with the table's gain for the link on each carrier.
    void shape(const sample* in, int link, sample* out) const;

    const ofdm_waveform& d_wave;
    const impairments& d_faults;
    std::vector<double> d_delays;
    int d_margin; //!< silence before a burst's first sample, for the paths to read
    std::vector<std::vector<sample>> d_sent; //!< for each link
    std::vector<multipath> d_paths;
    std::vector<std::optional<sweep>> d_clocks; //!< at the slot's first sample; empty for silence
    double d_earliest; //!< the least delay at which a path reads no sample that is still to come
    bool d_independent, d_lasts;
    double d_time = 0;                    //!< of the slot's first sample, for the fading
    std::optional<std::uint64_t> d_drawn; //!< the episode that d_paths are of
    frame_format::sptr d_timing_format;
    std::optional<beacon_loop> d_loop;
    std::uint64_t d_loop_frame = 0; //!< the frame that it would serve next
    std::vector<front_end> d_receivers;
};

} // namespace gr::cof
