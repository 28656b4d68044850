// SPDX-License-Identifier: GPL-3.0-or-later
#include "front_end.h"

#include "core/require.h"
#include "delay_line.h"
#include "dsp/wide.h"
#include "oscillator.h"

#include <algorithm>

namespace gr::cof {

void impairments::validate() const
{
    // So small a value can only have been meant in another unit.
    const auto is_tiny = [](double value) { return value != 0 && std::abs(value) < 1e-3; };
    require(!is_tiny(spread), "spread counts samples, and not seconds; ", spread,
            " would be no multipath. A TDL profile's delay_spread is in seconds");
    for (const double value : delay)
        require(!is_tiny(value), "delay counts samples, and not seconds; ", value, " is none");
    for (const double value : ppm) {
        require_range("ppm", value, -200, 200);
        require(!is_tiny(10 * value), "ppm counts parts in a million, so give ", 1e6 * value);
    }
    delay_line{ *this };
    oscillator_class::named(clock);
    require_range("phase_noise", phase_noise, 0, sample_rate / 1000);
    require_range("dc", std::abs(dc), 0, 100);
    require_range("clip", clip, 0, 1e6);
    require(adc_bits == 0 || (adc_bits >= 2 && adc_bits <= 24 && clip > 0),
            "adc_bits must be 0, or from 2 to 24 with clip as the full scale, not ", adc_bits);
}

COF_WIDE static void convert(float* parts, int count, float limit, int bits)
{
    const float step = std::ldexp(limit, 1 - bits), steps_in_one = 1 / step;
    for (int k = 0; k < count; ++k)
        parts[k] = std::min(std::max(parts[k], -limit), limit);
    for (int k = 0; k < (bits ? count : 0); ++k)
        parts[k] = step * std::nearbyint(parts[k] * steps_in_one);
}

void front_end::apply(const impairments& settings, double noise, sample* x, int count)
{
    const double wander = std::sqrt(2 * pi * settings.phase_noise / settings.sample_rate);
    random_stream& steps = d_oscillator ? *d_oscillator : d_random;
    for (int k = 0; k < count && wander > 0; ++k)
        x[k] *= sample(std::polar(1.0, d_phase += wander * steps.normal()));
    add_noise(d_random, noise, x, count);
    for (int k = 0; k < count && settings.dc != 0.0; ++k)
        x[k] += sample(settings.dc);

    if (settings.clip > 0)
        convert(reinterpret_cast<float*>(x), 2 * count, float(settings.clip), settings.adc_bits);
}

} // namespace gr::cof
