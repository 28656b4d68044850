// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <tuple>
#include <vector>

namespace gr::cof {

//! Neighbouring subcarriers fade together, so a band has about this many of its own.
constexpr double independent_subcarriers = 8;

//! What a subcarrier is expected to be like. All are relative to the power of a symbol.
struct sinr_forecast {
    double noise = 1;    //!< the effective noise, if the channel is as predicted
    double mismatch = 0; //!< the mean of what is added because users will not arrive as planned
    double ceiling = 1;  //!< on that, since a relay can always take another equation
    double fade = 0;     //!< the variance of the gain, relative to the noise

    //! The mean of a further mismatch, that comes from one phase error, which all subcarriers
    //! share.
    double wander = 0;
    bool has_diversity = false; //!< the gain is that of a spare antenna too, so fades are shallower

    //! With the long code: the subcarrier's group, which of that group's equations this is the
    //! forecast of, and the bits by which the others are better at least.
    int group = 0, weakest = 0;
    double lead = INFINITY;

    bool operator==(const sinr_forecast& other) const
    {
        const auto all = [](const sinr_forecast& one) {
            return std::tie(one.noise, one.mismatch, one.ceiling, one.fade, one.wander,
                            one.has_diversity, one.lead);
        };
        return all(*this) == all(other);
    }

    struct outcome {
        float probability, rate;
    };
    //! How its computation rate may turn out, with a \p margin in bits taken off. A phase error
    //! spoils all of a frame, so every outcome has so many deviations of it.
    std::array<outcome, 6> outcomes(double margin, double wander_deviations) const;

    //! The computation rate, in bits a symbol.
    double rate() const
    {
        return std::max(-std::log2(noise + std::min(mismatch + wander, ceiling)), 0.0);
    }
};

//! What one receiver is expected to hear.
struct link_forecast {
    const std::vector<sinr_forecast>& subcarriers;
    double margin;
};

} // namespace gr::cof
