// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/types.h>

#include <boost/random/normal_distribution.hpp>
#include <initializer_list>

namespace gr::cof {

constexpr double pi = 3.14159265358979323846;

//! Keeps the random streams that share a seed apart.
enum class purpose : std::uint64_t {
    energy = 1,
    dither,
    fading,
    noise,
    message,
    training,
    impairment,
    clock,
    feedback
};

/*!
 * SplitMix64, keyed by a list of numbers. A stream is cheap to start, so each frame has
 * its own, and a result does not depend on which thread or buffer handles the frame.
 */
class random_stream
{
public:
    using result_type = std::uint64_t;
    static constexpr result_type min() { return 0; }
    static constexpr result_type max() { return ~result_type(0); }

    random_stream(purpose use, std::initializer_list<std::uint64_t> keys)
        : d_state(std::uint64_t(use))
    {
        for (const auto key : keys)
            d_state = (*this)() ^ key;
        d_state = (*this)();
    }

    result_type operator()()
    {
        std::uint64_t z = d_state += 0x9e3779b97f4a7c15;
        z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
        z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
        return z ^ (z >> 31);
    }

    double uniform() { return double((*this)() >> 11) * 0x1p-53; }
    unsigned below(unsigned bound) { return unsigned(((*this)() >> 32) * bound >> 32); }
    double normal() { return boost::random::normal_distribution<double>()(*this); }

    //! A draw from CN(0, 1).
    complex complex_normal() { return complex{ normal(), normal() } * std::sqrt(0.5); }

private:
    std::uint64_t d_state;
};

} // namespace gr::cof
