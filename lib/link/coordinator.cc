// SPDX-License-Identifier: GPL-3.0-or-later
#include "coordinator.h"

#include "core/code_ladder.h"

namespace gr::cof {

//! Bits that a new precoder must gain, when late feedback could leave the users disagreeing.
constexpr double worth_changing = 0.1;

coordinator::coordinator(frame_format::sptr format, int lead)
    : d_format(std::move(format)),
      d_lead(lead),
      d_planner(d_format->book(), d_format->code()->alphabet(), d_format->shape())
{
    d_decision.precoders.indices.assign(d_format->lanes(), d_format->book()->neutral());
    d_decision.equations.classes.resize(d_format->lanes() * d_format->relays());
}

const decision& coordinator::decide(frame_number frame, const channel_estimate* const* channels,
                                    bool precoding)
{
    const int users = d_format->users(), relays = d_format->relays(), lanes = d_format->lanes();
    user_set active = 0;
    for (int relay = 0; relay < relays; ++relay)
        active |= channels[relay] ? channels[relay]->active : 0;
    d_decision.precoders.frame = d_decision.equations.frame = frame + d_lead;
    d_decision.equations.active = active;
    d_decision.rate = 0;

    d_gains.assign(relays * users, 0);
    for (int lane = 0; lane < lanes; ++lane) {
        for (int relay = 0; relay < relays; ++relay)
            if (channels[relay] && channels[relay]->active)
                channels[relay]->normalise(lane, users, &d_gains[relay * users]);
        const phase_indices *fixed = precoding ? nullptr : &d_format->book()->neutral(),
                            &last = d_decision.precoders.indices[lane];
        const double kept =
            d_lead && precoding ? d_planner.choose(d_gains.data(), active, &last).rate : -1;
        const plan& chosen = d_planner.choose(d_gains.data(), active, fixed);
        if (chosen.rate < kept + worth_changing)
            d_planner.choose(d_gains.data(), active, &last); // into the same plan
        d_decision.precoders.indices[lane] = chosen.indices;
        for (int relay = 0; relay < relays; ++relay)
            d_decision.equations.classes[lane * relays + relay] = chosen.equations[relay].a;
        d_decision.rate += chosen.rate / lanes;
    }
    if (const code_ladder* ladder = d_format->ladder())
        d_decision.precoders.level = ladder->best_level(d_decision.rate, d_format->codewords());
    return d_decision;
}

} // namespace gr::cof
