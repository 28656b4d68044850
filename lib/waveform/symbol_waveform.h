// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "training.h"

#include <optional>

namespace gr::cof {

/*!
 * One sample a symbol, frames back to back from the first sample: sounding, pilots, a
 * header if the modulus is adaptive, payload. Frames are found by counting, so they need no tags.
 * When the training is not where it should be, the receiver looks for it, and counts on from there.
 */
class symbol_waveform : public waveform
{
public:
    symbol_waveform(int users, int length, int sounding, int pilots, bool adaptive);

    int training_length() const
    {
        return d_sounding.length() + d_pilots.length() + (d_levels ? d_levels->length() : 0);
    }

    void write_header(int user, frame_number frame, const control_bytes& control,
                      sample* out) const override;
    void write_payload(int user, const contents& part, sample* out) const override;
    std::unique_ptr<demodulator> make_demodulator() const override;

private:
    class receiver;

    training d_sounding, d_pilots;
    std::optional<training> d_levels; //!< the header: a sequence for each user and level
};

} // namespace gr::cof
