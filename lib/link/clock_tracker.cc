// SPDX-License-Identifier: GPL-3.0-or-later
#include "clock_tracker.h"

#include "core/random.h"

#include <algorithm>

namespace gr::cof {
namespace {

constexpr int beacons_to_lock = 3, cycles_to_lose = 10;
//! A beacon that is more than half the usual cyclic prefix off is a jump. Three are a new relay.
constexpr double max_jump = 8;
constexpr int jumps_to_believe = 3;
//! Multipath moves a beacon's start by a sample or so, which the clock must not follow.
constexpr double dead_zone = 1.5;
//! In beacons. A second of them averages out the Doppler shift of people who walk.
constexpr int frequency_memory = 32, timing_memory = 16, skew_memory = 1024;
//! A carrier that is off by this many radians a cycle is more than fading, and is followed at once.
constexpr double far_off = 1;
//! The share of a phase error that the PLL takes for a frequency error.
constexpr double pll_gain = 0.5;

} // namespace

double clock_tracker::local_time(double samples) const
{
    const double clock_error = frequency() / d_cycle.carrier_radians();
    return d_start + samples * (1 + d_skew - clock_error * (1 - clock_error));
}

bool clock_tracker::preview(frame_number frame, const beacon& message)
{
    const int cycles = frames_ahead(frame, d_frame);
    if (cycles <= 0 || cycles > cycles_to_lose || message.slots != d_slots)
        return false;
    d_advance = message.timing_advances[d_user];
    return true;
}

bool clock_tracker::update(const reception& received, const beacon& message, double shift)
{
    if (received.arrivals.empty() || !(received.arrivals[0].snr > 1))
        return false;
    const arrival& heard = received.arrivals[0];
    const int cycles = frames_ahead(received.frame, d_frame);
    const double start = heard.start + shift, expected = local_time(cycles * d_length);
    d_jumps = std::abs(start - expected) <= max_jump ? 0 : d_jumps + 1;

    if (d_heard == 0 || !preview(received.frame, message) ||
        d_jumps >= (d_heard >= beacons_to_lock ? jumps_to_believe : 1)) {
        *this = { d_cycle, d_user };
        d_slots = message.slots;
        d_length = d_cycle.length(d_slots);
        d_advance = message.timing_advances[d_user];
        d_phase = heard.phase;
        d_frequency = d_rough_frequency = heard.frequency * d_length;
        d_start = start;
        d_heard = 1;
    } else {
        d_heard = std::min(d_heard + 1, frequency_memory);
        track_carrier(heard, heard.time + shift);
        d_start = track_time(expected, d_jumps ? 0 : start - expected, cycles);
    }
    d_frame = received.frame;
    d_time = heard.time + shift;
    return true;
}

void clock_tracker::track_carrier(const arrival& heard, double time)
{
    const double cycles = (time - d_time) / d_length;
    d_phase = std::remainder(d_phase + d_frequency * cycles, 2 * pi);
    d_rough_frequency += (heard.frequency * d_length - d_rough_frequency) / d_heard;
    const double offset = d_rough_frequency - d_frequency,
                 gain = 1.0 / frequency_memory + std::pow(offset / far_off, 2);
    d_frequency += offset * (d_heard <= beacons_to_lock ? 1 : std::min(gain, 1.0));
    if (!d_cycle.uplink()->bit_loaded()) {
        d_frequency += pll_gain * std::remainder(heard.phase - d_phase, 2 * pi) / cycles;
        d_phase = heard.phase;
    }
}

double clock_tracker::track_time(double expected, double error, int cycles)
{
    if (d_heard <= beacons_to_lock)
        return expected + error / d_heard;
    d_timing_error += (error - d_timing_error) / timing_memory;
    const double step =
        (d_timing_error - std::clamp(d_timing_error, -dead_zone, dead_zone)) / timing_memory;
    d_timing_error -= step;
    d_skew += (step / frequency_memory / d_length - d_skew / skew_memory) / cycles;
    return expected + step;
}

bool clock_tracker::locked(double now) const
{
    return d_heard >= beacons_to_lock && now - d_start < (cycles_to_lose + 1) * d_length;
}

double clock_tracker::start_of(frame_number frame) const
{
    const int offset = d_cycle.uplink_start(d_slots > 1 ? d_user : 0);
    return local_time(frames_ahead(frame, d_frame) * d_length + offset) - d_advance;
}

frame_number clock_tracker::frame_after(double time) const
{
    return d_frame + frame_number(std::int64_t(std::ceil((time - start_of(d_frame)) / d_length)));
}

precorrection clock_tracker::correction_for(frame_number frame) const
{
    const double start = start_of(frame);
    return { start, 1 / (1 - frequency() / d_cycle.carrier_radians()),
             d_phase + frequency() * (start - d_time), frequency() };
}

} // namespace gr::cof
