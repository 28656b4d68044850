// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/front_end.h"
#include "air/multipath.h"
#include "channel_model.h"
#include "radio/ofdm_waveform.h"

namespace gr::cof {

/*!
 * Bursts through the impairments, one slot at a time. Within its slot a burst starts at a
 * random time and phase, and the padding around it keeps slots from touching.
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
    //! Copies a symbol, with the table's gain for the link on each carrier.
    void shape(const sample* in, int link, sample* out) const;

    const ofdm_waveform& d_wave;
    const impairments& d_faults;
    std::vector<double> d_delays;
    int d_margin; //!< silence before a burst's first sample, for the paths to read
    std::vector<std::vector<sample>> d_sent; //!< for each link
    std::vector<multipath> d_paths;
    std::vector<sweep> d_clocks; //!< for each user, at the slot's first sample
    std::vector<front_end> d_receivers;
};

} // namespace gr::cof
