// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cof/ring.h>

#include "require.h"

#include <algorithm>
#include <numeric>

namespace gr::cof {
namespace {

//! floor(x / divisor) for |x| < 2^50, without a division of integers.
std::int64_t floor_quotient(std::int64_t x, int divisor)
{
    return std::llrint((double(x) - 0.5 * (divisor - 1)) * (1.0 / divisor));
}

} // namespace

std::string to_string(gaussian z)
{
    if (z.im == 0)
        return text(z.re);
    const std::string imaginary = std::abs(z.im) == 1 ? "i" : text(std::abs(z.im), "i");
    if (z.re == 0)
        return (z.im < 0 ? "-" : "") + imaginary;
    return text(z.re, z.im < 0 ? "-" : "+", imaginary);
}

ring::ring(gaussian modulus) : d_modulus(modulus)
{
    const double size = std::norm(modulus.value());
    require(size >= 2 && size <= max_size, "modulus must have |a|^2 from 2 to ", max_size, ", not ",
            to_string(modulus));
    d_height = int(std::gcd(modulus.re, modulus.im));
    d_width = int(size) / d_height;
    for (d_shear = 0; !(gaussian{ d_shear, d_height } % modulus).is_zero();)
        ++d_shear;

    // The smallest divisor that is no unit is a prime.
    for (gaussian rest = modulus; rest.norm() > 1;) {
        gaussian prime = rest;
        for (std::int64_t x = 1; x * x < prime.norm(); ++x)
            for (std::int64_t y = x == 1; x * x + y * y < prime.norm(); ++y)
                if ((rest % gaussian{ x, y }).is_zero())
                    prime = { x, y };
        d_primes.push_back(prime);
        d_radical = d_radical * prime;
        while ((rest % prime).is_zero())
            rest = rest / prime;
    }
}

digit ring::to_digit(gaussian z) const
{
    const auto rows = floor_quotient(z.im, d_height);
    const auto x = z.re - rows * d_shear;
    const auto columns = floor_quotient(x, d_width);
    return digit(x + d_width * (z.im - rows * d_height - columns));
}

bool ring::is_unit(gaussian z) const
{
    return std::none_of(d_primes.begin(), d_primes.end(),
                        [z](gaussian prime) { return (z % prime).is_zero(); });
}

gaussian ring::inverse(gaussian unit) const
{
    if (!is_unit(unit))
        refuse(to_string(unit), " has no inverse modulo ", to_string(d_modulus));
    // Euclid's algorithm, keeping remainder = factor * unit modulo a.
    gaussian remainder[2] = { d_modulus, unit % d_modulus }, factor[2] = { { 0, 0 }, { 1, 0 } };
    while (!remainder[1].is_zero()) {
        const gaussian quotient = remainder[0] / remainder[1];
        remainder[0] = remainder[0] - quotient * remainder[1];
        factor[0] = factor[0] - quotient * factor[1];
        std::swap(remainder[0], remainder[1]);
        std::swap(factor[0], factor[1]);
    }
    return factor[0] * remainder[0].conj() % d_modulus;
}

void ring::combine(const gaussian* weights, const digit* const* rows, int count, std::size_t length,
                   digit* out) const
{
    constexpr std::size_t chunk = 256;
    const float reciprocal = 1.0f / float(d_width);
    for (std::size_t start = 0; start < length; start += chunk) {
        const std::size_t size = std::min(chunk, length - start);
        // Reduced weights are below 2^8 and residues below 2^16, so 32 bits hold the sums.
        std::int32_t re[chunk], im[chunk];
        std::fill_n(re, size, 0);
        std::fill_n(im, size, 0);
        for (int k = 0; k < count; ++k) {
            if (weights[k].is_zero())
                continue;
            const gaussian weight = weights[k] % d_modulus;
            const auto p = std::int32_t(weight.re), q = std::int32_t(weight.im);
            for (std::size_t t = 0; t < size; ++t) {
                const std::int32_t d = rows[k][start + t];
                const auto y = std::int32_t((float(d) + 0.5f) * reciprocal);
                const std::int32_t x = d - y * d_width;
                re[t] += p * x - q * y;
                im[t] += p * y + q * x;
            }
        }
        if (d_radical.norm() != 2) {
            for (std::size_t t = 0; t < size; ++t)
                out[start + t] = to_digit({ re[t], im[t] });
            continue;
        }
        // For a power of 1+i, the width and the height are powers of two.
        const int height_bits = __builtin_ctz(d_height), width_bits = __builtin_ctz(d_width);
        for (std::size_t t = 0; t < size; ++t) {
            const std::int32_t x = re[t] - (im[t] >> height_bits) * d_shear;
            out[start + t] = digit((x & (d_width - 1)) | (im[t] & (d_height - 1)) << width_bits);
        }
    }
}

} // namespace gr::cof
