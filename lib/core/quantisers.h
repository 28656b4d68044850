// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Branch-free quantisers and bases of the lattices with 4 complex dimensions. V is a
// scalar, or a vector that holds one codeword in each lane. The including file defines
// rounded, magnitude and signed_like for its vector types first.

namespace gr::cof {
namespace {

inline float rounded(float x) { return __builtin_rintf(x); }
inline double rounded(double x) { return __builtin_rint(x); }
inline float magnitude(float x) { return __builtin_fabsf(x); }
inline double magnitude(double x) { return __builtin_fabs(x); }
inline float signed_like(float size, float x) { return __builtin_copysignf(size, x); }
inline double signed_like(float size, double x) { return __builtin_copysign(size, x); }

template <typename V>
inline V larger(V a, V b)
{
    return a > b ? a : b;
}

template <typename V>
inline V smaller(V a, V b)
{
    return a < b ? a : b;
}

struct cubic_shape {
    template <typename V>
    static inline void nearest(V* x)
    {
        for (int k = 0; k < 8; ++k)
            x[k] = rounded(x[k]);
    }

    template <typename V>
    static inline void to_point(V*)
    {
    }

    template <typename V>
    static inline void to_coordinates(V*)
    {
    }
};

/*!
 * E8 is D8 together with D8 + (1/2, ..., 1/2). Read in pairs as complex numbers, it has
 * the basis (1+i, 0, 0, 0), (-1, 1, 0, 0), (-1, 0, 1, 0) and (1, 1, 1, 1) (1+i) / 2.
 */
struct e8_shape {
    template <typename V>
    static inline void nearest(V* x)
    {
        // One rounding serves both cosets: a coordinate e from an integer is 1/2 - e from
        // a half-integer. An odd sum is mended where that costs least.
        const V zero{};
        V half_step[8], error[8];
        V sum = zero, steps = zero, total = zero, most = zero, least = zero + 1.0f;
        for (int k = 0; k < 8; ++k) {
            const V whole = rounded(x[k]);
            half_step[k] = signed_like(0.5f, x[k] - whole);
            error[k] = magnitude(x[k] - whole);
            x[k] = whole;
            sum += whole;
            steps += half_step[k];
            total += error[k];
            most = larger(most, error[k]);
            least = smaller(least, error[k]);
        }
        const V odd_whole = is_odd(sum), odd_half = is_odd(sum + steps);
        const auto half =
            2.0f - total + odd_half * (least + least) < odd_whole * (1.0f - most - most);
        const V shift = half ? zero + 1.0f : zero;
        const V mend = half ? zero - 1.0f : zero + 2.0f;
        V target = (half ? odd_half : odd_whole) > zero ? (half ? least : most) : zero - 1.0f;
        for (int k = 0; k < 8; ++k) {
            const auto here = error[k] == target;
            x[k] += half_step[k] * (here ? mend : shift);
            target = here ? zero - 1.0f : target;
        }
    }

    template <typename V>
    static inline void to_point(V* u)
    {
        const V re = 0.5f * (u[6] - u[7]), im = 0.5f * (u[6] + u[7]);
        const V first_re = u[0] - u[1] - u[2] - u[4], first_im = u[0] + u[1] - u[3] - u[5];
        u[0] = first_re + re, u[1] = first_im + im;
        u[2] += re, u[3] += im;
        u[4] += re, u[5] += im;
        u[6] = re, u[7] = im;
    }

    template <typename V>
    static inline void to_coordinates(V* x)
    {
        const V re = x[6], im = x[7];
        x[2] -= re, x[3] -= im;
        x[4] -= re, x[5] -= im;
        const V first_re = x[0] - re + x[2] + x[4], first_im = x[1] - im + x[3] + x[5];
        x[0] = 0.5f * (first_re + first_im), x[1] = 0.5f * (first_im - first_re);
        x[6] = re + im, x[7] = im - re;
    }

private:
    template <typename V>
    static inline V is_odd(V whole)
    {
        return magnitude(whole - 2.0f * rounded(0.5f * whole));
    }
};

} // namespace
} // namespace gr::cof
