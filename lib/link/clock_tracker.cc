// SPDX-License-Identifier: GPL-3.0-or-later
#include "clock_tracker.h"

#include "core/random.h"
#include "waveform/ofdm_waveform.h"

#include <algorithm>

namespace gr::cof {
namespace {

constexpr int beacons_to_lock = 3, cycles_to_lose = 10;
constexpr double seconds_to_lose = 0.4; //!< at least, so that the lock outlasts a fade
//! The Doppler shift of people who walk, which even the longest beacon cannot tell from a
//! carrier's.
constexpr double fading_hertz = 2;
//! A beacon that is more than half the usual cyclic prefix off is a jump. Three are a new relay.
constexpr double max_jump = 8;
constexpr int jumps_to_believe = 3;
//! Multipath moves a beacon's start by a sample or so, which the clock must not follow.
constexpr double dead_zone = 1.5;
//! In beacons. A second of them averages out the Doppler shift of people who walk.
constexpr int frequency_memory = 32, timing_memory = 16, skew_memory = 1024;
//! A carrier that is off by this many radians a cycle is more than fading, and is followed at once.
constexpr double far_off = 2;
//! The share of a phase error that the PLL takes for a frequency error.
constexpr double pll_gain = 0.5;

} // namespace

clock_tracker::clock_tracker(const beacon_cycle& cycle, double period)
    : d_fixed{ cycle.carrier_radians(),
               period,
               std::max((cycles_to_lose + 1) * period, seconds_to_lose * cycle.sample_rate()),
               std::pow(2 * pi * fading_hertz / cycle.sample_rate(), 2),
               double(static_cast<const ofdm_waveform&>(cycle.downlink()->wave()).symbol_length()),
               cycle.downlink()->subcarriers() }
{
}

double clock_tracker::local_time(const beacon& message, double samples) const
{
    const double clock_error = d_frequency / d_fixed.carrier_radians;
    return d_start + (elapsed(message) + samples) * (1 + d_skew - clock_error * (1 - clock_error));
}

bool clock_tracker::continues(const reception& received, const beacon& message, double shift) const
{
    // Even a beacon that has jumped is far nearer than one of a relay that has started again.
    const double error = received.arrivals.at(0).start + shift - local_time(message, 0);
    return d_heard > 0 && elapsed(message) > 0 && elapsed(message) < d_fixed.holdover &&
           std::abs(error) < d_fixed.period / 8;
}

bool clock_tracker::update(const reception& received, const beacon& message, double shift)
{
    if (received.arrivals.empty() || !(received.arrivals[0].snr > 1))
        return false;
    const arrival& heard = received.arrivals[0];
    const double start = heard.start + shift, expected = local_time(message, 0);
    d_jumps = std::abs(start - expected) <= max_jump ? 0 : d_jumps + 1;
    if (!continues(received, message, shift) ||
        d_jumps >= (d_heard >= beacons_to_lock ? jumps_to_believe : 1)) {
        *this = clock_tracker(d_fixed);
        d_phase = heard.phase;
        d_frequency = d_rough_frequency = heard.frequency;
        d_start = start;
        d_heard = 1;
    } else {
        d_heard = std::min(d_heard + 1, frequency_memory);
        track_carrier(received, heard.time + shift, !message.predicts);
        d_start = track_time(expected, d_jumps ? 0 : start - expected, elapsed(message));
    }
    d_relay_time = message.time;
    d_time = heard.time + shift;
    return true;
}

// Two blocks of pilots T samples apart give a frequency of variance 1 / (2 subcarriers SNR T^2).
void clock_tracker::track_carrier(const reception& received, double time, bool locks_phase)
{
    const arrival& heard = received.arrivals[0];
    const double samples = time - d_time, span = (received.symbols + 2) * d_fixed.symbol;
    const double variance = 1 / (2 * d_fixed.subcarriers * heard.snr * span * span);
    const double weight = d_fixed.fading_variance / (d_fixed.fading_variance + variance);
    d_weight += weight - d_weight / frequency_memory;
    d_phase = std::remainder(d_phase + d_frequency * samples, 2 * pi);
    d_rough_frequency += (heard.frequency - d_rough_frequency) * weight / d_weight;

    const double offset = d_rough_frequency - d_frequency,
                 gain = 1.0 / d_heard + std::pow(offset * d_fixed.period / far_off, 2);
    d_frequency += offset * (d_heard <= beacons_to_lock ? 1 : std::min(gain, 1.0));
    if (locks_phase) {
        d_frequency += pll_gain * std::remainder(heard.phase - d_phase, 2 * pi) / samples;
        d_phase = heard.phase;
    }
}

double clock_tracker::track_time(double expected, double error, double samples)
{
    if (d_heard <= beacons_to_lock)
        return expected + error / d_heard;
    d_timing_error += (error - d_timing_error) / timing_memory;
    const double step =
        (d_timing_error - std::clamp(d_timing_error, -dead_zone, dead_zone)) / timing_memory;
    d_timing_error -= step;
    d_skew += step / frequency_memory / std::max(samples, d_fixed.period) - d_skew / skew_memory;
    return expected + step;
}

bool clock_tracker::locked(double now) const
{
    return d_heard >= beacons_to_lock && now - d_start < d_fixed.holdover;
}

precorrection clock_tracker::correction_at(double start) const
{
    return { start, 1 / (1 - d_frequency / d_fixed.carrier_radians),
             d_phase + d_frequency * (start - d_time), d_frequency };
}

} // namespace gr::cof
