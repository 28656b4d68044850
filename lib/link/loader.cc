// SPDX-License-Identifier: GPL-3.0-or-later
#include "loader.h"

#include <queue>

#include "core/mcs_table.h"

namespace gr::cof {
namespace {

constexpr int top = loading::top_level, least_parity = 6, most_parity = 170;
constexpr std::size_t least_bytes = 128; //!< a packet's header and ack, and some data
//! Neighbouring subcarriers fade together, so a band has about this many of its own.
constexpr double independent_subcarriers = 8;
//! Parity covers the mean, so many deviations of a codeword and of a frame, and some spare bytes.
constexpr double word_deviations = 3, frame_deviations = 2, spare_bytes = 10;
//! The outer loop aims at this share of the parity in use. Its steps are in bits.
constexpr double target_parity_used = 0.4, loop_gain = 0.03, step_after_loss = 0.08;

//! How a subcarrier may turn out: a share of the cases, the share that is worse, and that normal
//! quantile.
constexpr struct {
    double weight, tail, deviation;
} cases[] = { { 0.4, 0.8, 0.842 },    { 0.3, 0.45, -0.126 },     { 0.17, 0.215, -0.789 },
              { 0.08, 0.09, -1.341 }, { 0.035, 0.0325, -1.845 }, { 0.015, 0.0075, -2.432 } };

//! The share of a subcarrier's bytes that parity must make up for, at each level.
struct cost {
    float mean[top + 1] = {}, square[top + 1] = {};
};

cost cost_of(const mcs_table& mcs, const sinr_forecast& subcarrier, double margin)
{
    static const auto logs = [] {
        std::array<std::pair<double, double>, std::size(cases)> values;
        for (std::size_t k = 0; k < values.size(); ++k)
            values[k] = { -std::log(cases[k].tail), -std::log(1 - cases[k].tail) };
        return values;
    }();
    cost result;
    const double snr = std::max(1 / subcarrier.noise - 1, 0.0), spread = std::sqrt(subcarrier.fade / 2),
                 size = std::sqrt(snr + subcarrier.fade / 2);
    for (std::size_t k = 0; k < logs.size(); ++k) {
        // A Rician quantile: normal where the gain is known well, and Rayleigh's where it is not.
        const double amplitude = std::max(size + cases[k].deviation * spread, 0.0),
                     faded = std::max(amplitude * amplitude, subcarrier.fade * logs[k].second),
                     noise = 1 / (1 / subcarrier.noise - snr + faded) +
                             std::min(subcarrier.mismatch * logs[k].first, subcarrier.ceiling),
                     rate = -std::log2(float(noise)) - margin;
        for (int level = 1; level <= top; ++level) {
            // A wrong byte costs two of parity, and one that is known to be wrong costs one.
            const float wrong = mcs.word_error(level, rate),
                        share = std::min(1.7f * wrong * (1 + 1.5f / float(level)), 1.0f);
            result.mean[level] += float(cases[k].weight) * share;
            result.square[level] += float(cases[k].weight) * share * share;
        }
    }
    return result;
}

//! The share of parity that is enough for nearly every frame, and for each codeword in it.
double parity_share(const std::vector<cost>& subcarriers, const byte_string& levels)
{
    double bits = 1e-9, mean = 0, variance = 0;
    for (std::size_t subcarrier = 0; subcarrier < subcarriers.size(); ++subcarrier) {
        const int level = levels[subcarrier];
        const double own = subcarriers[subcarrier].mean[level];
        bits += level, mean += level * own;
        variance += level * level * std::max(subcarriers[subcarrier].square[level] - own * own, 0.0);
    }
    mean /= bits;
    variance *= double(subcarriers.size()) / independent_subcarriers / (bits * bits);
    return mean +
           std::sqrt(std::pow(word_deviations, 2) * 2 * mean / outer_code::longest +
                     std::pow(frame_deviations, 2) * variance) +
           spare_bytes / outer_code::longest;
}

} // namespace

void outer_loop::note(double parity_used, int reports)
{
    const double step = parity_used > 1 ? step_after_loss : loop_gain * (parity_used - target_parity_used);
    d_margin = std::clamp(d_margin + step * (step < 0 ? d_full : 1) / reports, -0.5, 10.0);
}

void outer_loop::planned(bool full)
{
    d_full += (full - d_full) / 4;
    // With nothing sent, nothing would ever show that things got better.
    d_margin += (usual - d_margin) / 300;
}

loading choose_loading(const frame_format& format, const std::vector<listener>& listeners,
                       byte_limit limit, bool* is_full)
{
    const int subcarriers = format.subcarriers(), length = format.symbols();
    std::vector<std::vector<cost>> costs;
    std::vector<cost> worst(subcarriers);
    for (const listener& one : listeners) {
        auto& own = costs.emplace_back();
        for (int subcarrier = 0; subcarrier < subcarriers; ++subcarrier) {
            own.push_back(cost_of(*format.mcs(), one.subcarriers[subcarrier], one.margin));
            for (int level = 1; level <= top; ++level)
                worst[subcarrier].mean[level] = std::max(worst[subcarrier].mean[level], own[subcarrier].mean[level]);
        }
    }

    // Each price of an error gives one loading.
    loading best{ byte_string(subcarriers) };
    double most = 0;
    for (const float price : { 1.5f, 2.2f, 3.3f, 5.0f, 8.0f, 14.0f }) {
        loading load{ byte_string(subcarriers) };
        for (int subcarrier = 0; subcarrier < subcarriers; ++subcarrier) {
            float value = 0;
            for (int level = 1; level <= top; ++level)
                if (const float own = float(level) * (1 - price * worst[subcarrier].mean[level]);
                    own > value)
                    value = own, load.levels[subcarrier] = std::uint8_t(level);
        }
        double share = 0;
        for (const auto& own : costs)
            share = std::max(share, parity_share(own, load.levels));
        const double bytes = double(load.bytes(length)),
                     word = bytes / double(std::max<std::size_t>(
                                        outer_code::codewords(load.bytes(length)), 1));
        load.parity =
            std::clamp(2 * int(std::min(share, 1.0) * word / 2 + 0.5), least_parity, most_parity);
        if (const double net = bytes * (1 - share);
            net > most && load.code(length).capacity() >= least_bytes)
            most = net, best = load;
    }

    const int bits = best.bits();
    // What is not needed buys safety: the subcarriers that err most come down first.
    const auto risk = [&](int subcarrier) {
        return std::pair(worst[subcarrier].mean[best.levels[subcarrier]] + 1e-6 * best.levels[subcarrier], -subcarrier);
    };
    std::priority_queue<std::pair<double, int>> risks;
    for (int subcarrier = 0; subcarrier < subcarriers; ++subcarrier)
        if (best.levels[subcarrier])
            risks.push(risk(subcarrier));
    for (int fewer = bits - 1; fewer > 0; --fewer) {
        const std::size_t bytes = std::size_t(fewer) * length / 8,
                          net = outer_code(bytes, best.parity).capacity();
        if (net < least_bytes || double(limit.with_parity ? bytes : net) < limit.bytes)
            break;
        const int subcarrier = -risks.top().second;
        risks.pop();
        if (--best.levels[subcarrier])
            risks.push(risk(subcarrier));
    }
    if (is_full)
        *is_full = best.bits() > 0.97 * bits;
    return best;
}

} // namespace gr::cof
