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
    symbol_waveform(int users, int length, int sounding, int pilots, bool adaptive,
                    bool has_long_code);

    int training_length() const
    {
        return d_sounding.length() + d_pilots.length() +
               (d_header ? d_fields * d_header->length() : 0);
    }

    int shortest_training() const { return std::min(d_sounding.length(), d_pilots.length()); }

    void write_header(int user, frame_number frame, sample* out) const override;
    void write_payload(int user, const contents& part, sample* out) const override;
    std::unique_ptr<demodulator> make_demodulator() const override;

private:
    class receiver;

    training d_sounding, d_pilots;
    //! The header has fields of 4 bits: the level, and for the long code its rate and parity.
    int d_fields;
    std::optional<training> d_header; //!< a sequence for each user and value of a field
};

} // namespace gr::cof
