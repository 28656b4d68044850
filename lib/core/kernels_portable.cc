// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cof/lattice.h>

#include "kernel_body.h"
#include "require.h"

#include <algorithm>
#include <cstdlib>

namespace gr::cof {
namespace {

struct one_lane {
    using floats = float;
    using doubles = double;
    using ranks = float __attribute__((vector_size(16))); //!< which every compiler lowers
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

const kernel_set& active_kernels()
{
    static const kernel_set& chosen = choose_kernels();
    return chosen;
}

std::string simd_path() { return active_kernels().name; }

} // namespace gr::cof
