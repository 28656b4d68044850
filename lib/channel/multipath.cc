// SPDX-License-Identifier: GPL-3.0-or-later
#include "multipath.h"

namespace gr::cof {

multipath::multipath(random_stream& random, const impairments& settings)
    : d_taps(span(settings.spread) + 1)
{
    const int rays = settings.doppler > 0 ? 8 : 1;
    const double decay = settings.spread > 0 ? std::exp(-1 / settings.spread) : 0;
    double power = (1 - decay) / (1 - std::pow(decay, d_taps.size()));
    for (auto& tap : d_taps) {
        for (int k = 0; k < rays; ++k)
            tap.push_back({ random.complex_normal() * std::sqrt(power / rays),
                            2 * pi * settings.doppler / settings.sample_rate *
                                std::cos(pi * (k + random.uniform()) / rays) });
        power *= decay;
    }
}

void multipath::add(const sample* x, sweep path, double scale, double time, sample* out,
                    int count) const
{
    for (const auto& tap : d_taps) {
        complex first, last;
        for (const ray& part : tap) {
            first += part.turn == 0 ? part.gain : part.gain * std::polar(1.0, part.turn * time);
            last += part.turn == 0 ? part.gain
                                   : part.gain * std::polar(1.0, part.turn * (time + count));
        }
        add_resampled(x, path, scale * first, scale * last, out, count);
        path.position -= 1;
    }
}

} // namespace gr::cof
