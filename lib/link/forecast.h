// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

namespace gr::cof {

//! A probability, and the value of a standard normal variable that stands for it.
struct quantile {
    float probability, deviation;
};

//! That a frame may be loaded for: how often its channel turns out worse.
constexpr quantile risks[] = { { 0.01f, -2.326f }, { 0.025f, -1.960f }, { 0.06f, -1.555f },
                               { 0.12f, -1.175f }, { 0.2f, -0.842f },   { 0.3f, -0.524f } };
//! Stretches of the normal distribution, each with its mean. Errors come from its lower tail.
constexpr quantile outcomes[] = {
    { 0.04f, -2.15f }, { 0.12f, -1.31f }, { 0.34f, -0.46f }, { 0.5f, 0.8f }
};

//! What a subcarrier is expected to be like. All are relative to the power of a symbol.
struct sinr_forecast {
    double noise = 1;    //!< the effective noise, if the channel is as predicted
    double mismatch = 0; //!< the mean of what is added because users will not arrive as planned
    double ceiling = 1;  //!< on that, since a relay can always take another equation
    double fade = 0;     //!< the variance of the gain, relative to the noise
    double shared = 1;   //!< the part of that variance which all subcarriers have in common
    bool has_diversity = false; //!< the gain is that of a spare antenna too, so fades are shallower

    //! With the long code: the subcarrier's group, which of that group's equations this is the
    //! forecast of, and the bits by which the others are better at least.
    int group = 0, weakest = 0;
    double lead = INFINITY;

    double snr() const { return std::max(1 / noise - 1, 0.0); }
    //! The computation rate, in bits a symbol.
    double rate() const { return std::max(-std::log2(noise + std::min(mismatch, ceiling)), 0.0); }

    //! The rate if the whole frame falls short with this \p risk, and the subcarrier by so many
    //! deviations of its \p own. A mismatch is taken as exponential.
    float rate_at(const quantile& risk, float own = 0) const
    {
        // The power is taken as a gamma variable with the Rician's mean and variance. Its cube root
        // is nearly normal (Wilson and Hilferty, 1931).
        const double mean = snr() + fade + 1e-30;
        const double variance = fade * (mean + snr()) / (mean * mean) / (has_diversity ? 18 : 9);
        const double deviation = risk.deviation * std::sqrt(shared) + own * std::sqrt(1 - shared);
        const double root = std::max(1 - variance + deviation * std::sqrt(variance), 0.0);
        const double faded = mean * root * root * root;
        const double misaligned = std::min(-mismatch * std::log(risk.probability), ceiling);
        return -std::log2(float(1 / (1 / noise - snr() + faded) + misaligned));
    }
};

using forecast_row = std::vector<sinr_forecast>;

} // namespace gr::cof
