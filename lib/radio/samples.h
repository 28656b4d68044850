// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/types.h>

#include <cstring>

// Loops over samples, written on the real and imaginary parts so that they vectorise.

namespace gr::cof {

inline void multiply(const sample* __restrict in, sample factor, sample* __restrict out,
                     std::size_t count)
{
    for (std::size_t k = 0; k < count; ++k)
        out[k] = in[k] * factor;
}

inline void multiply_add(const sample* __restrict in, sample factor, sample* __restrict out,
                         std::size_t count)
{
    for (std::size_t k = 0; k < count; ++k)
        out[k] += in[k] * factor;
}

//! The largest size of a real or imaginary part; not finite if any part is not.
inline float peak(const sample* in, std::size_t count)
{
    std::int32_t most = 0;
    for (std::size_t k = 0; k < 2 * count; ++k) {
        std::int32_t bits;
        std::memcpy(&bits, reinterpret_cast<const float*>(in) + k, sizeof bits);
        bits &= 0x7fffffff;
        most = bits > most ? bits : most;
    }
    float value;
    std::memcpy(&value, &most, sizeof value);
    return value;
}

} // namespace gr::cof
