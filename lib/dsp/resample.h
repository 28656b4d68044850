// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/types.h>

namespace gr::cof {

//! add_resampled() reads this many samples on each side of a position.
constexpr int resample_reach = 8;

//! Where a path reads its source, and what it multiplies by, as both move along.
struct sweep {
    double position = 0, step = 1;   //!< in samples of the source
    double phase = 0, frequency = 0; //!< in radians, and radians a sample

    sweep after(double samples) const
    {
        return { position + samples * step, step, phase + samples * frequency, frequency };
    }
};

/*!
 * out[n] += gain exp(i (phase + n frequency)) x(position + n step).
 * A windowed sinc keeps the error 60 dB down over three quarters
 * of the band, which GNU Radio's 8-tap interpolator does only over half.
 */
void add_resampled(const sample* x, const sweep& path, complex gain, sample* out, int count);

} // namespace gr::cof
