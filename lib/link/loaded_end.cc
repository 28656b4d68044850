// SPDX-License-Identifier: GPL-3.0-or-later
#include "loaded_end.h"

#include "core/require.h"

namespace gr::cof {

//! Own frames are kept for so many cycles beyond the leads, which outlasts the relay's queue.
constexpr int cycles_kept = 24;

loaded_end::loaded_end(beacon_cycle cycle, int user)
    : end_station(std::move(cycle), user),
      d_forecaster(d_cycle.downlink(), 1, true, d_cycle.length()),
      d_report(d_uplink.subcarriers())
{
    require(d_uplink.bit_loaded(), "frame must have the modulus auto");
}

void loaded_end::on_note(const reception& received)
{
    const channel_estimate* channel = &received.channel;
    d_forecaster.hear(received.frame, &channel);
    const beacon* message = locked() ? d_follower.preview(received) : nullptr;
    if (!message)
        return;
    while (!d_plans.empty() && !(std::uint32_t(d_plans.front().frame - received.frame) < 256))
        d_plans.pop_front();
    frame_plan& plan = d_plans.emplace_back(message->plan);
    plan.frame = received.frame + message->ahead;
    if (message->slots > 1 && d_user == 1)
        plan.set_load(message->second);
    if (!has_user(plan.active, d_user))
        plan.set_load(first_loading(d_uplink));
}

const frame_plan* loaded_end::plan_of(frame_number frame) const
{
    const auto found = std::find_if(d_plans.rbegin(), d_plans.rend(),
                                    [&](const frame_plan& plan) { return plan.frame == frame; });
    return found == d_plans.rend() ? nullptr : &*found;
}

std::size_t loaded_end::capacity(frame_number frame) const
{
    const frame_plan* plan = plan_of(frame);
    return plan ? plan->load(d_uplink).code(d_uplink.symbols()).capacity() : 0;
}

timed_burst loaded_end::transmit(frame_number frame, const byte_string& packet)
{
    const beacon& message = d_follower.latest();
    d_forecaster.set_prediction(message.predicts);
    d_report.describe(d_forecaster.predict(frame + message.report_ahead));
    d_report.ahead = std::min(d_cycle.cycles_lost(d_downlink, d_lead, message.slots), 255);
    const control_bytes control = d_uplink.is(topology::two_way) ? d_report.pack() : control_bytes();
    d_report.uplink = d_report.downlink = 0;
    if (!capacity(frame))
        return shape(frame, frame_plan(d_uplink), first_loading(d_uplink), nullptr, control);

    while (int(d_sent.size()) > cycles_kept + 2 * (message.ahead + message.report_ahead))
        d_sent.pop_front();
    sent_frame& sent = d_sent.emplace_back(sent_frame{ {}, packet });
    sent.packet.resize(capacity(frame));
    sent.own.erase(d_uplink, frame);
    sent.own.own(d_user);
    sent.own.load = plan_of(frame)->load(d_uplink);
    protect(d_uplink, sent.own.load, packet, sent.own.digits.data());
    std::vector<sample> payload(d_uplink.length());
    encode_payload(d_uplink, sent.own.load, d_user, frame, sent.own.digits.data(), payload.data());
    return shape(frame, *plan_of(frame), sent.own.load, payload.data(), control);
}

std::optional<equation_frame> loaded_end::on_payload(const reception& received, double shift)
{
    const beacon* message = d_follower.hear(received, shift);
    d_beacons += message != nullptr;
    if (!message || !has_user(message->audience, d_user) || !d_uplink.is(topology::two_way))
        return std::nullopt;
    recovery found =
        recover_users(d_downlink, { &d_decoder.decode(received, nullptr)[0] }, 1)[0].value_or(
            recovery());
    d_report.downlink = std::max(d_report.downlink, end_report::parity_code(found.parity_used));
    d_downlink_errors += !found.data;
    if (!found.data)
        return std::nullopt;
    scramble(received.frame, *found.data);
    for (byte_string& bytes : d_readers[message->audience].read(*found.data))
        if (const auto one = record::parse(std::move(bytes)))
            take(*one);
    return std::nullopt;
}

void loaded_end::take(const record& found)
{
    const auto sent = std::find_if(d_sent.rbegin(), d_sent.rend(), [&](const sent_frame& one) {
        return one.own.frame == found.frame;
    });
    const int other = 1 - d_user;
    if (found.kind == record::packets) {
        if (auto packet =
                found.read_packet(other, sent == d_sent.rend() ? byte_string() : sent->packet))
            d_deliveries.emplace_back(found.frame, std::move(packet));
        return;
    }
    const auto equation =
        sent == d_sent.rend() ? std::nullopt : found.read_equation(d_uplink, sent->own.load);
    if (!equation)
        return;
    recovery packet =
        recover_users(d_uplink, { &*equation, &sent->own }, 1u << other)[other].value_or(
            recovery());
    d_report.uplink = std::max(d_report.uplink, end_report::parity_code(packet.parity_used));
    d_deliveries.emplace_back(found.frame, std::move(packet.data));
}

} // namespace gr::cof
