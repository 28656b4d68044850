// SPDX-License-Identifier: GPL-3.0-or-later
#include "resample.h"

#include "core/random.h"
#include "wide.h"

#include <algorithm>
#include <array>
#include <boost/math/special_functions/bessel.hpp>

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

//! The taps that give x(position), from the sample floor(position) + 1 - resample_reach on.
inline std::array<float, taps> kernel_at(double position)
{
    static const std::vector<float> table = design();
    const double place = (position - std::floor(position)) * phases;
    const float *row = &table[int(place) * taps], share = float(place - int(place));
    std::array<float, taps> kernel;
    for (int k = 0; k < taps; ++k)
        kernel[k] = row[k] + share * (row[k + taps] - row[k]);
    return kernel;
}

std::ptrdiff_t first_read(double position)
{
    return std::ptrdiff_t(std::floor(position)) + 1 - resample_reach;
}

//! Real filters of \p length taps, one after the other, for at most a run of outputs each.
template <int filters>
inline void filter(const sample* x, const float* kernels, int length, sample* out, int size)
{
    // In the usual case the size is a constant, so that the sums stay in registers.
    const auto sum_up = [&](auto outputs) {
        const auto* in = reinterpret_cast<const float*>(x);
        float sums[filters * 2 * run] = {};
        for (int k = 0; k < length; ++k, in += 2)
            for (int index = 0; index < filters; ++index)
                for (int n = 0; n < 2 * outputs; ++n)
                    sums[index * 2 * run + n] += kernels[index * length + k] * in[n];
        std::copy_n(sums, std::size(sums), reinterpret_cast<float*>(out));
    };
    if (size == run)
        sum_up(std::integral_constant<int, run>());
    else
        sum_up(size);
}

//! Adds what \p make gives for each run of outputs, times the gain and the path's carrier.
template <typename Make>
inline void add_runs(const sweep& path, complex gain, sample* out, int count, Make make)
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
        make(start, size, values);
        for (int n = 0; n < size; ++n)
            out[start + n] += values[n] * (phasors[n] * sample(carrier));
    }
}

//! Where the first of \p size outputs reads, if they share the taps of the middle one.
double shared_position(const sweep& path, int start, int size)
{
    const double middle = (size - 1) / 2.0;
    return path.position + (start + middle) * path.step - middle;
}

COF_WIDE void resample(const sample* x, const sweep& path, complex gain, sample* out, int count)
{
    add_runs(path, gain, out, count, [&](int start, int size, sample* values) {
        const double position = shared_position(path, start, size);
        filter<1>(x + first_read(position), kernel_at(position).data(), taps, values, size);
    });
}

COF_WIDE void convolve(const sample* x, const sweep& path, double scale,
                       const std::vector<double>& delays, const std::vector<complex>& gains,
                       sample* out, int count)
{
    const double position = shared_position(path, 0, count);
    const std::ptrdiff_t first =
        first_read(position - *std::max_element(delays.begin(), delays.end()));
    const int length = int(first_read(position) - first) + taps;
    thread_local std::vector<float> parts;
    parts.assign(2 * length, 0);
    float *real = parts.data(), *imaginary = real + length;
    for (std::size_t tap = 0; tap < delays.size(); ++tap) {
        const auto kernel = kernel_at(position - delays[tap]);
        const std::ptrdiff_t offset = first_read(position - delays[tap]) - first;
        const sample gain(gains[tap]);
        for (int k = 0; k < taps; ++k)
            real[offset + k] += gain.real() * kernel[k];
        for (int k = 0; k < taps; ++k)
            imaginary[offset + k] += gain.imag() * kernel[k];
    }
    add_runs(path, scale, out, count, [&](int start, int size, sample* values) {
        sample both[2 * run];
        filter<2>(x + first + start, real, length, both, size);
        for (int n = 0; n < size; ++n)
            values[n] = both[n] + sample(-both[run + n].imag(), both[run + n].real());
    });
}

} // namespace

void add_resampled(const sample* x, const sweep& path, complex gain, sample* out, int count)
{
    resample(x, path, gain, out, count);
}

void add_delayed(const sample* x, const sweep& path, double scale,
                 const std::vector<double>& delays, const std::vector<complex>& gains, sample* out,
                 int count)
{
    if (delays.size() == 1 && delays[0] == 0)
        resample(x, path, scale * gains[0], out, count);
    else
        convolve(x, path, scale, delays, gains, out, count);
}

} // namespace gr::cof
