// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/random.h"
#include "delay_line.h"
#include "dsp/resample.h"

#include <gnuradio/cof/channel_settings.h>

#include <cmath>
#include <memory>
#include <vector>

namespace gr::cof {

//! The taps between one transmitter and one receiver. Times and delays are in samples.
class multipath
{
public:
    //! Taps that last for many frames need many rays, or a predictor would learn each one.
    static constexpr int lasting_rays = 32, passing_rays = 8;

    //! One path of a fixed gain.
    explicit multipath(complex gain = 1) : d_delays{ 0 }, d_rays{ { gain, 0, 0 } } {}
    //! Rayleigh taps of unit mean power in all. Each is a sum of \p rays with random gains, one
    //! from each of as many equal shares of the Doppler spectrum. A direct path of random phase has
    //! \p rician times their power, and all are then scaled.
    //!
    //! Antennas that get copies of one \p random stream meet the same rays. Each ray has an angle
    //! at each end of the path, and is turned by the antenna's place in \p places, in wavelengths.
    multipath(random_stream& random, const delay_line& line, double rician, double scale, int rays,
              const std::vector<double>& places);
    //! One \p link of a measurement, which plays forwards and then backwards, without end.
    multipath(std::shared_ptr<const measured_taps> table, std::size_t link, double sample_rate,
              double scale);

    //! The delay of the last tap, in whole samples.
    int span() const;
    //! As add_resampled(), through the taps. It reads span() samples further back.
    void add(const sample* x, sweep path, double scale, double time, sample* out, int count) const;
    //! The gain at a frequency in radians a sample.
    complex response(double frequency, double time) const;

private:
    struct ray {
        complex gain;
        double frequency; //!< radians a sample
        std::size_t tap;
    };

    const std::vector<complex>& gains_at(double time) const;
    void advance_to(double knot) const;
    void interpolate_table(double seconds) const;

    std::vector<double> d_delays;
    std::vector<ray> d_rays;
    std::shared_ptr<const measured_taps> d_table;
    std::size_t d_link = 0;
    double d_sample_rate = 0, d_scale = 1; //!< for the table
    double d_steady_for = INFINITY;        //!< samples over which the gains may be held

    // Rays are summed at knots that are so close that a cubic through four is right to 80 dB.
    static constexpr int knots = 4;
    double d_spacing = 0;        //!< of the knots; 0 if no ray moves
    mutable double d_knot = NAN; //!< the second of those in d_sums
    mutable std::array<std::vector<complex>, knots> d_sums;
    mutable std::vector<complex> d_gains, d_slopes;
    mutable std::vector<complex> d_phasors, d_steps; //!< each ray at the next knot, and its turn
};

} // namespace gr::cof
