// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/impairments.h>

#include "noise.h"

#include <optional>

namespace gr::cof {

//! A receiver's own faults: phase noise, thermal noise, DC, clipping and quantisation.
class front_end
{
public:
    front_end(random_stream random) : d_random(random) {}
    //! The antennas of one radio share an LO, so each takes its phase noise from a copy of one
    //! stream.
    front_end(random_stream random, random_stream oscillator)
        : d_random(random), d_oscillator(oscillator)
    {
    }
    void apply(const impairments& settings, double noise, sample* x, int count);

private:
    random_stream d_random;
    std::optional<random_stream> d_oscillator;
    double d_phase = 0;
};

} // namespace gr::cof
