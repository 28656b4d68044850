// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_detector.h"

#include "samples.h"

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
    for (const sums& entry : d_window) {
        total.product += entry.product;
        total.energy += entry.energy;
    }
    const auto size = float(std::sqrt(std::norm(complex(total.product))));
    if (size > threshold * total.energy && size > d_best) {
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
    x -= length / 2;
    std::vector<sample> products(length);
    std::vector<float> mismatch(length);
    for (int symbol = 0; symbol < symbols; ++symbol, x += length)
        for (int k = 0; k < length; ++k) {
            products[k] += x[k] * std::conj(x[k + fft]);
            mismatch[k] += std::norm(x[k]) + std::norm(x[k + fft]);
        }
    // On a log scale, a weak user's interference counts for as long as it is above the noise.
    for (int k = 0; k < length; ++k)
        mismatch[k] = std::log(1.00001f * mismatch[k] -
                               2 * float(std::sqrt(std::norm(complex(products[k])))) + 1e-30f);
    int best = 0;
    float least = INFINITY;
    for (int k = 0; k < length; ++k) {
        float cost = 0;
        for (int j = -reach; j <= reach; ++j)
            cost += float((reach + 1) * (reach + 1) - j * j) * mismatch[(k + j + length) % length];
        if (cost < least)
            least = cost, best = k;
    }
    return best - length / 2;
}

} // namespace gr::cof
