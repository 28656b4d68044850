// SPDX-License-Identifier: GPL-3.0-or-later
#include "stations.h"

#include "core/require.h"
#include "dsp/resample.h"

#include <utility>

namespace gr::cof {
namespace {

constexpr std::size_t max_queued = 4;

//! Divides each cell by its first coefficient, so that one digit tells the other.
std::vector<digit> broadcast_digits(const frame_format& uplink, const frame_format& downlink,
                                    const equation_frame& equation)
{
    const ring& alphabet = uplink.code()->alphabet();
    std::vector<digit> digits(downlink.length());
    for (int cell = 0, length = uplink.cell_length(); cell < uplink.cells(); ++cell) {
        const coefficients& a = equation.a[cell];
        const gaussian first = a[a[0].is_zero()];
        const gaussian factor = alphabet.is_unit(first) ? alphabet.inverse(first) : gaussian();
        const digit* row = &equation.digits[cell * length];
        alphabet.combine(&factor, &row, 1, length, &digits[cell * length]);
        digits[uplink.length() + cell] = alphabet.to_digit(factor * a[1]);
    }
    // What is left over repeats the start, to keep the power even.
    for (int k = uplink.length() + uplink.cells(), from = 0; k < downlink.length(); ++k)
        digits[k] = digits[from++];
    return digits;
}

} // namespace

station::station(beacon_cycle cycle, bool hears_beacons)
    : d_cycle(std::move(cycle)),
      d_uplink(*d_cycle.uplink()),
      d_decoder(hears_beacons ? d_cycle.downlink() : d_cycle.uplink(), 0),
      d_demodulator((hears_beacons ? *d_cycle.downlink() : d_uplink).wave().make_demodulator())
{
    require(!d_uplink.is(topology::coordinated),
            "frame must have one relay, which sends the beacon");
}

void station::skip_to(std::int64_t time)
{
    d_demodulator->interrupt();
    d_shift += time - std::exchange(d_now, time);
}

std::vector<equation_frame> station::receive(const sample* in, std::size_t count)
{
    std::vector<equation_frame> equations;
    d_now += std::int64_t(count);
    for (const sample* end = in + count;;) {
        const auto event = d_demodulator->push(in, end);
        if (event == demodulator::event::none)
            return equations;
        if (event == demodulator::event::sounding)
            on_sounding(d_demodulator->current());
        else if (auto equation = on_payload(d_demodulator->current(), double(d_shift)))
            equations.push_back(std::move(*equation));
    }
}

relay_station::relay_station(beacon_cycle cycle, frame_number first, int delay, bool plain)
    : station(std::move(cycle), false),
      d_first(first),
      d_plain(plain),
      d_ranging(d_uplink.users(), delay),
      d_coordinator(d_cycle.uplink(), delay),
      d_beacon(d_uplink)
{
}

void relay_station::on_sounding(const reception& received)
{
    d_all_heard = std::all_of(received.arrivals.begin(), received.arrivals.end(),
                              [](const arrival& user) { return user.heard; });
    if (!d_all_heard)
        return;
    const channel_estimate* channel = &received.channel;
    d_beacon.plan = d_coordinator.decide(received.frame, &channel, d_precoding);
}

std::optional<equation_frame> relay_station::on_payload(const reception& received, double shift)
{
    const std::int64_t present = now() / d_cycle.length();
    const std::int64_t cycle =
        present + frames_ahead(received.frame, frame_number(d_first + present));
    d_ranging.hear(received, received.frame,
                   double(cycle * d_cycle.length() + d_cycle.uplink_start()) - shift);
    const equation_frame& equation = d_decoder.decode(received, nullptr);
    if (d_queue.size() == max_queued)
        d_queue.pop_front();
    if (d_uplink.is(topology::two_way))
        d_queue.push_back(equation);
    return equation;
}

std::vector<sample> relay_station::transmit(std::int64_t cycle)
{
    const frame_format& downlink = *d_cycle.downlink();
    const auto number = frame_number(d_first + cycle);
    d_ranging.advise(d_beacon);
    d_beacon.together &= !d_plain;
    d_beacon.senders = d_queue.empty() ? 0 : support(d_queue.front().a[0]);
    std::vector<sample> payload(downlink.length()), burst(downlink.samples());
    if (!d_queue.empty()) {
        d_beacon.equation = d_queue.front().frame;
        downlink.code()->encode(broadcast_digits(d_uplink, downlink, d_queue.front()).data(),
                                payload.data(), downlink.codewords(), 0, downlink.position(number));
        d_queue.pop_front();
    }
    d_cycle.write(number, d_beacon, payload.data(), burst.data());
    return burst;
}

end_station::end_station(beacon_cycle cycle, int user)
    : station(std::move(cycle), true), d_user(user), d_follower(d_cycle, user)
{
    require_range("user", user, 0, d_uplink.users() - 1);
}

std::optional<equation_frame> end_station::on_payload(const reception& received, double shift)
{
    const beacon* message = d_follower.hear(received, shift);
    d_beacons += message != nullptr;
    if (!message || !message->senders || !d_uplink.is(topology::two_way))
        return std::nullopt;
    const auto& digits = d_decoder.decode(received, nullptr).digits;
    equation_frame equation;
    equation.erase(d_uplink, message->equation);
    std::copy_n(digits.begin(), d_uplink.length(), equation.digits.begin());
    for (int cell = 0; cell < d_uplink.cells(); ++cell)
        equation.a[cell] = { gaussian{ has_user(message->senders, 0), 0 },
                             d_uplink.code()->alphabet().from_digit(
                                 digits[d_uplink.length() + cell]) };
    return equation;
}

std::pair<std::int64_t, std::vector<sample>> end_station::transmit(frame_number frame,
                                                                   const digit* digits) const
{
    const departure plan = d_follower.plan(frame).value();
    const waveform& wave = d_uplink.wave();
    const int length = d_uplink.samples(),
              margin = 4 * resample_reach + int(std::abs(plan.step - 1) * length);
    std::vector<sample> payload(d_uplink.length()), ideal(length + 2 * margin), burst(length);
    d_uplink.code()->encode(digits, payload.data(), d_uplink.codewords(), d_user,
                            d_uplink.position(frame));
    wave.write_head(d_user, frame, {}, &ideal[margin]);
    d_follower.latest().plan.write_body(d_uplink, d_user, 0, payload.data(),
                                        &ideal[margin + wave.size().head]);

    const double first = std::floor(plan.start);
    add_resampled(&ideal[margin],
                  sweep{ 0, plan.step, plan.phase, plan.frequency }.after(first - plan.start), 1, 1,
                  burst.data(), length);
    return { std::int64_t(first), std::move(burst) };
}

} // namespace gr::cof
