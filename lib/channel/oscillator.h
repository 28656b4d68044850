// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/random.h"

namespace gr::cof {

//! A device's clock against true time, both in seconds since the air was made.
struct oscillator {
    double error = 0; //!< relative
    double drift = 0; //!< the error's largest change in a second; it wanders with a period
    double angle = 0; //!< where in that period it starts

    double lead(double time) const
    {
        return error * time - drift / (pace * pace) * std::cos(pace * time + angle);
    }
    double error_at(double time) const
    {
        return error + drift / pace * std::sin(pace * time + angle);
    }
    double local(double time) const { return time + lead(time); }
    double true_time(double reading) const
    {
        return reading - lead(reading - lead(reading - lead(reading)));
    }

    static constexpr double pace = 2 * pi / 60;
};

} // namespace gr::cof
