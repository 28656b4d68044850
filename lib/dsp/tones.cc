// SPDX-License-Identifier: GPL-3.0-or-later
#include "tones.h"

#include "core/random.h"
#include "fourier.h"
#include "samples.h"

#include <algorithm>
#include <utility>

namespace gr::cof {
namespace {

constexpr int max_tones = 4;
//! A tone's line over the median of the spectrum. Noise passes this once in 10^10 stretches.
constexpr float prominence = 60;

} // namespace

void tone::subtract(sample* x, int first, int count) const
{
    const complex step = std::polar(1.0, frequency);
    complex value = amplitude * std::polar(1.0, frequency * first);
    for (int k = 0; k < count; ++k, value *= step)
        x[k] -= sample(value);
}

tone refine_tone(const sample* x, int count, double frequency, double reach)
{
    // Mixed down and summed in blocks, the samples are few enough to try every frequency.
    const int block = std::clamp(int(0.1 / reach), 1, count);
    std::vector<complex> sums((count + block - 1) / block);
    const complex step = std::polar(1.0, -frequency);
    complex mixer = 1;
    for (int k = 0; k < count; ++k, mixer *= step)
        sums[k / block] += complex(x[k]) * mixer;
    const auto line = [&](double offset) {
        const complex leap = std::polar(1.0, -offset * block);
        complex sum, phase = std::polar(1.0, -offset * (block - 1) / 2);
        for (const complex part : sums)
            sum += part * std::exchange(phase, phase * leap);
        return sum;
    };
    double best = 0, spacing = std::min(reach, pi / count);
    for (int steps = int(reach / spacing); spacing * count > 1e-4; spacing /= 3, steps = 2) {
        double most = -1;
        for (double centre = best, k = -steps; k <= steps; ++k)
            if (const double power = std::norm(line(centre + k * spacing)); power > most)
                most = power, best = centre + k * spacing;
    }
    return { line(best) / double(count), frequency + best };
}

std::vector<tone> find_tones(const sample* x, int count)
{
    int size = 64;
    while (size < 2 * count)
        size *= 2;
    auto& transform = fourier<true>(size);
    std::vector<sample> rest(x, x + count);
    std::vector<float> powers(size);
    std::vector<tone> tones;
    const double total = energy(x, count);
    while (tones.size() < max_tones && std::isnormal(total)) {
        std::fill(std::copy(rest.begin(), rest.end(), transform.get_inbuf()),
                  transform.get_inbuf() + size, sample());
        transform.execute();
        std::transform(transform.get_outbuf(), transform.get_outbuf() + size, powers.begin(),
                       [](sample z) { return std::norm(z); });
        const auto top = std::max_element(powers.begin(), powers.end());
        const double peak = *top, frequency = 2 * pi * double(top - powers.begin()) / size;
        std::nth_element(powers.begin(), powers.begin() + size / 2, powers.end());
        const float noise = powers[size / 2];
        if (!(peak > prominence * noise && peak > 1e-6 * total * count))
            break;
        tones.push_back(
            refine_tone(rest.data(), count, std::remainder(frequency, 2 * pi), 2 * pi / size));
        tones.back().subtract(rest.data(), 0, count);
        // Each leaks into the others' estimates, so fit them again with those taken out.
        for (std::size_t k = 0; tones.size() > 1 && k < 3 * tones.size(); ++k) {
            tone& one = tones[k % tones.size()];
            tone{ -one.amplitude, one.frequency }.subtract(rest.data(), 0, count);
            one = refine_tone(rest.data(), count, one.frequency, 1.0 / count);
            one.subtract(rest.data(), 0, count);
        }
    }
    // DC is a line whose frequency is 0 within five times its uncertainty.
    const auto is_dc = [&](const tone& one) {
        const double variance =
            6 * energy(rest.data(), count) / std::norm(one.amplitude) / std::pow(count, 4);
        return one.frequency * one.frequency < 25 * variance + 1e-10;
    };
    tones.erase(std::remove_if(tones.begin(), tones.end(), is_dc), tones.end());
    return tones;
}

} // namespace gr::cof
