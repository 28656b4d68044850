// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beacon.h"

namespace gr::cof {

//! How a user sends one burst, in its own samples.
struct departure {
    double start;
    double step;             //!< samples of the burst for each of its own
    double phase, frequency; //!< of the carrier, at the start
};

/*!
 * A user's idea of the relay's clock and carrier, from its beacons.
 *
 * A Kalman filter follows the beacon's phase, frequency and drift. Sending with that phase
 * cancels both oscillators, so the users' relative phase holds still for the feedback. The
 * sample clock errs with the carrier, so the same phase also predicts the time.
 *
 * In a room the beacon's phase also fades, and would turn the uplink by another channel's phase,
 * which no predictor can follow. So on a bit-loaded link phase and time run smoothly, at a frequency
 * that only creeps towards the beacon's.
 */
class clock_follower
{
public:
    clock_follower(const beacon_cycle& cycle, int user);

    //! Returns the beacon, unless it is invalid.
    const beacon* hear(const reception& received, double shift = 0);
    //! The same as soon as its note is read, which updates all but the clock. Needs lock.
    const beacon* preview(const reception& received);
    //! It takes three beacons that agree to lock, and ten cycles without one to lose it.
    bool locked(double now) const;
    //! The first frame whose slot starts at or after \p time. Needs lock.
    frame_number frame_after(double time) const;
    //! Empty when it is another user's turn. Needs lock.
    std::optional<departure> plan(frame_number frame) const;
    //! When a frame's slot starts. Needs lock.
    double start_of(frame_number frame) const;
    const beacon& latest() const { return d_beacon; }
    //! The relay's carrier against ours, in radians a sample.
    double frequency() const { return d_state[1] / d_length; }

private:
    using vector = std::array<double, 3>;
    double turned(double cycles) const { return (d_state[1] + d_state[2] * cycles / 2) * cycles; }
    //! Our own time, so many of the relay's samples after the start of its last beacon.
    double local_time(double samples) const;
    void follow_closely(const arrival& heard, double start, double time);
    //! Returns the beacon's start, as the smooth clock has it.
    double follow_smoothly(const arrival& heard, double start, double time, int cycles);
    double offset() const;
    void predict(double cycles);
    void update(const vector& weights, double surprise, double variance);

    const beacon_cycle& d_cycle;
    int d_user, d_agreeing = 0;
    double d_length;
    beacon d_beacon;
    frame_number d_frame = 0;
    double d_start = 0, d_time = 0; //!< of the last beacon, and of the state
    vector d_state{};               //!< radians, and their change with time in cycles
    std::array<vector, 3> d_covariance{};
    int d_heard = 0, d_jumps = 0;
    double d_rough = 0;            //!< the frequency, before the second stage of smoothing
    double d_late = 0, d_skew = 0; //!< samples, and samples a sample beyond the carrier's error
};

} // namespace gr::cof
