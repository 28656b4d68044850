// SPDX-License-Identifier: GPL-3.0-or-later
#include "coordinator.h"

#include "core/code_ladder.h"

namespace gr::cof {

//! Bits that a new precoder must gain, when late feedback could leave the users disagreeing.
constexpr double worth_changing = 0.1;
//! Feedback is stale below the first share of its fresh gain, until it is back above the second.
constexpr double stale_below = 0.15, useful_above = 0.3;

coordinator::coordinator(frame_format::sptr format, int lead)
    : d_format(std::move(format)),
      d_lead(lead),
      d_planner(d_format->book(), d_format->code()->alphabet(), d_format->shape()),
      d_plan(*d_format)
{
}

void coordinator::load_gains(const channel_estimate* const* channels, int lane)
{
    const int users = d_format->users();
    d_gains.assign(d_format->relays() * users, 0);
    for (int relay = 0; relay < d_format->relays(); ++relay)
        if (channels[relay] && channels[relay]->active)
            channels[relay]->normalise(lane, users, &d_gains[relay * users]);
}

void coordinator::choose_ahead(const channel_estimate* const* channels, user_set active)
{
    const phase_indices& neutral = d_format->book()->neutral();
    d_history.push_back(d_history.empty() ? std::vector(d_format->lanes(), neutral)
                                          : d_history.back());
    const bool has_aged = int(d_history.size()) > d_lead;
    double fresh = 0, aged = 0;
    for (int lane = 0; lane < d_format->lanes(); ++lane) {
        load_gains(channels, lane);
        const auto rate_of = [&](const phase_indices& indices) {
            return d_planner.choose(d_gains.data(), active, &indices).rate;
        };
        const double plain = rate_of(neutral), kept = rate_of(d_history.back()[lane]);
        aged += rate_of(d_history.front()[lane]) - plain;
        const choice& best = d_planner.choose(d_gains.data(), active);
        fresh += best.rate - plain;
        if (best.rate > kept + worth_changing)
            d_history.back()[lane] = best.indices;
    }
    if (!has_aged)
        return;
    d_history.pop_front();
    d_fresh_gain += (fresh / d_format->lanes() - d_fresh_gain) / 16;
    d_aged_gain += (aged / d_format->lanes() - d_aged_gain) / 16;
    d_plan.stale = d_fresh_gain > worth_changing &&
                   d_aged_gain < d_fresh_gain * (d_plan.stale ? useful_above : stale_below);
}

const frame_plan& coordinator::decide(frame_number frame, const channel_estimate* const* channels,
                                      bool precoding)
{
    const int relays = d_format->relays(), lanes = d_format->lanes();
    user_set active = 0;
    for (int relay = 0; relay < relays; ++relay)
        active |= channels[relay] ? channels[relay]->active : 0;
    d_plan.frame = frame + d_lead;
    d_plan.active = active;
    d_plan.rate = 0;

    const bool ahead = precoding && d_lead > 0;
    if (ahead)
        choose_ahead(channels, active);
    for (int lane = 0; lane < lanes; ++lane) {
        load_gains(channels, lane);
        const phase_indices* fixed = ahead ? &d_history.back()[lane] : nullptr;
        if (!precoding || d_plan.stale)
            fixed = &d_format->book()->neutral();
        const choice& chosen = d_planner.choose(d_gains.data(), active, fixed);
        d_plan.precode(*d_format, lane, chosen.indices);
        if (const code_ladder* ladder = d_format->ladder())
            d_plan.lanes[lane].level = ladder->best_level(chosen.rate, d_format->codewords());
        for (int relay = 0; relay < relays; ++relay)
            d_plan.equations[lane * relays + relay] = chosen.equations[relay].a;
        d_plan.rate += chosen.rate / lanes;
    }
    return d_plan;
}

} // namespace gr::cof
