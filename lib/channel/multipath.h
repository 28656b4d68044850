// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/impairments.h>

#include "core/random.h"
#include "dsp/resample.h"

#include <vector>

namespace gr::cof {

//! The echoes between one transmitter and one receiver.
class multipath
{
public:
    //! One path of a fixed gain.
    explicit multipath(complex gain = 1) : d_taps{ { { gain, 0 } } } {}
    //! Rayleigh echoes a sample apart, of unit mean power in all, with Clarke's Doppler spectrum.
    multipath(random_stream& random, const impairments& settings);

    //! The delay of the last echo, in samples.
    static int span(double spread) { return int(std::ceil(4 * spread)); }
    void add(const sample* x, sweep path, double scale, double time, sample* out, int count) const;

private:
    struct ray {
        complex gain;
        double turn; //!< radians a sample
    };
    std::vector<std::vector<ray>> d_taps;
};

} // namespace gr::cof
