// SPDX-License-Identifier: GPL-3.0-or-later
#include "clock_follower.h"

#include "core/random.h"

namespace gr::cof {
namespace {

constexpr int beacons_to_lock = 3, cycles_to_lose = 10;
constexpr double max_jump = 8; // samples
//! Multipath taps move a beacon's start by a sample or so, which the smooth clock must not follow.
constexpr double wobble = 1.5;
constexpr int smoothing = 32, jumps_to_believe = 3; // beacons
//! A carrier that is off by this many radians a cycle is more than fading.
constexpr double far_off = 1;
//! What the phase, frequency and drift may wander by in a cycle.
constexpr double wander[3] = { 1e-3, 1e-3, 3e-4 };

} // namespace

clock_follower::clock_follower(const beacon_cycle& cycle, int user)
    : d_cycle(cycle), d_user(user), d_length(cycle.length()), d_beacon(*cycle.uplink())
{
}

double clock_follower::local_time(double samples) const
{
    const double roughly = samples * (1 - frequency() / d_cycle.carrier_radians());
    return d_start + samples * (1 + d_skew) -
           turned(roughly / d_length) / d_cycle.carrier_radians();
}

void clock_follower::predict(double cycles)
{
    const auto advance = [cycles](vector& x) {
        x[0] += (x[1] + x[2] * cycles / 2) * cycles;
        x[1] += x[2] * cycles;
    };
    advance(d_state);
    for (int side = 0; side < 2; ++side) {
        std::for_each(d_covariance.begin(), d_covariance.end(), advance);
        for (int i = 0; i < 3; ++i)
            for (int j = 0; j < i; ++j)
                std::swap(d_covariance[i][j], d_covariance[j][i]);
    }
    for (int k = 0; k < 3; ++k)
        d_covariance[k][k] += wander[k] * wander[k] * cycles;
}

void clock_follower::update(const vector& weights, double surprise, double variance)
{
    vector gain{};
    for (int i = 0; i < 3; ++i) {
        for (int j = 0; j < 3; ++j)
            gain[i] += d_covariance[i][j] * weights[j];
        variance += weights[i] * gain[i];
    }
    for (int i = 0; i < 3; ++i) {
        d_state[i] += gain[i] * surprise / variance;
        for (int j = 0; j < 3; ++j)
            d_covariance[i][j] -= gain[i] * gain[j] / variance;
    }
}

const beacon* clock_follower::preview(const reception& received)
{
    const int cycles = frames_ahead(received.frame, d_frame);
    auto message =
        received.arrivals.empty() ? std::nullopt : d_cycle.parse(received.arrivals[0].control);
    if (!message || cycles <= 0 || cycles > cycles_to_lose || message->slots != d_beacon.slots)
        return nullptr;
    return &(d_beacon = std::move(*message));
}

const beacon* clock_follower::hear(const reception& received, double shift)
{
    if (received.arrivals.empty() || !(received.arrivals[0].snr > 1))
        return nullptr;
    const arrival& heard = received.arrivals[0];
    auto message = d_cycle.parse(heard.control);
    if (!message)
        return nullptr;
    const bool smooth = d_cycle.uplink()->bit_loaded();
    double start = heard.start + shift;
    const double time = heard.time + shift;
    const int cycles = frames_ahead(received.frame, d_frame);
    const bool jumped = !(std::abs(start - local_time(cycles * d_length)) <= max_jump);
    d_jumps = jumped ? d_jumps + 1 : 0;
    if (d_agreeing == 0 || cycles <= 0 || cycles > cycles_to_lose ||
        message->slots != d_beacon.slots ||
        d_jumps >= (smooth && d_agreeing == beacons_to_lock ? jumps_to_believe : 1)) {
        d_agreeing = d_heard = d_jumps = 0;
        d_length = d_cycle.length(message->slots);
        d_state = { heard.phase, heard.frequency * d_length, 0 };
        d_covariance = { { { 100, 0, 0 }, { 0, 1, 0 }, { 0, 0, 0.01 } } };
        d_late = d_skew = 0;
    }
    if (smooth)
        start = follow_smoothly(heard, start, time, cycles);
    else
        follow_closely(heard, start, time);
    d_state[0] = std::remainder(d_state[0], 2 * pi);
    d_agreeing = std::min(d_agreeing + 1, beacons_to_lock);
    d_frame = received.frame, d_start = start, d_time = time;
    d_beacon = std::move(*message);
    return &d_beacon;
}

double clock_follower::follow_smoothly(const arrival& heard, double start, double time, int cycles)
{
    const double seen = heard.frequency * d_length;
    d_heard = std::min(d_heard + 1, smoothing);
    if (d_heard == 1) {
        d_rough = seen;
        return start;
    }
    const double expected = local_time(cycles * d_length), error = d_jumps ? 0 : start - expected;
    d_state[0] += turned((time - d_time) / d_length);
    d_rough += (seen - d_rough) / d_heard;
    const double off = d_rough - d_state[1];
    d_state[1] += off * (d_agreeing < beacons_to_lock
                             ? 1
                             : std::min(1.0 / smoothing + std::pow(off / far_off, 2), 1.0));
    if (d_agreeing < beacons_to_lock)
        return expected + error / d_heard;
    d_late += (error - d_late) / (smoothing / 2);
    const double pull = (d_late - std::clamp(d_late, -wobble, wobble)) / (smoothing / 2);
    d_late -= pull;
    d_skew += (pull / smoothing / d_length - d_skew / (32 * smoothing)) / cycles;
    return expected + pull;
}

void clock_follower::follow_closely(const arrival& heard, double start, double time)
{
    if (d_agreeing)
        predict((time - d_time) / d_length);
    // Two symbols give the phase, and the pilots' spread over the payload the frequency.
    const frame_format& format = *d_cycle.downlink();
    const double body = format.wave().size().payload / d_length;
    const double phase_variance = 1 / (4.0 * format.subcarriers() * heard.snr),
                 frequency_variance = 2 * phase_variance / (body * body);
    const double middle = (start + format.samples() - time) / d_length - body / 2;
    const double off_tune = heard.frequency * d_length - d_state[1] - middle * d_state[2];
    // A surprise far beyond the noise is a jump, which says nothing of the past.
    if (off_tune * off_tune > 16 * (d_covariance[1][1] + frequency_variance))
        for (int k = 1; k < 3; ++k)
            d_covariance[k][k] += off_tune * off_tune;
    update({ 0, 1, middle }, off_tune, frequency_variance);
    const double off_phase = std::remainder(heard.phase - d_state[0], 2 * pi);
    if (off_phase * off_phase > 16 * (d_covariance[0][0] + phase_variance))
        d_covariance[0][0] += 100;
    update({ 1, 0, 0 }, off_phase, phase_variance);
}

bool clock_follower::locked(double now) const
{
    return d_agreeing == beacons_to_lock && now - d_start < (cycles_to_lose + 1) * d_length;
}

double clock_follower::offset() const
{
    return d_cycle.uplink_start(d_beacon.slots > 1 ? d_user : 0);
}

double clock_follower::start_of(frame_number frame) const
{
    return local_time(frames_ahead(frame, d_frame) * d_length + offset()) -
           d_beacon.corrections[d_user].timing;
}

frame_number clock_follower::frame_after(double time) const
{
    const double first = start_of(d_frame);
    return d_frame + frame_number(std::int64_t(std::ceil((time - first) / d_length)));
}

std::optional<departure> clock_follower::plan(frame_number frame) const
{
    if (!d_beacon.allows(d_user, d_cycle.uplink()->users(), frame))
        return std::nullopt;
    const correction& asked = d_beacon.corrections[d_user];
    const double start = start_of(frame);
    // The burst has one frequency: the true one at its middle, where the phases then agree.
    const double half = d_cycle.uplink()->samples() / 2.0,
                 middle = (start + half - d_time) / d_length;
    const double frequency = (d_state[1] + d_state[2] * middle) / d_length,
                 sent = frequency - asked.frequency;
    return departure{ start, 1 / (1 - frequency / d_cycle.carrier_radians()),
                      d_state[0] + turned(middle) - sent * half, sent };
}

} // namespace gr::cof
