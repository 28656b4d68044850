// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_detector.h"

#include <numeric>

namespace gr::cof {
namespace {

//! A correlation of one half is an SNR of 0 dB. Noise passes it once in 10^13 periods at FFT 64.
constexpr float threshold = 0.5f;
constexpr int periods_past_peak = 3;

} // namespace

burst_detector::burst_detector(const ofdm_waveform& wave)
    : d_period(wave.sync_period()),
      d_window(wave.sync_symbols * wave.symbol_length() / d_period - 2)
{
}

void burst_detector::reset()
{
    std::fill(d_window.begin(), d_window.end(), sums());
    d_last_sum = d_last_energy = d_best = 0;
}

bool burst_detector::step(const sample* period)
{
    sample sum, product;
    float energy = 0;
    for (int k = 0; k < d_period; ++k) {
        sum += period[k];
        product += period[k] * std::conj(period[k - d_period]);
        energy += std::norm(period[k]);
    }
    // The allowance keeps the rounding error of a constant input from passing for a signal.
    energy = 1.0001f * energy - std::norm(sum) / float(d_period);
    d_window[d_next] = { product - sum * std::conj(d_last_sum) / float(d_period),
                         (energy + d_last_energy) / 2 };
    d_next = d_next + 1 == int(d_window.size()) ? 0 : d_next + 1;
    d_last_sum = sum;
    d_last_energy = energy;

    sums total;
    float weakest = energy;
    for (const sums& entry : d_window) {
        total.product += entry.product;
        total.energy += entry.energy;
        weakest = std::min(weakest, entry.energy);
    }
    const auto size = float(std::sqrt(std::norm(complex(total.product))));
    // The end of a burst fills only a period or two, which may correlate by chance.
    const bool steady = 4 * weakest * float(d_window.size()) > total.energy;
    if (steady && size > threshold * total.energy && size > d_best) {
        d_best = size;
        d_age = 0;
        return false;
    }
    return d_best > 0 && ++d_age == periods_past_peak;
}

int best_window(const ofdm_waveform& wave, const sample* x, int symbols)
{
    const int length = wave.symbol_length(), fft = wave.layout().fft,
              reach = wave.layout().prefix / 2;
    // DC would not turn with the carrier, so take out what the padding shows of it.
    const int quiet = std::min(wave.layout().padding, 2) * length - 3 * length / 4;
    const sample* padding = x - wave.sync_symbols * length - length / 2 - quiet;
    const sample dc = std::accumulate(padding, padding + quiet, sample()) / float(quiet);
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
