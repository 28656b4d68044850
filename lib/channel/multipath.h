// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/impairments.h>

#include "core/random.h"
#include "dsp/resample.h"

#include <vector>

namespace gr::cof {

//! The multipath taps between one transmitter and one receiver.
class multipath
{
public:
    //! One path of a fixed gain.
    explicit multipath(complex gain = 1) : d_taps{ { { gain, 0 } } } {}
    /*!
     * Rayleigh multipath taps a sample apart, of unit mean power in all, with Clarke's Doppler
     * spectrum. Multipath taps that last for many frames need many \p rays, or a predictor would
     * learn each one.
     */
    multipath(random_stream& random, const impairments& settings, int rays = lasting_rays);
    //! Gives the power \p rician times over to a direct path of random phase, and then scales all.
    multipath& add_direct(random_stream& random, double rician, double scale);
    static constexpr int lasting_rays = 32, passing_rays = 8;

    //! The delay of the last echo, in samples.
    static int span(double spread) { return int(std::ceil(4 * spread)); }
    void add(const sample* x, sweep path, double scale, double time, sample* out, int count) const;

    //! The gain at a frequency in radians a sample, and a time in samples.
    complex response(double frequency, double time) const;

private:
    struct ray {
        complex gain;
        double frequency; //!< radians a sample
    };
    //! Gains are summed at knots that are so close that a straight line is right to 80 dB. This
    //! finds the two around a time, and returns how far that lies between them.
    double move_to(double time) const;

    std::vector<std::vector<ray>> d_taps;
    double d_spacing = 0; //!< of the knots, in samples; 0 if nothing moves
    mutable double d_knot = NAN;
    mutable std::vector<complex> d_before, d_after;
};

} // namespace gr::cof
