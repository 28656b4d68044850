// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_tracker.h"

#include "core/random.h"
#include "dsp/samples.h"

#include <algorithm>

namespace gr::cof {

constexpr int highest_order = 3;
constexpr double significant = 4; // standard deviations

void write_ramp(const ofdm_waveform& wave, const drift& change, sample* out)
{
    const int half = wave.size().subcarriers / 2;
    const complex centre = std::polar(1.0, change.phase) * change.gain,
                  step = std::polar(1.0, change.slope);
    complex rotation = step;
    for (int k = 0; k < half; ++k, rotation *= step) {
        out[half + k] = sample(centre * rotation);
        out[half - 1 - k] = sample(centre * std::conj(rotation));
    }
}

double mean_slope(const sample* gains, int subcarriers)
{
    const int half = subcarriers / 2;
    return std::arg(correlate(gains + 1, gains, half - 1) +
                    correlate(gains + half + 1, gains + half, half - 1));
}

drift fit_drift(const ofdm_waveform& wave, const sample* gains, const sample* reference,
                drift guess)
{
    const int subcarriers = wave.size().subcarriers;
    std::vector<sample> ramp(subcarriers);
    write_ramp(wave, { 1, guess.phase, guess.slope }, ramp.data());
    complex sum, moment;
    double weight = 0, first = 0, second = 0;
    for (int subcarrier = 0; subcarrier < subcarriers; ++subcarrier) {
        const double k = wave.subcarrier_offset(subcarrier),
                     power = std::norm(complex(reference[subcarrier]));
        const complex product = complex(gains[subcarrier]) *
                                std::conj(complex(reference[subcarrier] * ramp[subcarrier]));
        sum += product;
        moment += k * product;
        weight += power, first += k * power, second += k * k * power;
    }
    const double centre = first / weight, spread = second / weight - centre * centre;
    if (!(std::norm(sum) > 0 && spread > 0))
        return guess;
    // One step of Newton's method, kept to where the phase across the band stays linear.
    const double step =
        std::clamp((moment / sum).imag() / spread, -1.5 / subcarriers, 1.5 / subcarriers);
    return { std::abs(sum) / weight, guess.phase + std::arg(sum) - centre * step,
             guess.slope + step };
}

channel_tracker::channel_tracker(const ofdm_waveform& wave)
    : d_wave(wave), d_gains(wave.size().subcarriers), d_ramp(wave.size().subcarriers)
{
}

void channel_tracker::resize(int count)
{
    d_rest.resize(d_gains.size() * count);
    d_drifts.resize(count);
    d_shapes.clear();
    // The three-term recurrence of the discrete Chebyshev polynomials.
    const auto step = [&](int n) {
        return n * std::sqrt((count * count - n * n) / (16.0 * n * n - 4));
    };
    std::vector<float> before(2 * count - 1), last(2 * count - 1, float(1 / std::sqrt(count)));
    for (int order = 1; order <= std::min(highest_order, count - 1); ++order) {
        for (int k = 0; k < 2 * count - 1; ++k)
            before[k] = float(
                ((k + 1 - count) / 2.0 * last[k] - (order > 1 ? step(order - 1) * before[k] : 0)) /
                step(order));
        before.swap(last);
        d_shapes.push_back(last);
    }
}

double channel_tracker::fit_curves(double variance)
{
    const int subcarriers = int(d_gains.size());
    double explained = 0;
    for (const auto& shape : d_shapes) {
        std::vector<sample> curve(subcarriers);
        for (std::size_t block = 0; block < d_drifts.size(); ++block)
            multiply_add(&d_rest[block * subcarriers], shape[2 * block], curve.data(), subcarriers);
        const double mean = energy(curve.data(), subcarriers) / subcarriers;
        if (!(mean > variance * (1 + significant / std::sqrt(subcarriers))))
            break;
        for (sample& value : curve) {
            const double own = std::norm(value),
                         power = std::max(mean - variance, own - 2 * variance),
                         share = power / (power + variance);
            explained += share * (2 - share) * own;
            d_parameters += share;
            value *= float(share);
        }
        d_curves.push_back(std::move(curve));
    }
    return explained;
}

void channel_tracker::gains_at(int halves, sample* out) const
{
    std::copy(d_gains.begin(), d_gains.end(), out);
    for (std::size_t k = 0; k < d_curves.size(); ++k)
        multiply_add(d_curves[k].data(), d_shapes[k][halves], out, d_gains.size());
}

void channel_tracker::accumulate(const sample* blocks, int block, double& weight)
{
    const std::size_t subcarriers = d_gains.size();
    const drift& change = d_drifts[block];
    const double total = weight + change.gain * change.gain;
    write_ramp(d_wave, { change.gain / total, -change.phase, -change.slope }, d_ramp.data());
    for (std::size_t subcarrier = 0; subcarrier < subcarriers; ++subcarrier)
        d_gains[subcarrier] =
            (weight > 0 ? d_gains[subcarrier] * float(weight / total) : sample()) +
            blocks[block * subcarriers + subcarrier] * d_ramp[subcarrier];
    weight = total;
}

double channel_tracker::fit(const sample* blocks, int count, bool active, double variance)
{
    if (count != int(d_drifts.size()))
        resize(count);
    const int subcarriers = int(d_gains.size());
    double weight = 0;
    for (int block = 0; block < count; ++block) {
        d_drifts[block] = block && active ? fit_drift(d_wave, blocks + block * subcarriers, gains(),
                                                      d_drifts[block - 1])
                                          : drift();
        accumulate(blocks, block, weight);
    }
    // Again, now that the reference has heard the whole frame.
    for (int block = 0; block < count && active; ++block)
        d_drifts[block] = fit_drift(d_wave, blocks + block * subcarriers, gains(), d_drifts[block]);
    weight = 0;
    for (int block = 0; block < count; ++block)
        accumulate(blocks, block, weight);

    for (int block = 0; block < count; ++block) {
        const drift& change = d_drifts[block];
        write_ramp(d_wave, { 1, -change.phase, -change.slope }, d_ramp.data());
        for (int subcarrier = 0, at = block * subcarriers; subcarrier < subcarriers;
             ++subcarrier, ++at)
            d_rest[at] = blocks[at] * d_ramp[subcarrier] - d_gains[subcarrier] * float(change.gain);
    }
    d_parameters = subcarriers + 1.5 * (count - 1);
    d_curves.clear();
    return std::max(energy(d_rest.data(), d_rest.size()) - (active ? fit_curves(variance) : 0),
                    0.0);
}

double channel_tracker::power() const
{
    return energy(gains(), d_gains.size()) / double(d_gains.size());
}

void channel_tracker::smooth(const gain_smoother& smoother, double variance)
{
    smoother.smooth(d_gains.data(), variance / double(d_drifts.size()));
}

// Gram-Schmidt over the responses of paths from just before the window to just past the
// prefix, always taking the one that the basis so far explains least.
gain_smoother::gain_smoother(const ofdm_waveform& wave) : d_subcarriers(wave.size().subcarriers)
{
    constexpr int max_lanes = 256; // beyond, the basis costs more than it gains
    if (d_subcarriers > max_lanes)
        return;
    std::vector<std::vector<sample>> paths;
    for (double delay = -1; delay <= wave.layout().prefix + 1; delay += 0.25)
        write_ramp(wave, { 1, 0, -2 * pi * delay / wave.layout().fft },
                   paths.emplace_back(d_subcarriers).data());
    for (;;) {
        auto next =
            *std::max_element(paths.begin(), paths.end(), [&](const auto& a, const auto& b) {
                return energy(a.data(), d_subcarriers) < energy(b.data(), d_subcarriers);
            });
        const double size = energy(next.data(), d_subcarriers);
        if (size < 1e-6 * d_subcarriers)
            return;
        for (const sample value : next)
            d_basis.push_back(value / float(std::sqrt(size)));
        const sample* unit = &d_basis[d_basis.size() - d_subcarriers];
        for (auto& path : paths)
            for (int round = 0; round < 2; ++round)
                multiply_add(unit, -correlate(path.data(), unit, d_subcarriers), path.data(),
                             d_subcarriers);
    }
}

void gain_smoother::smooth(sample* gains, double variance) const
{
    std::vector<sample> smooth(d_subcarriers);
    for (std::size_t row = 0; row < d_basis.size(); row += d_subcarriers)
        multiply_add(&d_basis[row], correlate(gains, &d_basis[row], d_subcarriers), smooth.data(),
                     d_subcarriers);
    double change = 0;
    for (int subcarrier = 0; subcarrier < d_subcarriers; ++subcarrier)
        change += std::norm(gains[subcarrier] - smooth[subcarrier]);
    if (!d_basis.empty() && change < variance * d_subcarriers)
        std::copy(smooth.begin(), smooth.end(), gains);
}

} // namespace gr::cof
