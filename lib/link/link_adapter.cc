// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_adapter.h"

#include <algorithm>

#include "core/mcs_table.h"
#include "core/require.h"

namespace gr::cof {
namespace {

//! The outer loop aims at this share of the parity in use. Its steps are in bits.
constexpr double target_parity_used = 0.4, loop_gain = 0.02, step_after_loss = 0.12;
//! The share of the long code's frames that it aims to lose. On a two-way link each loss costs a
//! repeat in both hops, and the second hop has one user.
constexpr double target_loss = 0.015, two_way_target_loss = 0.005;
constexpr double least_margin = -0.5, most_margin = 10;
//! In frames: the memory of how full they were, and the time in which a margin relaxes.
constexpr double full_memory = 4, margin_memory = 300, unused_memory = 40;

} // namespace

double link_adapter::margin(user_set link) const
{
    return d_loops.count(link) ? d_loops.at(link).margin : usual_margin;
}

void link_adapter::note_parity_used(user_set link, double parity_used, int reports)
{
    outer_loop& loop = d_loops[link];
    // The long code fails without warning, so its loop aims at a share of frames lost.
    const bool has_two_hops = d_format->shape().two_way || d_format->users() == 1;
    const double loss = has_two_hops ? two_way_target_loss : target_loss;
    const double after_success = d_format->has_long_code()
                                     ? -step_after_loss * loss
                                     : loop_gain * (parity_used - target_parity_used);
    double step = parity_used > 1 ? step_after_loss : after_success;
    if (step < 0)
        step *= loop.full_share;
    loop.margin = std::clamp(loop.margin + step / reports, least_margin, most_margin);
}

void link_adapter::note_planned(user_set link, bool is_full)
{
    outer_loop& loop = d_loops[link];
    loop.full_share += ((is_full ? 1 : 0) - loop.full_share) / full_memory;
    // With nothing sent, nothing would ever show that things got better.
    loop.margin += (usual_margin - loop.margin) / margin_memory;
}

void link_adapter::note_unused(user_set link)
{
    double& margin = d_loops[link].margin;
    margin += std::min(usual_margin - margin, 0.0) / unused_memory;
}

allocation link_adapter::allocate(const forecast_map& links, double limit, int used) const
{
    if (!d_format->mcs())
        return { { {}, 0, d_format->symbols() }, true };
    std::vector<link_forecast> forecasts;
    for (const auto& [link, subcarriers] : links) {
        require(int(subcarriers.size()) == d_format->subcarriers(), "a forecast is incomplete");
        forecasts.push_back({ subcarriers, margin(link) });
    }
    std::optional<byte_string> given;
    if (d_function) {
        std::vector<double> rates(d_format->subcarriers(), INFINITY);
        for (const link_forecast& link : forecasts)
            for (std::size_t k = 0; k < rates.size(); ++k)
                rates[k] = std::min(rates[k], link.subcarriers[k].rate());
        given = d_function(rates);
    }
    const auto load = d_format->has_long_code() ? load_long_code : load_short_code;
    return load(*d_format, forecasts, { limit, used, given });
}

static int top_level_of(const subcarrier_plan& own)
{
    return int(std::min<double>(own.backhaul, max_level));
}

allocation link_adapter::allocate(const frame_plan& plan) const
{
    const allocation free = allocate({ { plan.active, plan.forecasts } });
    byte_string levels = free.load.levels;
    for (std::size_t k = 0; k < levels.size(); ++k)
        levels[k] = std::uint8_t(std::min<int>(levels[k], top_level_of(plan.subcarriers[k])));
    if (levels == free.load.levels)
        return free;
    const auto load = d_format->has_long_code() ? load_long_code : load_short_code;
    return load(*d_format, { { plan.forecasts, margin(plan.active) } }, { INFINITY, 0, levels });
}

void link_adapter::complete(frame_plan& plan)
{
    if (d_format->bit_loaded()) {
        allocation chosen = plan.active ? allocate(plan) : allocation{ first_loading(*d_format) };
        // Several relays must be told their classes. One alone can choose when the burst comes.
        if (chosen.load.is_long() && (d_format->relays() > 1 || !chosen.load.groups.empty())) {
            chosen.load.groups.resize(plan.subcarriers.size());
            chosen.load.systems = plan.systems;
            chosen.load.systems.resize(chosen.load.code_rates.size());
        }
        plan.set_load(chosen.load);
        note_planned(plan.active, chosen.is_full);
    } else if (d_format->has_long_code()) {
        const loading load = allocate(plan).load;
        plan.set_load(load.is_silent() ? first_loading(*d_format) : load);
    } else if (const mcs_table* table = d_format->mcs()) {
        subcarrier_plan& only = plan.subcarriers[0];
        only.level = d_function ? std::max<int>(d_function({ only.rate })[0], 1)
                                : table->best_level(only.rate, d_format->codewords());
        only.level = std::clamp(top_level_of(only), 1, *only.level);
    }
}

} // namespace gr::cof
