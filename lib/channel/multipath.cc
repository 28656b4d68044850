// SPDX-License-Identifier: GPL-3.0-or-later
#include "multipath.h"

#include "dsp/samples.h"

#include <algorithm>

namespace gr::cof {

constexpr double radians_between_knots = 0.025;
constexpr int piece = 256, held = 32; // samples

multipath::multipath(random_stream& random, const impairments& settings, int rays)
    : d_taps(span(settings.spread) + 1)
{
    const double fastest = 2 * pi * settings.doppler / settings.sample_rate;
    rays = fastest > 0 ? rays : 1;
    d_spacing = fastest > 0 ? std::min(radians_between_knots / fastest, 1e9) : 0;
    const double decay = settings.spread > 0 ? std::exp(-1 / settings.spread) : 0;
    double power = (1 - decay) / (1 - std::pow(decay, d_taps.size()));
    for (auto& tap : d_taps) {
        for (int k = 0; k < rays; ++k)
            tap.push_back({ random.complex_normal() * std::sqrt(power / rays),
                            fastest * std::cos(pi * (k + random.uniform()) / rays) });
        power *= decay;
    }
}

multipath& multipath::add_direct(random_stream& random, double rician, double scale)
{
    for (auto& tap : d_taps)
        for (ray& part : tap)
            part.gain *= scale / std::sqrt(1 + rician);
    if (rician == 0)
        return *this;
    const complex direct =
        std::polar(scale * std::sqrt(rician / (1 + rician)), 2 * pi * random.uniform());
    if (d_spacing == 0)
        d_taps[0][0].gain += direct;
    else
        d_taps[0].push_back({ direct, 0 });
    return *this;
}

double multipath::move_to(double time) const
{
    const auto sum_rays = [&](double knot, std::vector<complex>& gains) {
        gains.assign(d_taps.size(), 0);
        for (std::size_t k = 0; k < d_taps.size(); ++k)
            for (const ray& part : d_taps[k])
                gains[k] += part.gain * std::polar(1.0, part.frequency * knot * d_spacing);
    };
    const double place = d_spacing > 0 ? time / d_spacing : 0, knot = std::floor(place);
    if (knot != d_knot) {
        knot == d_knot + 1 ? d_before.swap(d_after) : sum_rays(knot, d_before);
        sum_rays((d_knot = knot) + 1, d_after);
    }
    return place - knot;
}

complex multipath::response(double frequency, double time) const
{
    const double share = move_to(time);
    complex sum;
    for (std::size_t tap = 0; tap < d_taps.size(); ++tap)
        sum += (d_before[tap] + (d_after[tap] - d_before[tap]) * share) *
               std::polar(1.0, -frequency * double(tap));
    return sum;
}

void multipath::add(const sample* x, sweep path, double scale, double time, sample* out,
                    int count) const
{
    const int last = int(d_taps.size()) - 1;
    if (last == 0 && d_spacing == 0)
        return add_resampled(x, path, scale * d_taps[0][0].gain, out, count);
    // The taps are whole samples apart, so one pass through the resampler serves them all.
    thread_local std::vector<sample> direct;
    thread_local std::vector<complex> phasors;
    phasors.assign(last + 1, scale);
    const complex step = std::polar(1.0, path.frequency);
    for (int tap = 1; tap <= last; ++tap)
        phasors[tap] = phasors[tap - 1] * step;
    for (int done = 0; done < count; done += piece) {
        const int size = std::min(piece, count - done);
        direct.assign(size + last, 0);
        add_resampled(x, path.after(done - last), 1, direct.data(), size + last);
        for (int at = 0; at < size; at += held) {
            const int run = std::min(held, size - at);
            const double share = move_to(time + done + at + run / 2.0);
            for (int tap = 0; tap <= last; ++tap) {
                const complex gain = d_before[tap] + (d_after[tap] - d_before[tap]) * share;
                multiply_add(&direct[last - tap + at], sample(phasors[tap] * gain), out + done + at,
                             run);
            }
        }
    }
}

} // namespace gr::cof
