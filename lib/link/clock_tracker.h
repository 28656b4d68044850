// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beacon.h"

namespace gr::cof {

/*!
 * An end's estimate of the relay's clock and carrier, from its beacons. Times are in the end's own
 * samples.
 *
 * Frequency: each beacon's pilots give one, which passes two first-order filters in a row. One
 * oscillator drives carrier and sample clock, so the same frequency predicts the next beacon's
 * time. Time: a second-order loop with a dead zone takes up what that prediction leaves. Phase: it
 * runs on at that frequency. The beacon's own phase also fades, and would rotate the uplink by
 * another channel's phase, which no predictor could follow.
 *
 * Without a predictor, nothing else follows the oscillators. A second-order PLL then locks the
 * phase to the beacon's, which cancels both of them on a still channel.
 */
class clock_tracker
{
public:
    //! \p period is about the samples of a cycle, which set the pace of its filters.
    clock_tracker(const beacon_cycle& cycle, double period);

    //! Takes a beacon whose payload is in. \p shift takes the reception's times to the end's.
    //! Returns false for one that is too weak to be timed.
    bool update(const reception& received, const beacon& message, double shift);
    //! Whether a beacon whose header is in has come when it should.
    bool continues(const reception& received, const beacon& message, double shift) const;

    //! It takes three beacons that agree to lock, and a long silence to lose the lock.
    bool locked(double now) const;
    //! The relay's carrier against ours, in radians a sample.
    double frequency() const { return d_frequency; }

    //! Our own time, so many of the relay's samples after a beacon's start. It needs the lock.
    double local_time(const beacon& message, double samples) const;
    precorrection correction_at(double start) const;

private:
    struct settings {
        double carrier_radians, period, holdover, fading_variance, symbol;
        int subcarriers;
    };
    explicit clock_tracker(const settings& fixed) : d_fixed(fixed) {}

    int elapsed(const beacon& message) const { return std::int32_t(message.time - d_relay_time); }
    void track_carrier(const reception& received, double time, bool locks_phase);
    //! Returns the beacon's start by the smoothed clock.
    double track_time(double expected, double error, double samples);

    settings d_fixed;
    int d_heard = 0, d_jumps = 0;          //!< beacons that agreed, and that have not, in a row
    std::uint32_t d_relay_time = 0;        //!< of the last beacon
    double d_start = 0, d_time = 0;        //!< of the last beacon, and of d_phase
    double d_phase = 0, d_frequency = 0;   //!< radians, and radians a sample
    double d_rough_frequency = 0;          //!< after the first filter
    double d_weight = 0;                   //!< of the beacons in that, where a long one counts 1
    double d_timing_error = 0, d_skew = 0; //!< samples, and samples a sample beyond the carrier's
};

} // namespace gr::cof
