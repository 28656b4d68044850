// SPDX-License-Identifier: GPL-3.0-or-later
#include "loaders.h"

#include "core/mcs_table.h"

#include <algorithm>
#include <queue>

namespace gr::cof {
namespace {

constexpr int top = loading::top_level, least_parity = 6, most_parity = 170;
//! Parity covers the mean, so many deviations of a codeword, and some spare bytes.
constexpr double word_deviations = 3, spare_bytes = 10;
//! The prices of an error that are tried, in bits lost for each bit that parity makes up for.
constexpr float prices[] = { 1.5f, 2.2f, 3.3f, 5.0f, 8.0f, 14.0f };

//! The share of a subcarrier's bytes that parity must make up for, at each level.
using cost = mcs_table::row;

//! Gives a loading the parity that nearly every codeword needs. Returns the bytes that are left.
double add_parity(const std::vector<cost>& costs, int symbols, loading& load)
{
    double mean = 0;
    for (std::size_t k = 0; k < costs.size(); ++k)
        mean += load.levels[k] * costs[k][load.levels[k]];
    mean /= std::max(load.bits(), 1);
    const double share = mean + word_deviations * std::sqrt(2 * mean / outer_code::longest) +
                         spare_bytes / outer_code::longest;
    const std::size_t bytes = load.bytes(symbols);
    const double word =
        double(bytes) / double(std::max<std::size_t>(outer_code::codewords(bytes), 1));
    load.parity =
        std::clamp(2 * int(std::min(share, 1.0) * word / 2 + 0.5), least_parity, most_parity);
    return load.code(symbols).capacity() >= least_bytes ? double(bytes) * (1 - share) : 0;
}

loading load_at_price(const std::vector<cost>& costs, float price)
{
    loading load{ byte_string(costs.size()) };
    for (std::size_t k = 0; k < costs.size(); ++k) {
        float best = 0;
        for (int level = 1; level <= top; ++level)
            if (const float value = float(level) * (1 - price * costs[k][level]); value > best) {
                best = value;
                load.levels[k] = std::uint8_t(level);
            }
    }
    return load;
}

//! What is not needed buys safety: the subcarriers that err most come down first.
void trim(const std::vector<cost>& costs, int symbols, double limit, loading& load)
{
    const auto badness = [&](int k) {
        return std::pair(costs[k][load.levels[k]] + 1e-6 * load.levels[k], -k);
    };
    std::priority_queue<std::pair<double, int>> worst;
    for (int k = 0; k < int(costs.size()); ++k)
        if (load.levels[k])
            worst.push(badness(k));
    for (int fewer = load.bits() - 1; fewer > 0; --fewer) {
        const std::size_t bytes = std::size_t(fewer) * symbols / 8,
                          net = outer_code(bytes, load.parity).capacity();
        if (net < least_bytes || double(net) < limit)
            break;
        const int k = -worst.top().second;
        worst.pop();
        if (--load.levels[k])
            worst.push(badness(k));
    }
}

} // namespace

allocation load_short_code(const frame_format& format, const load_request& request)
{
    const int subcarriers = format.subcarriers();
    const int symbols = request.symbols ? request.symbols : format.symbols();
    std::vector<cost> costs;
    for (const rate_row& rates : request.rates)
        costs.push_back(
            expected_row(rates, [&](float rate) { return format.mcs()->parity_shares(rate); }));

    loading best{ byte_string(subcarriers), 0, request.symbols };
    if (request.levels) {
        loading load{ *request.levels, 0, request.symbols };
        add_parity(costs, symbols, load);
        const bool fits = request.limit > 0 && load.code(symbols).capacity() >= least_bytes;
        return { fits ? load : best, true };
    }
    double most = 0;
    for (const float price : prices) {
        loading load = load_at_price(costs, price);
        if (const double net = add_parity(costs, symbols, load); net > most) {
            most = net;
            best = load;
            best.symbols = request.symbols;
        }
    }
    const int bits = best.bits();
    trim(costs, symbols, request.limit, best);
    return { best, best.bits() > full_above * bits };
}

} // namespace gr::cof
