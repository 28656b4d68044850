// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "training.h"

namespace gr::cof {

/*!
 * One sample a symbol, frames back to back from the first sample: sounding, pilots,
 * payload. Frames are found by counting, so they need no tags.
 */
class symbol_waveform : public waveform
{
public:
    symbol_waveform(int users, int length, int sounding, int pilots);

    int training_length() const { return d_sounding.length() + d_pilots.length(); }

    void write_head(int user, frame_number frame, const note& extra, sample* out) const override;
    void write_body(int user, const sample* payload, const sample* turns,
                    sample* out) const override;
    std::unique_ptr<demodulator> make_demodulator() const override;

private:
    class receiver;

    training d_sounding, d_pilots;
};

} // namespace gr::cof
