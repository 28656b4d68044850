// SPDX-License-Identifier: GPL-3.0-or-later
#include "common_error.h"

#include "core/random.h"
#include "dsp/samples.h"
#include "running_means.h"

#include <algorithm>

namespace gr::cof {
namespace {

constexpr int common_memory = 64, coarse_memory = 4; // soundings
constexpr double least_frames = 0.2;                 // between two soundings that tell the period
constexpr double window_jitter = 5;                  // samples
//! Soundings that are less coherent than this share under half their power, and a phase and a slope
//! that are fitted between them follow the fading. Where the prediction is that poor, the last
//! sounding must be clearly better before it is trusted in its place.
constexpr double least_coherence = 0.7, clear_coherence = 0.8;

//! Of the \p last few values, which \p value joins. Of an even number, the one nearer to \p usual.
double median_with(std::deque<double>& last, double value, double usual)
{
    last.push_back(value);
    if (int(last.size()) > common_error::settling - 1)
        last.pop_front();
    std::vector<double> sorted(last.begin(), last.end());
    std::sort(sorted.begin(), sorted.end());
    return std::clamp(usual, sorted[(sorted.size() - 1) / 2], sorted[sorted.size() / 2]);
}

} // namespace

std::pair<drift, double> compare(const ofdm_waveform& wave, const user_rows& heard,
                                 const user_rows& references, user_set users)
{
    const int subcarriers = wave.size().subcarriers;
    std::vector<sample> products(subcarriers), sizes(subcarriers);
    double ours = 0, theirs = 0;
    for (std::size_t user = 0; user < heard.size(); ++user)
        for (int subcarrier = 0; subcarrier < subcarriers && has_user(users, user); ++subcarrier) {
            products[subcarrier] +=
                heard[user][subcarrier] * std::conj(references[user][subcarrier]);
            sizes[subcarrier] += std::norm(references[user][subcarrier]);
            ours += std::norm(heard[user][subcarrier]);
            theirs += std::norm(references[user][subcarrier]);
        }
    if (!std::isnormal(float(ours)) || !std::isnormal(float(theirs)))
        return { {}, 0 };
    for (int subcarrier = 0; subcarrier < subcarriers; ++subcarrier) {
        sizes[subcarrier] = std::sqrt(sizes[subcarrier].real());
        products[subcarrier] =
            sizes[subcarrier].real() > 0 ? products[subcarrier] / sizes[subcarrier].real() : 0;
    }
    const sample* q = products.data();
    drift change{ 0, 0, mean_slope(q, subcarriers) };
    for (int round = 0; round < 3; ++round)
        change = fit_drift(wave, q, sizes.data(), change);
    change.phase = std::remainder(change.phase, 2 * pi);
    const double coherence = change.gain * std::sqrt(theirs / ours);
    return std::isfinite(coherence + change.phase + change.slope) ? std::pair(change, coherence)
                                                                  : std::pair(drift(), 0.0);
}

void common_error::align(const ofdm_waveform& wave, user_rows& heard, const user_rows& last,
                         const user_rows& expected, user_set known, double frames,
                         const channel_estimate::origin& origin)
{
    const int fft = wave.layout().fft, width = wave.size().subcarriers;
    const auto take_out = [&](double phase, double slope) {
        std::vector<sample> ramp(width);
        write_ramp(wave, { 1, -phase, -slope }, ramp.data());
        for (auto& subcarriers : heard)
            multiply(subcarriers.data(), ramp.data(), width);
    };
    const double moved = origin.position - std::exchange(d_position, origin.position);
    if (d_count++ == 0) {
        // Centred in delay, a channel needs the fewest polynomials.
        complex step;
        for (const auto& subcarriers : heard)
            step += correlate(&subcarriers[1], &subcarriers[0], width - 1);
        return take_out(0, d_slope = std::arg(step));
    }
    if (d_count == 2) {
        d_period = moved / frames;
        d_phase_rate = origin.frequency * d_period;
    }
    // A user that steps its timing must not be taken for the period.
    const bool is_apart = frames > least_frames;
    if (const double usual = is_apart ? median_with(d_moves, moved / frames, d_period) : d_period;
        std::abs(usual - d_period) > window_jitter) {
        d_period = usual;
        d_phase_rate = origin.frequency * usual;
        d_count = std::min(d_count, 3);
    }
    average(d_coarse_frequency, origin.frequency * d_period - d_phase_rate, d_count - settling,
            coarse_memory);
    const double slip = moved - d_period * frames;
    const bool is_lost = !(std::abs(slip) < fft / 2);
    d_phase = std::remainder(
        d_phase + d_phase_rate * frames + (is_lost ? 0 : origin.frequency * slip), 2 * pi);
    d_slope = std::remainder(d_slope + (is_lost ? 0 : 2 * pi * slip / fft), 2 * pi);
    take_out(d_phase, d_slope);

    const bool is_new = d_count <= settling;
    const auto [step, steady] = compare(wave, heard, last, known);
    const auto [change, coherence] =
        is_new ? std::pair(step, steady) : compare(wave, heard, expected, known);
    // A wrong period makes the channel look white, and then no prediction is good enough to correct
    // it.
    if (is_apart && steady > (coherence < least_coherence ? clear_coherence : least_coherence)) {
        const double seen = d_period - step.slope * fft / (2 * pi) / frames;
        average(d_period, median_with(d_periods, seen, d_period), d_count - settling,
                common_memory);
    }
    if (coherence < least_coherence)
        return;
    const auto across_band = [width](const drift& one) {
        return complex(one.phase, one.slope * width / std::sqrt(12.0));
    };
    const double shared = std::norm(across_band(change));
    const double unexplained = std::max(1 - coherence * coherence, 1e-9);
    average_in_db(d_own_error, unexplained, d_count - 1, error_memory);
    const bool jumped =
        is_new || is_lost ||
        is_jump(shared > jump * std::max({ d_shared_error, d_own_error, unexplained }), d_outliers);
    if (!jumped) {
        average_in_db(d_shared_error, shared, d_count - settling, error_memory);
        return;
    }
    // Once the first soundings have set the steady rate, the carriers' tracker has the phase.
    take_out(change.phase, change.slope);
    d_phase += change.phase;
    d_slope += change.slope;
    if (is_new)
        d_phase_rate += change.phase / (d_count - 1) / frames;
}

} // namespace gr::cof
