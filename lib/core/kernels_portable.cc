// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cof/lattice.h>

#include "kernel_body.h"
#include "require.h"

#include <algorithm>
#include <cstdlib>

namespace gr::cof {
namespace {

//! Bytes in lanes of 16 bits, where saturation is a plain minimum and maximum.
template <typename Wide, typename packed>
struct widened_bytes {
    using V = Wide;
    static constexpr int width = sizeof(packed);

    static V load(const std::int8_t* in)
    {
        packed bytes;
        std::memcpy(&bytes, in, sizeof bytes);
        return __builtin_convertvector(bytes, V);
    }
    static void store(V x, std::int8_t* out)
    {
        const packed bytes = __builtin_convertvector(x, packed);
        std::memcpy(out, &bytes, sizeof bytes);
    }
    static V saturated(V x) { return smaller(larger(x, V{} + INT8_MIN), V{} + INT8_MAX); }
    static V add(V a, V b) { return saturated(a + b); }
    static V subtract(V a, V b) { return saturated(a - b); }
    static V excess(V a, V b) { return larger(a - b, V{}); }
    static V quarter(V x) { return x >> 2; }
    static V size(V x) { return saturated(larger(x, -x)); }
    static V with_sign(V size, V sign) { return sign < 0 ? -size : size; }
    static bool any_negative(V x)
    {
        for (int lane = 1; lane < width; ++lane)
            x[0] |= x[lane];
        return x[0] < 0;
    }
};

using short1 = std::int16_t __attribute__((vector_size(2)));
using byte1 = std::int8_t __attribute__((vector_size(1)));
using short8 = std::int16_t __attribute__((vector_size(2 * portable_ldpc_lanes)));
using byte8 = std::int8_t __attribute__((vector_size(portable_ldpc_lanes)));

struct one_lane {
    using floats = float;
    using doubles = double;
    using ranks = float __attribute__((vector_size(16))); //!< which every compiler lowers
    using bytes = widened_bytes<short8, byte8>;
    static constexpr std::size_t width = 1;

    static void load(const float* in, float* x) { std::copy_n(in, 8, x); }
    static void store(const float* x, float* out) { std::copy_n(x, 8, out); }
    static void load(const std::uint16_t* in, float* digits) { std::copy_n(in, 4, digits); }
    static void store(const float* digits, std::uint16_t* out) { std::copy_n(digits, 4, out); }
    static bool any_below(double x, double bound) { return x < bound; }
};

const kernel_set& choose_kernels()
{
    const char* setting = std::getenv("GR_COF_SIMD");
    const std::string wanted = setting && *setting ? setting : "auto";
    require(wanted == "auto" || wanted == "portable", "GR_COF_SIMD must be auto or portable, not '",
            wanted, "'");
#ifdef COF_HAVE_AVX2
    if (wanted == "auto" && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return avx2_kernels;
#endif
    return portable_kernels;
}

} // namespace

const kernel_set portable_kernels = make_kernel_set<one_lane>("portable");

bool plain_min_sum(const ldpc_state& state, int iterations)
{
    return min_sum<widened_bytes<short1, byte1>>::run(state, iterations);
}

const kernel_set& active_kernels()
{
    static const kernel_set& chosen = choose_kernels();
    return chosen;
}

std::string simd_path() { return active_kernels().name; }

} // namespace gr::cof
