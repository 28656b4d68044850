// SPDX-License-Identifier: GPL-3.0-or-later
#include "feedback_faults.h"

namespace gr::cof {

feedback_faults::feedback_faults(frame_format::sptr format, double errors, double loss, int delay,
                                 std::uint64_t seed)
    : d_format(std::move(format)),
      d_errors(errors),
      d_loss(loss),
      d_seed(seed),
      d_under_way(delay, frame_plan(*d_format)),
      d_held(*d_format)
{
}

void feedback_faults::garble(frame_plan& plan, int user, random_stream& random) const
{
    const codebook& book = *d_format->book();
    for (subcarrier_plan& own : plan.subcarriers) {
        std::int32_t index = own.indices[user];
        for (int bit = 0; bit < book.bits(); ++bit)
            index ^= (random.uniform() < d_errors) << bit;
        index %= book.size(user);
        own.weights[user] *=
            sample(book.weight(user, index) / book.weight(user, own.indices[user]));
        own.indices[user] = index;
    }
}

user_set feedback_faults::apply(frame_plan& plan)
{
    d_under_way.push_back(plan);
    frame_plan& arrived = d_under_way.front();
    user_set missed = 0;
    for (int user = 0; user < d_format->users(); ++user) {
        random_stream random(purpose::feedback, { d_seed, plan.frame, std::uint64_t(user) });
        if (random.uniform() < d_loss)
            missed |= 1u << user;
        garble(arrived, user, random);
        for (std::size_t k = 0; k < plan.subcarriers.size(); ++k) {
            const subcarrier_plan from = (has_user(missed, user) ? d_held : arrived).subcarriers[k];
            for (subcarrier_plan* to : { &d_held.subcarriers[k], &plan.subcarriers[k] }) {
                to->indices[user] = from.indices[user];
                to->weights[user] = from.weights[user];
                to->ramps[user] = from.ramps[user];
            }
        }
    }
    d_under_way.pop_front();
    return missed;
}

} // namespace gr::cof
