// SPDX-License-Identifier: GPL-3.0-or-later
#include "loaders.h"

#include <algorithm>

namespace gr::cof {
namespace {

constexpr int lowest_code_rate = 12, least_parity = 2;
//! The prices of a wrong byte that are tried, in the two bytes of parity that it takes.
constexpr float prices[] = { 1.5f, 2.5f, 4.0f, 8.0f, 20.0f };
//! Parity covers the mean, so many deviations of a codeword, and a spare error.
constexpr double word_deviations = 2.7, spare_errors = 1;
//! In bits a symbol: what a subcarrier must carry to be on, and what it gives up to have the level
//! of the one before it, as levels are sent in runs.
constexpr float least_worth = 0.3f, run_worth = 0.05f;

//! A value for each level, from level 1 on.
using row = std::array<float, max_level>;

//! What a subcarrier gives at each level.
struct yield {
    row information{}; //!< of a lowest bit, in bits
    row errors{};      //!< the wrong bytes of a symbol's upper part
};

//! Between a bit and its integer modulo 2, in Gaussian noise: 1 - E log2(1 + p(y | 1) / p(y | 0)).
double information_modulo_two(double deviation)
{
    constexpr int points = 64, images = 4;
    const auto density = [&](double y) {
        double sum = 1e-300;
        for (int k = -images; k <= images; ++k)
            sum += std::exp(-std::pow((y + 2 * k) / deviation, 2) / 2);
        return sum;
    };
    double total = 0, equivocation = 0;
    for (int k = 0; k < points; ++k) {
        const double y = (k + 0.5) / points, own = density(y);
        total += own;
        equivocation += own * (std::log2(own + density(y - 1)) - std::log2(own));
    }
    return std::max(1 - equivocation / total, 0.0);
}

const yield& yield_at(float rate)
{
    constexpr int steps_a_bit = 32, highest_rate = 22;
    static const std::vector<yield> table = [] {
        // At level k, each coordinate has the power 2^k / 12 and the noise 2^(k - rate) / 12.
        const auto deviation = [](int excess) {
            return std::sqrt(std::exp2(-(excess + 0.5) / steps_a_bit) / 12);
        };
        constexpr int least_excess = -3 * steps_a_bit, most_excess = 4 * steps_a_bit;
        std::vector<double> informations;
        for (int excess = least_excess; excess <= most_excess; ++excess)
            informations.push_back(information_modulo_two(deviation(excess)));

        std::vector<yield> rows(highest_rate * steps_a_bit);
        for (int place = 0; place < int(rows.size()); ++place)
            for (int level = loading::coded_bits; level <= max_level; ++level) {
                // Without dither, an even level has a little less power than that.
                const double saved = level % 2 ? 0 : -std::log2(1 - std::exp2(-level));
                const int excess = place + int((saved - level) * steps_a_bit);
                const int upper = level - loading::coded_bits;
                const double wrong = 2 * std::erfc(std::sqrt(0.5) / deviation(excess));
                const double spoilt = 1 + (upper - 1) / 16.0; // bytes, as carries go on
                rows[place].information[level - 1] = float(
                    informations[std::clamp(excess, least_excess, most_excess) - least_excess]);
                rows[place].errors[level - 1] = float(std::min(wrong * spoilt, upper / 8.0));
            }
        return rows;
    }();
    const float place = rate * steps_a_bit, last = float(table.size() - 1);
    return table[std::size_t(place > 0 ? std::min(place, last) : 0)];
}

yield expected_yield(const rate_row& rates, float gain)
{
    return { expected_row(
                 rates, [=](float rate) -> auto& { return yield_at(rate + gain).information; }),
             expected_row(
                 rates, [=](float rate) -> auto& { return yield_at(rate + gain).errors; }) };
}

//! What the decoder needs beyond a code's rate to get 99% of its words, fitted to its own curves.
double gap_to_capacity(double information, double length)
{
    const double longest = ldpc_code::most_information / std::max(information, 0.1);
    const double blocks = std::ceil(length / longest);
    // The gap has a floor, falls with the root of a word's length, and is widest at a rate of 1/2.
    constexpr double endless_gap = 0.02, short_gap = 2.9, at_the_ends = 0.45, bulge = 2.2;
    return (endless_gap + short_gap / std::sqrt(length / blocks)) *
           (at_the_ends + bulge * information * (1 - information));
}

class long_loader
{
public:
    //! \p extra is a further margin, in bits.
    long_loader(const frame_format& format, const load_request& request, float extra)
        : d_format(format), d_forecasts(request.groups), d_symbols(request.symbols)
    {
        for (std::size_t k = 0; k < d_forecasts.size(); ++k) {
            const sinr_forecast& one = d_forecasts[k];
            d_weakest.push_back(expected_yield(request.rates[k], -extra));
            d_others.push_back(std::isinf(one.lead)
                                   ? yield()
                                   : expected_yield(request.rates[k], float(one.lead) - extra));
            d_groups.push_back(std::uint8_t(one.group));
            d_places = std::max(d_places, one.weakest + 1);
        }
    }

    loading best() const
    {
        std::vector<byte_string> candidates;
        if (d_format.bit_loaded())
            candidates = levels_at_prices();
        for (int level = loading::coded_bits; level <= max_level && !d_format.bit_loaded(); ++level)
            candidates.push_back({ std::uint8_t(level) });

        loading found{ byte_string(d_format.subcarriers()), 0, d_symbols };
        double most = 0;
        for (byte_string& levels : candidates) {
            loading load{ std::move(levels), 0, d_symbols };
            if (const double bytes = add_codes(load); bytes > most) {
                most = bytes;
                found = std::move(load);
            }
        }
        return found;
    }

    //! Sets the rates and the parity that those levels need. Returns the bytes that are left.
    double add_codes(loading& load) const
    {
        const int groups = *std::max_element(d_groups.begin(), d_groups.end()) + 1;
        const int symbols = load.used_symbols(d_format.symbols());
        load.groups = groups > 1 ? d_groups : byte_string();
        load.code_rates.assign(groups, 1);
        for (int group = 0; group < groups; ++group) {
            load.code_rates[group] = code_rate_of(load, group, symbols);
            if (load.code_rates[group] >= lowest_code_rate &&
                load.information(group, d_format.symbols()))
                continue;
            if (groups == 1)
                return 0;
            for (std::size_t k = 0; k < d_groups.size(); ++k)
                load.levels[k] = d_groups[k] == group ? 0 : load.levels[k];
        }
        const std::size_t bytes = load.bytes(d_format.symbols());
        if (!bytes)
            return 0;

        // A destination's digit is wrong if any of its equations is.
        double errors = 0;
        for (std::size_t k = 0; k < d_groups.size(); ++k)
            if (const int level = load.levels[k])
                errors +=
                    symbols * (d_weakest[k].errors[level - 1] + d_others[k].errors[level - 1]);
        // An equation is no word of the outer code, so a lone relay must have every symbol right.
        if (d_format.is(topology::lone_relay) && d_format.users() > 1)
            return double(bytes) * std::exp(-errors);

        const auto words = double(outer_code::codewords(bytes));
        const double mean = errors / words;
        const double corrected = mean + word_deviations * std::sqrt(mean) + spare_errors;
        if (2 * corrected > loading::most_long_parity)
            return 0;
        load.parity = std::max(2 * int(corrected + 0.5), least_parity);
        const auto capacity = double(load.code(d_format.symbols()).capacity());
        return d_format.bit_loaded() && capacity < least_bytes ? 0 : capacity;
    }

private:
    //! Each of a group's equations must carry its words, and each is the weakest only here and
    //! there.
    int code_rate_of(const loading& load, int group, int symbols) const
    {
        const int on = load.subcarriers_on(group);
        double rate = on ? 1 : 0;
        for (int place = 0; place < d_places && on; ++place) {
            double information = 0;
            for (std::size_t k = 0; k < d_groups.size(); ++k) {
                const bool is_weakest =
                    d_forecasts[k].weakest == place || std::isinf(d_forecasts[k].lead);
                if (load.levels[k] && d_groups[k] == group)
                    information +=
                        (is_weakest ? d_weakest : d_others)[k].information[load.levels[k] - 1] /
                        double(on);
            }
            rate = std::min(rate, information - gap_to_capacity(information, on * symbols));
        }
        return std::clamp(int(rate * loading::rate_steps + 0.5), 1, loading::highest_code_rate);
    }

    std::vector<byte_string> levels_at_prices() const
    {
        constexpr float bits_an_error = 16;
        std::vector<byte_string> found(std::size(prices), byte_string(d_format.subcarriers()));
        for (int k = 0; k < d_format.subcarriers(); ++k) {
            const auto& [information, errors] = d_weakest[k];
            for (std::size_t index = 0; index < found.size(); ++index) {
                float most = least_worth;
                for (int level = loading::coded_bits; level <= loading::top_level; ++level) {
                    const bool goes_on = k > 0 && found[index][k - 1] == level;
                    const float worth = float(level - loading::coded_bits) +
                                        2 * information[level - 1] -
                                        prices[index] * bits_an_error * errors[level - 1] +
                                        (goes_on ? run_worth : 0);
                    if (worth > most) {
                        most = worth;
                        found[index][k] = std::uint8_t(level);
                    }
                }
            }
        }
        return found;
    }

    const frame_format& d_format;
    const std::vector<sinr_forecast>& d_forecasts;
    const int d_symbols;
    std::vector<yield> d_weakest, d_others; //!< of each subcarrier's equations
    byte_string d_groups;
    int d_places = 1;
};

} // namespace

allocation load_long_code(const frame_format& format, const load_request& request)
{
    const long_loader loader(format, request, 0);
    if (request.levels) {
        loading load{ *request.levels, 0, request.symbols };
        for (auto& level : load.levels) // a plain frame is never off
            if (level < loading::coded_bits)
                level = format.bit_loaded() ? 0 : loading::coded_bits;
        const bool is_promising = loader.add_codes(load) > 0;
        const bool fits = request.limit > 0 && (is_promising || !format.bit_loaded());
        return { fits ? load : loading{ byte_string(load.levels.size()), 0, request.symbols },
                 true };
    }
    const auto capacity = [&](const loading& load) {
        return double(load.code(format.symbols()).capacity());
    };
    loading load = loader.best();
    const double full = capacity(load), needed = std::max(request.limit, double(least_bytes));
    if (needed > full_above * full)
        return { load, true };

    // What is not needed buys safety: first as a margin, of which a bit costs about a bit a symbol.
    constexpr int rounds = 2;
    constexpr double caution = 0.8;
    double extra = 0;
    for (int round = 0; round < rounds; ++round) {
        const int symbols = load.subcarriers_on() * load.used_symbols(format.symbols());
        extra += caution * 8 * (capacity(load) - needed) / symbols;
        loading safer = long_loader(format, request, float(extra)).best();
        if (capacity(safer) < needed)
            break;
        load = std::move(safer);
    }
    const auto lower_rates = [&](loading& lower) {
        for (int group = 0; group < int(lower.code_rates.size()); ++group)
            if (lower.subcarriers_on(group) && (--lower.code_rates[group] < lowest_code_rate ||
                                                !lower.information(group, format.symbols())))
                return false;
        return capacity(lower) >= needed;
    };
    for (loading lower = load; lower_rates(lower);)
        load = lower;
    return { load, false };
}

} // namespace gr::cof
