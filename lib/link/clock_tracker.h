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
 * A link with a fixed modulus is for still channels, where it must work without a predictor. There
 * a second-order PLL locks the phase to the beacon's, which cancels both oscillators.
 */
class clock_tracker
{
public:
    clock_tracker(beacon_cycle cycle, int user) : d_cycle(std::move(cycle)), d_user(user) {}

    //! Takes a beacon whose payload is in. \p shift takes the reception's times to the end's.
    //! Returns false for one that is too weak to be timed.
    bool update(const reception& received, const beacon& message, double shift);
    //! Takes the timing advance of a beacon whose header is in, if that continues the cycle.
    bool preview(frame_number frame, const beacon& message);

    //! It takes three beacons that agree to lock, and ten cycles without one to lose the lock.
    bool locked(double now) const;
    //! The relay's carrier against ours, in radians a sample.
    double frequency() const { return d_frequency / d_length; }

    // These need the lock.
    //! When our slot of a frame starts.
    double start_of(frame_number frame) const;
    //! The first frame whose slot starts at or after \p time.
    frame_number frame_after(double time) const;
    precorrection correction_for(frame_number frame) const;

private:
    //! Our own time, so many of the relay's samples after the start of its last beacon.
    double local_time(double samples) const;
    void track_carrier(const arrival& heard, double time);
    //! Returns the beacon's start by the smoothed clock.
    double track_time(double expected, double error, int cycles);

    beacon_cycle d_cycle;
    int d_user, d_slots = 1;
    double d_length = 1, d_advance = 0; //!< of a cycle; and what the relay asks of us
    int d_heard = 0, d_jumps = 0;       //!< beacons that agreed, and that have not, in a row
    frame_number d_frame = 0;
    double d_start = 0, d_time = 0;        //!< of the last beacon, and of d_phase
    double d_phase = 0, d_frequency = 0;   //!< radians, and radians a cycle
    double d_rough_frequency = 0;          //!< after the first filter
    double d_timing_error = 0, d_skew = 0; //!< samples, and samples a sample beyond the carrier's
};

} // namespace gr::cof
