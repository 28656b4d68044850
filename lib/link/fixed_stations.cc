// SPDX-License-Identifier: GPL-3.0-or-later
#include "fixed_stations.h"

#include "core/require.h"

namespace gr::cof {
namespace {

constexpr std::size_t max_queued = 4;

//! Divides each resource block by its first coefficient, so that one digit tells the other.
std::vector<digit> broadcast_digits(const frame_format& uplink, const frame_format& downlink,
                                    const equation_frame& equation)
{
    const ring& alphabet = uplink.code()->alphabet();
    std::vector<digit> digits(downlink.length());
    for (int rb = 0, length = uplink.rb_length(); rb < uplink.rbs(); ++rb) {
        const coefficients& a = equation.a[rb];
        const gaussian first = a[a[0].is_zero()];
        const gaussian factor = alphabet.is_unit(first) ? alphabet.inverse(first) : gaussian();
        const digit* row = &equation.digits[rb * length];
        alphabet.combine(&factor, &row, 1, length, &digits[rb * length]);
        digits[uplink.length() + rb] = alphabet.to_digit(factor * a[1]);
    }
    // What is left over repeats the start, to keep the power even.
    for (int k = uplink.length() + uplink.rbs(), from = 0; k < downlink.length(); ++k)
        digits[k] = digits[from++];
    return digits;
}

} // namespace

void fixed_relay::on_note(const reception& received)
{
    d_answerable = received.frame;
    d_all_heard = std::all_of(received.arrivals.begin(), received.arrivals.end(),
                              [](const arrival& user) { return user.heard; });
    if (!d_all_heard)
        return;
    const channel_estimate* channel = &received.channel;
    d_coordinator.set_lead(d_age);
    d_coordinator.hear(received.frame, &channel);
    d_beacon.plan = d_coordinator.plan(d_coordinator.predict(received.frame + d_age), d_request);
    d_ages.note(d_age);
}

std::optional<equation_frame> fixed_relay::on_payload(const reception& received, double shift)
{
    range(received, shift, 0);
    d_senders = d_all_heard ? all_users(d_uplink.users()) : 0;
    if (d_uplink.shape().scheme == access_scheme::tdma)
        d_senders = d_uplink.senders(received.frame);
    const equation_frame& equation = d_decoder.decode(received, nullptr)[0];
    if (d_queue.size() == max_queued)
        d_queue.pop_front();
    if (d_uplink.is(topology::two_way))
        d_queue.push_back(equation);
    return equation;
}

void fixed_relay::compose(frame_number number, double lead, sample* out)
{
    d_age = 1 + d_cycle.cycles_lost(d_uplink, lead) + d_cycle.cycles_lost(d_downlink, lead);
    d_beacon.together &= d_scheme == scheme::compute;
    d_beacon.senders = d_queue.empty() ? 0 : support(d_queue.front().a[0]);
    std::vector<sample> payload(d_downlink.length());
    if (!d_queue.empty()) {
        d_beacon.equation = d_queue.front().frame;
        encode_payload(d_downlink, {}, 0, number,
                       broadcast_digits(d_uplink, d_downlink, d_queue.front()).data(),
                       payload.data());
        d_queue.pop_front();
    }
    d_cycle.write(number, d_beacon, payload.data(), out);
}

fixed_end::fixed_end(beacon_cycle cycle, int user) : end_station(std::move(cycle), user)
{
    require(!d_uplink.bit_loaded(), "frame must have a fixed modulus");
}

void fixed_end::on_note(const reception& received)
{
    if (locked() && d_follower.preview(received))
        d_answerable = received.frame;
}

std::optional<equation_frame> fixed_end::on_payload(const reception& received, double shift)
{
    const beacon* message = d_follower.hear(received, shift);
    d_beacons += message != nullptr;
    if (!message || !message->senders || !d_uplink.is(topology::two_way))
        return std::nullopt;
    const auto& digits = d_decoder.decode(received, nullptr)[0].digits;
    equation_frame equation;
    equation.erase(d_uplink, message->equation);
    std::copy_n(digits.begin(), d_uplink.length(), equation.digits.begin());
    for (int rb = 0; rb < d_uplink.rbs(); ++rb)
        equation.a[rb] = { gaussian{ has_user(message->senders, 0), 0 },
                             d_uplink.code()->alphabet().from_digit(
                                 digits[d_uplink.length() + rb]) };
    return equation;
}

timed_burst fixed_end::transmit(frame_number frame, const digit* digits) const
{
    std::vector<sample> payload(d_uplink.length());
    encode_payload(d_uplink, {}, d_user, frame, digits, payload.data());
    return shape(frame, d_follower.latest().plan, {}, payload.data());
}

} // namespace gr::cof
