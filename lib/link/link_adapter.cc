// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_adapter.h"

#include <algorithm>

#include "core/mcs_table.h"
#include "core/require.h"

namespace gr::cof {
namespace {

//! The outer loop's step in bits, and its limits.
constexpr double margin_step = 0.12, least_margin = -2, most_margin = 10;
//! Where more than this share of some recent frames is lost beyond the risk, the step grows.
constexpr double usual_excess = 0.2, excess_memory = 8;
//! In frames: the memory of the risks taken, and the time in which a margin relaxes.
constexpr double loss_memory = 4, margin_memory = 300;
//! The bits by which each kind of code stays under the computation rate.
constexpr float long_gap = 1, short_gap = 2;
//! Of a loss in a two-way link. An uplink's wastes a downlink too, and a downlink repeats for
//! itself.
constexpr double uplink_price = 1.3, downlink_price = 0.5;
//! Of the subcarriers, from which the risk is chosen.
constexpr std::size_t samples = 8;

//! What a forecast has left out is taken as half a bias, and half a spread that a greater risk
//! need not cover.
float margin_at(double margin, const quantile& risk)
{
    const double spread = std::max(margin, 0.0) / 2;
    return float(margin - spread * (1 - risk.deviation / risks[0].deviation));
}

int top_level_of(const subcarrier_plan& own)
{
    return int(std::min<double>(own.backhaul, max_level));
}

} // namespace

double link_adapter::margin(user_set link) const
{
    return d_loops.count(link) ? d_loops.at(link).margin : usual_margin;
}

void link_adapter::note_parity_used(user_set link, double parity_used, int reports)
{
    outer_loop& loop = d_loops[link];
    const double surprise = (parity_used > 1 ? 1 : 0) - loop.loss;
    loop.excess += (surprise - loop.excess) / excess_memory;
    const double haste = surprise > 0 ? std::max(loop.excess / usual_excess, 1.0) : 1;
    const double step = margin_step * haste * haste * surprise;
    loop.margin = std::clamp(loop.margin + step / reports, least_margin, most_margin);
}

void link_adapter::note_planned(const loss_map& losses)
{
    for (const auto [link, loss] : losses) {
        outer_loop& loop = d_loops[link];
        loop.loss += (loss - loop.loss) / loss_memory;
        // With nothing sent, nothing would ever show that things got better.
        loop.margin += (usual_margin - loop.margin) / margin_memory;
    }
}

void link_adapter::note_unused(user_set link)
{
    double& margin = d_loops[link].margin;
    margin += std::min(usual_margin - margin, 0.0) / margin_memory;
}

link_adapter::choice
link_adapter::allocate_within(const forecast_map& links, double limit, int symbols,
                              const std::vector<subcarrier_plan>& backhauls) const
{
    if (!d_format->mcs())
        return { { {}, 0, d_format->symbols() } };
    const std::size_t count = d_format->subcarriers();
    const float gap = d_format->has_long_code() ? long_gap : short_gap;
    const double price = d_format->shape().two_way ? uplink_price
                         : d_format->users() == 1  ? downlink_price
                                                   : 1;

    // What each link would carry at each risk and if its forecast were true, and the least of that.
    std::map<user_set, std::array<float, std::size(risks)>> carried;
    std::array<float, std::size(risks)> least;
    least.fill(INFINITY);
    double ideal = INFINITY;
    for (const auto& [link, subcarriers] : links) {
        require(subcarriers.size() == count, "a forecast is incomplete");
        double if_true = 0;
        for (std::size_t k = 1; k < 2 * samples; k += 2) {
            const sinr_forecast& one = subcarriers[k * count / samples / 2];
            if_true += std::max(std::log2(1 / one.noise + one.fade) - usual_margin - gap, 0.0);
            for (std::size_t r = 0; r < least.size(); ++r)
                carried[link][r] +=
                    std::max(one.rate_at(risks[r]) - margin_at(margin(link), risks[r]) - gap, 0.0f);
        }
        ideal = std::min(ideal, if_true);
        for (std::size_t r = 0; r < least.size(); ++r)
            least[r] = std::min(least[r], carried[link][r]);
    }
    const auto goodput = [&](std::size_t r) {
        return least[r] * std::pow(1 - risks[r].probability, price);
    };
    std::size_t best = 0;
    for (std::size_t r = 1; r < least.size(); ++r)
        best = goodput(r) > goodput(best) ? r : best;

    rate_row unlimited;
    unlimited.fill(INFINITY);
    load_request request{
        std::vector(count, unlimited), links.begin()->second, limit, symbols, {}
    };
    std::vector<double> expected(count, INFINITY);
    for (const auto& [link, subcarriers] : links) {
        const auto own_margin = margin_at(margin(link), risks[best]);
        for (std::size_t k = 0; k < count; ++k) {
            for (std::size_t index = 0; index < std::size(outcomes); ++index) {
                const float rate = subcarriers[k].rate_at(risks[best], outcomes[index].deviation);
                request.rates[k][index] = std::min(request.rates[k][index], rate - own_margin);
            }
            expected[k] = d_function ? std::min(expected[k], subcarriers[k].rate()) : 0;
        }
    }
    if (d_function)
        request.levels = d_function(expected);
    const auto loader = d_format->has_long_code() ? load_long_code : load_short_code;
    allocation found = loader(*d_format, request);
    request.levels = found.load.levels;
    for (std::size_t k = 0; k < backhauls.size(); ++k)
        (*request.levels)[k] =
            std::uint8_t(std::min<int>(found.load.levels[k], top_level_of(backhauls[k])));
    if (request.levels != found.load.levels)
        found = loader(*d_format, request);

    // A stronger link risks less, and a frame that is not full shows nothing by arriving.
    loss_map losses;
    for (const auto& [link, own] : carried) {
        std::size_t r = 0;
        while (r < best && own[r] < least[best])
            ++r;
        losses[link] = found.is_full ? risks[r].probability : 0;
    }
    return { found.load, losses, ideal > 0 ? std::max(1 - goodput(best) / ideal, 0.0) : 0 };
}

void link_adapter::complete(frame_plan& plan)
{
    const auto best = [&] {
        return allocate_within({ { plan.active, plan.forecasts } }, INFINITY, 0, plan.subcarriers);
    };
    if (d_format->bit_loaded()) {
        auto [load, losses, ageing] = plan.active ? best() : choice{ first_loading(*d_format) };
        // Several relays must be told their classes. One alone can choose when the burst comes.
        if (load.is_long() && (d_format->relays() > 1 || !load.groups.empty())) {
            load.groups.resize(plan.subcarriers.size());
            load.systems = plan.systems;
            load.systems.resize(load.code_rates.size());
        }
        plan.set_load(load);
        note_planned(losses);
    } else if (d_format->has_long_code()) {
        const loading load = best().load;
        plan.set_load(load.is_silent() ? first_loading(*d_format) : load);
    } else if (const mcs_table* table = d_format->mcs()) {
        subcarrier_plan& only = plan.subcarriers[0];
        only.level = d_function ? std::max<int>(d_function({ only.rate })[0], 1)
                                : table->best_level(only.rate, d_format->codewords());
        only.level = std::clamp(top_level_of(only), 1, *only.level);
    }
}

} // namespace gr::cof
