// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_detector.h"

#include "dsp/samples.h"

#include <numeric>

namespace gr::cof {
namespace {

//! A correlation of one half is an SNR of 0 dB. Noise passes it once in 10^13 periods at FFT 64.
constexpr float threshold = 0.5f;
constexpr int periods_past_peak = 3;
//! The periods of padding that are looked at, and those between them and the window.
constexpr int quiet_periods = 4, skipped_periods = 2;
//! Padding this coherent holds a tone.
constexpr float tonal = 0.3f;

} // namespace

burst_detector::burst_detector(const ofdm_waveform& wave)
    : d_period(wave.sync_period()),
      d_length(wave.sync_symbols * wave.symbol_length() / d_period - 2),
      d_history(d_length + skipped_periods + quiet_periods)
{
}

void burst_detector::reset()
{
    d_seen = 0;
    d_last_sum = d_last_energy = d_best = 0;
}

burst_detector::sums burst_detector::mean(int back, int count, float* weakest) const
{
    sums total;
    for (int k = 0, at = d_next - back; k < count; ++k) {
        at += at <= 0 ? int(d_history.size()) - 1 : -1;
        total.product += d_history[at].product;
        total.energy += d_history[at].energy;
        if (weakest)
            *weakest = std::min(*weakest, d_history[at].energy);
    }
    return { total.product / float(count), total.energy / float(count) };
}

bool burst_detector::step(const sample* period)
{
    const sample sum = std::reduce(period, period + d_period);
    const sample product = correlate(period, period - d_period, d_period);
    auto energy = float(cof::energy(period, d_period));
    // The allowance keeps the rounding error of a constant input from passing for a signal.
    energy = 1.0001f * energy - std::norm(sum) / float(d_period);
    d_history[d_next] = { product - sum * std::conj(d_last_sum) / float(d_period),
                          (energy + d_last_energy) / 2 };
    d_next = d_next + 1 == int(d_history.size()) ? 0 : d_next + 1;
    d_last_sum = sum;
    d_last_energy = energy;

    // The first period after a reset has no mean before it.
    d_seen = std::min(d_seen + 1, int(d_history.size()) + 1);
    const int quiet = d_seen - 1 - d_length - skipped_periods;
    if (quiet < 1)
        return false;

    const auto magnitude = [](sample z) { return float(std::sqrt(std::norm(complex(z)))); };
    float weakest = energy;
    sums window = mean(0, d_length, &weakest);
    // The end of a burst fills only a period or two, which may correlate by chance.
    bool steady = 4 * weakest > window.energy;
    const sums before = mean(d_length + skipped_periods, quiet);
    const float rise = window.energy - before.energy, line = magnitude(before.product);
    steady &= rise > 0;
    if (line > tonal * before.energy) {
        // The power must rise by more than the noise and its beat with the tone could make it.
        const float noise = std::max(before.energy - line, 0.0f);
        steady = rise > 0.3f * noise + 0.6f * std::sqrt(noise * line) + 0.01f * line;
        window = { window.product - before.product, window.energy - line };
    }
    const float size = magnitude(window.product);
    // Once there is a candidate, it is followed to its peak.
    if ((steady || d_best > 0) && size > threshold * window.energy && size > d_best) {
        d_best = size;
        d_age = 0;
        return false;
    }
    return d_best > 0 && ++d_age == periods_past_peak;
}

std::pair<int, int> quiet_stretch(const ofdm_waveform& wave)
{
    const int length = wave.symbol_length(),
              count = std::min(wave.layout().padding, 2) * length - 3 * length / 4;
    return { -wave.sync_symbols * length - length / 2 - count, count };
}

int best_window(const ofdm_waveform& wave, const sample* x, int symbols)
{
    const int length = wave.symbol_length(), fft = wave.layout().fft,
              reach = wave.layout().prefix / 2;
    // DC would not turn with the carrier, so take out what the padding shows of it.
    const auto [first, quiet] = quiet_stretch(wave);
    const sample dc = std::accumulate(x + first, x + first + quiet, sample()) / float(quiet);
    x -= length / 2;
    std::vector<sample> products(length);
    std::vector<float> mismatch(length);
    for (int symbol = 0; symbol < symbols; ++symbol, x += length)
        for (int k = 0; k < length; ++k) {
            products[k] += (x[k] - dc) * std::conj(x[k + fft] - dc);
            mismatch[k] += std::norm(x[k] - dc) + std::norm(x[k + fft] - dc);
        }
    for (int k = 0; k < length; ++k)
        mismatch[k] =
            1.00001f * mismatch[k] - 2 * float(std::sqrt(std::norm(complex(products[k]))));
    int best = 0;
    float least = INFINITY;
    for (int k = 0; k < length; ++k) {
        // Interference nearby counts too, less and less, as the tails of a filter do.
        float cost = mismatch[k], weight = 1;
        for (int j = 1; j <= reach; ++j)
            cost += (weight *= 0.1f) *
                    (mismatch[(k + j) % length] + mismatch[(k - j + length) % length]);
        if (cost < least)
            least = cost, best = k;
    }
    return best - length / 2;
}

} // namespace gr::cof
