// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform/waveform.h"

#include <string>

namespace gr::cof {

//! Watches a radio's samples, whose full scale is 1, so that a receiver can say what is wrong.
class input_monitor
{
public:
    void push(const sample* in, std::size_t count);
    std::uint64_t samples() const { return d_samples; }

    //! The largest real or imaginary part.
    float peak_level() const { return d_peak; }

    //! Forgets all but what is_overdriven() needs.
    void begin_again();

    //! Whether so much of the whole run has clipped that its figures are the converter's.
    bool is_overdriven(double sample_rate) const;
    static constexpr const char* overdriven =
        "the receiver is overdriven, so the run ends; lower the gains or add attenuation. "
        "gr_cof radio check finds gains that fit";

    //! A sentence if the converter clips, and otherwise nothing.
    std::string clipping() const;
    //! Why no burst was read. The counts are of headers since this monitor was made.
    std::string diagnose(std::uint64_t foreign, std::uint64_t unreadable) const;

private:
    std::uint64_t d_samples = 0, d_pieces = 0, d_clipped = 0;
    std::uint64_t d_earlier_pieces = 0, d_earlier_clipped = 0;
    double d_least = INFINITY, d_most = 0; //!< the power of a piece
    float d_peak = 0;
    struct piece_so_far {
        std::size_t samples = 0;
        double energy = 0;
        float peak = 0;
    } d_open;
};

} // namespace gr::cof
