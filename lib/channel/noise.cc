// SPDX-License-Identifier: GPL-3.0-or-later
#include "noise.h"

#include "dsp/wide.h"

#include <cstring>

namespace gr::cof {
namespace {

// The library's logarithm and sine are not vectorised, and VOLK's differ between processors. These
// series are good to single precision.

//! With x = 2^e m and s = (m - 1) / (m + 1), log x = e log 2 + 2 atanh s.
float logarithm(float x)
{
    constexpr std::int32_t root_of_half = 0x3f3504f3, exponent_step = 1 << 23;
    std::int32_t bits;
    std::memcpy(&bits, &x, sizeof bits);
    const std::int32_t exponent = (bits - root_of_half) >> 23;
    bits -= exponent * exponent_step;
    std::memcpy(&x, &bits, sizeof x);
    const float s = (x - 1) / (x + 1), z = s * s;
    return float(exponent) * std::log(2.0f) +
           s * (2 + z * (2.f / 3 + z * (2.f / 5 + z * (2.f / 7))));
}

//! exp(4 i x), for |x| up to pi / 4.
sample phasor(float x)
{
    const float z = x * x;
    const float sine = x * (1 - z * (1.f / 6 - z * (1.f / 120 - z * (1.f / 5040))));
    const sample root(std::sqrt(1 - sine * sine), sine), square = root * root;
    return square * square;
}

} // namespace

// Box and Muller's transform. Its 38 bits for the magnitude cut off a tail of only 2e-12.
COF_WIDE void add_noise(random_stream& source, double power, sample* out, int count)
{
    random_stream random = source;
    for (int k = 0; k < count; ++k) {
        const std::uint64_t draw = random();
        const auto high = std::int32_t(draw >> 33), low = std::int32_t(draw);
        const float uniform = (float(high) + (float(low & 127) + 0.5f) / 128) * 0x1p-31f;
        const float magnitude = std::sqrt(-float(power) * logarithm(uniform));
        out[k] += magnitude * phasor(float(low) * float(pi * 0x1p-33));
    }
    source = random;
}

} // namespace gr::cof
