// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

namespace gr::cof {

//! A risk that a frame may be loaded for: the probability that its channel turns out worse, and
//! that quantile of a normal variable.
struct risk {
    double loss, deviation;
};

constexpr risk risks[] = { { 0.01, -2.326 }, { 0.025, -1.960 }, { 0.06, -1.555 },
                           { 0.12, -1.175 }, { 0.2, -0.842 },   { 0.3, -0.524 } };

//! What a subcarrier is expected to be like. All are relative to the power of a symbol.
struct sinr_forecast {
    double noise = 1;    //!< the effective noise, if the channel is as predicted
    double mismatch = 0; //!< the mean of what is added because users will not arrive as planned
    double ceiling = 1;  //!< on that, since a relay can always take another equation
    double fade = 0;     //!< the variance of the gain, relative to the noise
    bool has_diversity = false; //!< the gain is that of a spare antenna too, so fades are shallower

    //! With the long code: the subcarrier's group, which of that group's equations this is the
    //! forecast of, and the bits by which the others are better at least.
    int group = 0, weakest = 0;
    double lead = INFINITY;

    //! The computation rate, in bits a symbol.
    double rate() const { return std::max(-std::log2(noise + std::min(mismatch, ceiling)), 0.0); }

    //! The rate that it falls short of with this risk. A mismatch is taken as exponential.
    float rate_at(const risk& taken) const
    {
        // The power is taken as a gamma variable with the Rician's mean and variance. Its cube root
        // is nearly normal (Wilson and Hilferty, 1931).
        const double snr = std::max(1 / noise - 1, 0.0), mean = snr + fade + 1e-30;
        constexpr double along_burst = 1.3; // for the worst moment of a burst, against its middle
        const double variance =
            along_burst * fade * (mean + snr) / (mean * mean) / (has_diversity ? 18 : 9);
        const double root = std::max(1 - variance + taken.deviation * std::sqrt(variance), 0.0);
        const double faded = mean * root * root * root;
        const double misaligned = std::min(-mismatch * std::log(taken.loss), ceiling);
        return -std::log2(float(1 / (1 / noise - snr + faded) + misaligned));
    }
};

} // namespace gr::cof
