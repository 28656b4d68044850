// SPDX-License-Identifier: GPL-3.0-or-later
#include "resample.h"

#include "core/random.h"

#include <boost/math/special_functions/bessel.hpp>

#include <algorithm>
#include <vector>

namespace gr::cof {
namespace {

constexpr int taps = 2 * resample_reach, phases = 256;
//! The outputs that share one set of taps. At 100 ppm the position moves by 0.002 samples.
constexpr int run = 16;

std::vector<float> design()
{
    // A Kaiser window, at fractional positions, which gr::fft::window does not give.
    const auto bessel = [](double x) { return boost::math::cyl_bessel_i(0, x); };
    constexpr double beta = 6.2;
    std::vector<float> table;
    for (int phase = 0; phase <= phases + 1; ++phase)
        for (int k = 0; k < taps; ++k) {
            const double t = k + 1 - resample_reach - double(phase) / phases,
                         u = t / resample_reach;
            const double window = bessel(beta * std::sqrt(std::max(1 - u * u, 0.0))) / bessel(beta);
            table.push_back(float(t == 0 ? 1 : window * std::sin(pi * t) / (pi * t)));
        }
    return table;
}

//! \p size is a constant in the usual case, so that the sums stay in registers.
template <typename Size>
inline void filter(const sample* x, double position, sample* out, Size size)
{
    static const std::vector<float> table = design();
    const double whole = std::floor(position), place = (position - whole) * phases;
    const float *row = &table[int(place) * taps], share = float(place - int(place));
    const auto* in = reinterpret_cast<const float*>(x + std::ptrdiff_t(whole) + 1 - resample_reach);
    float sums[2 * run] = {};
    for (int k = 0; k < taps; ++k, in += 2) {
        const float tap = row[k] + share * (row[k + taps] - row[k]);
        for (int n = 0; n < 2 * size; ++n)
            sums[n] += tap * in[n];
    }
    std::copy_n(sums, 2 * size, reinterpret_cast<float*>(out));
}

} // namespace

void add_resampled(const sample* x, const sweep& path, complex gain, sample* out, int count)
{
    sample phasors[run], values[run];
    const complex step = std::polar(1.0, path.frequency);
    complex leap = 1, carrier = gain * std::polar(1.0, path.phase);
    for (sample& phasor : phasors) {
        phasor = sample(leap);
        leap *= step;
    }
    for (int start = 0; start < count; start += run, carrier *= leap) {
        const int size = std::min(run, count - start);
        const double middle = (size - 1) / 2.0,
                     position = path.position + (start + middle) * path.step - middle;
        if (size == run)
            filter(x, position, values, std::integral_constant<int, run>());
        else
            filter(x, position, values, size);

        for (int n = 0; n < size; ++n)
            out[start + n] += values[n] * (phasors[n] * sample(carrier));
    }
}

} // namespace gr::cof
