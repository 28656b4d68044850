// SPDX-License-Identifier: GPL-3.0-or-later
#include "loaded_relay.h"

namespace gr::cof {

constexpr user_set both = 3;
//! A record that just fails to fit a burst takes a cycle longer, and is lost with either burst.
constexpr double downlink_share = 0.975, record_overhead = 20;
constexpr double choice_memory = 16, worth_switching = 1.04;

loaded_relay::loaded_relay(beacon_cycle cycle, frame_number first, scheme way, bool predicts)
    : relay_station(std::move(cycle), first, way, predicts),
      d_ends(d_uplink.users(), end(d_uplink.subcarriers())),
      d_can_predict(predicts)
{
    d_beacon.predicts = predicts;
    if (way == scheme::xored)
        d_second.emplace(d_cycle.uplink(), 1, predicts, cycle_length());
}

void loaded_relay::set_prediction(bool on)
{
    d_beacon.predicts = on && d_can_predict;
    for (const user_set users : { 1, 2 })
        planner_of(users).set_prediction(on);
}

coordinator& loaded_relay::planner_of(user_set users)
{
    return d_second && users == 2 ? *d_second : d_coordinator;
}

void loaded_relay::on_note(const reception& received)
{
    const channel_estimate* channel = &received.channel;
    planner_of(channel->active).hear(received.frame, &channel);
    if (!d_second || channel->active == 2)
        d_answerable = received.frame;
    for (std::size_t user = 0; user < received.arrivals.size(); ++user) {
        const auto report = end_report::parse(received.arrivals[user].control, d_uplink.subcarriers());
        if (!report)
            continue;
        d_ends[user].ahead = report->ahead;
        d_ends[user].forecasts = report->forecasts();
        if (report->downlink)
            d_ends[user].downlink.note(end_report::parity_of(report->downlink));
        if (report->uplink)
            d_coordinator.note_parity_used(both, end_report::parity_of(report->uplink), 2);
    }
}

std::optional<equation_frame> loaded_relay::on_payload(const reception& received, double shift)
{
    user_set heard = 0;
    for (std::size_t user = 0; user < received.arrivals.size(); ++user)
        heard |= user_set(received.arrivals[user].heard) << user;
    range(received, shift, d_second && heard == 2);
    const equation_frame& equation = d_decoder.decode(received, nullptr)[0];
    d_senders = 0;
    for (int user = 0; user < d_uplink.users(); ++user)
        d_senders |=
            user_set(has_user(received.channel.active, user) && !received.loads[user].is_silent())
            << user;
    if (!d_senders)
        return std::nullopt;
    if (!d_uplink.is(topology::two_way))
        return equation;
    if (d_senders == both) {
        d_queues[both].put(record::of_equation(d_uplink, equation));
        return equation;
    }
    const int user = d_senders == 2;
    const recovery found =
        recover_users(d_uplink, { &equation }, d_senders)[user].value_or(recovery());
    // An end that missed its plan leaves the other with levels that were not meant for that.
    if (!d_beacon.together)
        planner_of(d_senders).note_parity_used(d_senders, found.parity_used);
    if (d_unpaired != received.frame)
        pair_packets();
    d_unpaired = received.frame;
    d_packets[user] = found.data.value_or(byte_string());
    if (!d_second || user == 1)
        pair_packets();
    return equation;
}

void loaded_relay::pair_packets()
{
    const user_set audience = (d_packets[1].empty() ? 0 : 1) + (d_packets[0].empty() ? 0 : 2);
    if (audience)
        d_queues[d_second || d_beacon.together ? both : audience].put(
            record::of_packets(d_unpaired, d_packets[0], d_packets[1]));
    d_packets[0].clear(), d_packets[1].clear();
}

loading loaded_relay::load_downlink(user_set audience, byte_limit limit, bool* is_full) const
{
    std::vector<listener> listeners;
    for (int user = 0; user < 2; ++user)
        if (has_user(audience, user))
            listeners.push_back({ d_ends[user].forecasts, d_ends[user].downlink.margin() });
    return choose_loading(d_downlink, listeners, limit, is_full);
}

byte_limit loaded_relay::room_for(user_set audience, bool with_parity) const
{
    if (!d_uplink.is(topology::two_way))
        return {};
    const double capacity = double(d_capacities[audience]),
                 excess = std::max(double(d_queues[audience].backlog()) - capacity, 0.0);
    return { downlink_share * capacity - record_overhead - with_parity * d_uplink.rbs() / 8.0 -
                 excess / 2,
             with_parity };
}

double loaded_relay::net_bytes(const frame_plan& plan) const
{
    return double(plan.load(d_uplink).code(d_uplink.symbols()).capacity());
}

void loaded_relay::plan_uplink(frame_number frame)
{
    const auto plan_for = [&](const predicted_csi& sight, user_set senders, byte_limit limit) {
        request wanted = d_request;
        wanted.senders = senders, wanted.limit = limit;
        return planner_of(senders).plan(sight, wanted);
    };
    if (d_second) {
        const byte_limit limit = room_for(both, false);
        d_beacon.second = plan_for(d_second->predict(frame), 2, limit).load(d_uplink);
        d_beacon.plan = plan_for(d_coordinator.predict(frame), 1, limit);
        d_beacon.plan.active = both;
        d_beacon.together = false;
        return;
    }
    const predicted_csi& sight = d_coordinator.predict(frame);
    const int users = d_uplink.users();
    const user_set turn = 1u << frame % users;
    d_beacon.together = d_beacon.ranged && d_scheme == scheme::compute;
    if (!d_beacon.together || !d_uplink.is(topology::two_way)) {
        d_beacon.plan = plan_for(sight, d_beacon.together ? all_users(users) : turn,
                                 room_for(both & ~turn, false));
        return;
    }
    const frame_plan together = plan_for(sight, both, room_for(both, true)),
                     alone = plan_for(sight, turn, room_for(both & ~turn, false));
    d_bytes_together += (2 * net_bytes(together) - d_bytes_together) / choice_memory;
    d_bytes_in_turns += (net_bytes(alone) - d_bytes_in_turns) / choice_memory;
    d_prefers_turns = d_prefers_turns ? d_bytes_together < worth_switching * d_bytes_in_turns
                                      : d_bytes_in_turns > worth_switching * d_bytes_together;
    d_beacon.together = !d_prefers_turns;
    d_beacon.plan = d_prefers_turns ? alone : together;
}

void loaded_relay::compose(frame_number number, double lead, sample* out)
{
    const bool forwards = d_uplink.is(topology::two_way);
    d_beacon.ranged = d_beacon.together;
    d_beacon.report_ahead = std::min(1 + d_cycle.cycles_lost(d_uplink, lead, d_beacon.slots), 255);
    d_beacon.ahead = std::min(forwards ? std::max(d_ends[0].ahead, d_ends[1].ahead)
                                       : d_cycle.cycles_lost(d_downlink, lead),
                              255);
    for (user_set audience = 1; audience <= both && forwards; ++audience)
        d_capacities[audience] = load_downlink(audience).code(d_downlink.symbols()).capacity();
    plan_uplink(number + d_beacon.ahead);
    if (net_bytes(d_beacon.plan) > 0)
        d_ages.note(frames_ahead(d_beacon.plan.frame, d_beacon.plan.sounded));

    // What is for both ends goes first, and then what is for the end that was not served last.
    const user_set next = d_beacon.audience == 1 ? 2 : 1;
    d_beacon.audience = 0;
    for (const user_set audience : { both & ~next, next, both })
        d_beacon.audience =
            d_queues[audience].backlog() && d_capacities[audience] ? audience : d_beacon.audience;
    loading load = first_loading(d_downlink);
    bool full = false;
    std::vector<sample> payload(d_downlink.length());
    if (record_queue& queue = d_queues[d_beacon.audience]; d_beacon.audience) {
        load = load_downlink(d_beacon.audience, { double(queue.backlog()) }, &full);
        byte_string bytes = queue.fill(load.code(d_downlink.symbols()).capacity());
        scramble(number, bytes);
        std::vector<digit> digits(d_downlink.length());
        protect(d_downlink, load, bytes, digits.data());
        encode_payload(d_downlink, load, 0, number, digits.data(), payload.data());
    }
    for (int user = 0; user < 2 && forwards; ++user)
        if (has_user(d_beacon.audience, user) || !d_beacon.audience)
            d_ends[user].downlink.planned(full);
    d_cycle.write(number, d_beacon, payload.data(), out, load);
}

} // namespace gr::cof
