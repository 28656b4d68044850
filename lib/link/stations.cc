// SPDX-License-Identifier: GPL-3.0-or-later
#include "stations.h"

#include "core/require.h"
#include "dsp/resample.h"
#include "fixed_stations.h"
#include "loaded_relay.h"

#include <utility>

namespace gr::cof {

//! A burst that has less than this share of its lead left is not made.
constexpr double last_share = 0.25;

station::station(beacon_cycle cycle, bool hears_beacons)
    : d_cycle(std::move(cycle)),
      d_uplink(*d_cycle.uplink()),
      d_downlink(*d_cycle.downlink()),
      d_decoder(hears_beacons ? d_cycle.downlink() : d_cycle.uplink(), 0),
      d_antennas(hears_beacons ? d_downlink : d_uplink)
{
    require(d_uplink.shape().equations() == 1,
            "frame must have one relay, which sends the beacon and decodes one equation");
}

void station::skip_to(std::int64_t time)
{
    d_antennas.interrupt();
    d_shift += time - std::exchange(d_now, time);
}

std::vector<equation_frame> station::receive(const sample* const* in, std::size_t count)
{
    using event = demodulator::event;
    std::vector<equation_frame> equations;
    d_now += std::int64_t(count);
    for (std::size_t at = 0;;) {
        const event found = d_antennas.push(in, at, count);
        if (found == event::none)
            return equations;
        if (found == (d_uplink.bit_loaded() ? event::control : event::sounding))
            on_note(d_antennas.current());
        if (found != event::payload)
            continue;
        if (auto equation = on_payload(d_antennas.current(), double(d_shift)))
            equations.push_back(std::move(*equation));
    }
}

std::unique_ptr<relay_station> relay_station::make(beacon_cycle cycle, frame_number first,
                                                   scheme way, bool predicts)
{
    const frame_format& uplink = *cycle.uplink();
    require(way != scheme::xored || (uplink.bit_loaded() && uplink.is(topology::two_way)),
            "xor needs a two-way frame with the modulus auto, at every node");
    if (way == scheme::compute && uplink.shape().scheme == access_scheme::tdma)
        way = scheme::plain;
    if (uplink.bit_loaded())
        return std::make_unique<loaded_relay>(std::move(cycle), first, way, predicts);
    return std::make_unique<fixed_relay>(std::move(cycle), first, way, predicts);
}

relay_station::relay_station(beacon_cycle cycle, frame_number first, scheme way, bool predicts)
    : station(std::move(cycle), false),
      d_scheme(way),
      d_ranging(d_uplink.users(), 1, d_uplink.bit_loaded()),
      d_coordinator(d_cycle.uplink(), 1, predicts, d_cycle.length(way == scheme::xored ? 2 : 1)),
      d_beacon(d_uplink),
      d_first(first)
{
    d_beacon.slots = way == scheme::xored ? 2 : 1;
}

void relay_station::range(const reception& received, double shift, int slot)
{
    const std::int64_t present = now() / cycle_length(),
                       cycle =
                           present + frames_ahead(received.frame, frame_number(d_first + present));
    d_ranging.hear(received, received.frame,
                   double(cycle * cycle_length() + d_cycle.uplink_start(slot)) - shift);
}

std::optional<timed_burst> relay_station::next(double lead)
{
    const double length = cycle_length(), earliest = double(now()) + last_share * lead;
    if (!d_next || double(*d_next) * length < earliest ||
        double(*d_next - 2) * length > double(now()) + lead) {
        d_missed += d_next.has_value();
        d_next = std::int64_t(std::ceil(earliest / length));
    }
    const auto number = frame_number(d_first + *d_next);
    if (double(*d_next) * length > double(now()) + lead && d_answerable != number - 1)
        return std::nullopt;
    // The ends' leads may be longer than ours.
    d_ranging.set_delay(std::max(2 * int(std::ceil(lead / length)) + 1,
                                 d_beacon.ahead + d_beacon.report_ahead + 4));
    d_ranging.advise(d_beacon);
    timed_burst burst{ (*d_next)++ * cycle_length(), std::vector<sample>(d_downlink.samples()) };
    compose(number, lead, burst.samples.data());
    return burst;
}

end_station::end_station(beacon_cycle cycle, int user)
    : station(std::move(cycle), true),
      d_user(user),
      d_follower(d_cycle, user),
      d_other_format(d_cycle.other_downlink()),
      d_other(d_other_format->wave().make_demodulator())
{
    require_range("user", user, 0, d_uplink.users() - 1);
}

std::vector<equation_frame> end_station::receive(const sample* const* in, std::size_t count)
{
    for (const sample *next = in[0], *end = next + count; next != end && !locked();)
        d_other->push(next, end);
    return station::receive(in, count);
}

unsigned end_station::other_version() const
{
    return locked() ? 0 : std::max(station::other_version(), version_of(d_other->rejected()));
}

std::optional<frame_number> end_station::due(double lead)
{
    d_lead = lead;
    if (!locked())
        return d_next = std::nullopt;
    const frame_number first = d_follower.frame_after(double(now()) + last_share * lead);
    if (!d_next || frames_ahead(*d_next, first) < 0 ||
        frames_ahead(*d_next, d_follower.frame_after(double(now()) + lead)) > 256) {
        d_missed += d_next.has_value();
        d_next = first;
    }
    while (d_follower.start_of(*d_next) <= double(now()) + lead || has_plan(*d_next))
        if (const frame_number frame = (*d_next)++; d_follower.plan(frame))
            return frame;
    return std::nullopt;
}

timed_burst end_station::shape(frame_number frame, const frame_plan& plan, const loading& load,
                               const sample* payload, const control_bytes& control) const
{
    const departure leaving = d_follower.plan(frame).value();
    const auto& wave = static_cast<const ofdm_waveform&>(d_uplink.wave());
    const int length = payload ? d_uplink.samples()
                               : wave.preamble() + (wave.first_pilot(0) + 1) * wave.symbol_length(),
              margin = 4 * resample_reach + int(std::abs(leaving.step - 1) * length);
    std::vector<sample> ideal(d_uplink.samples() + 2 * margin), burst(length);
    wave.write_header(d_user, frame, {}, &ideal[margin]);
    plan.write_payload(d_uplink, d_user, load, payload, &ideal[margin + wave.size().header], control);

    const double first = std::floor(leaving.start);
    add_resampled(
        &ideal[margin],
        sweep{ 0, leaving.step, leaving.phase, leaving.frequency }.after(first - leaving.start), 1,
        1, burst.data(), length);
    return { std::int64_t(first), std::move(burst) };
}

} // namespace gr::cof
