// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "equation_frame.h"
#include "plan.h"

#include <optional>

namespace gr::cof {

//! How an end sends one burst, so that it arrives in time and in tune. All are in its own samples.
struct precorrection {
    double start;
    double step;             //!< samples of the burst for each of its own
    double phase, frequency; //!< of the carrier, at the start
};

//! What the relay tells all users, once a cycle. Nothing in it depends on an earlier one.
struct beacon {
    explicit beacon(const frame_format& uplink) : plan(uplink), second(first_loading(uplink)) {}

    frame_plan plan; //!< of which it carries the precoders, and in version 2 the levels
    bool multiple_access = false; //!< all users send in one slot; otherwise it is TDMA
    std::array<float, max_users> timing_advances{}; //!< samples

    // Only version 1, for a fixed modulus, has these.
    user_set senders = 0; //!< the users in the equation that follows, if any
    frame_number equation = 0;

    // Only version 2, for a bit-loaded link, has these.
    bool ranged = false;       //!< every user's delay is known, so each may send its header
    bool predicts = false;     //!< the users are to predict the downlink
    int slots = 1;             //!< for the users; with 2, each has its own
    int ahead = 0;             //!< cycles from this one to the plan's
    int report_ahead = 1;      //!< cycles from a user's burst to the beacon that its report is for
    user_set destinations = 0; //!< the ends that the payload is for
    loading second;            //!< of the second slot
};

/*!
 * A cycle of two slots, timed by the relay: its beacon, and then the users' burst. A two-way
 * relay's beacon has an equation as its payload. Any other has only pilots. To relay an XOR, the
 * users have a slot each.
 */
class beacon_cycle
{
public:
    beacon_cycle(frame_format::sptr uplink, double frequency, double sample_rate);

    const frame_format::sptr& uplink() const { return d_uplink; }
    const frame_format::sptr& downlink() const { return d_downlink; }
    //! In the relay's samples.
    int uplink_start(int slot = 0) const
    {
        return d_downlink->samples() + d_guard + slot * (d_uplink->samples() + d_guard);
    }
    int length(int slots = 1) const { return uplink_start(slots); }
    //! The whole cycles that an answer to one of \p heard's bursts loses by a \p lead in samples.
    int cycles_lost(const frame_format& heard, double lead, int slots = 1) const;
    //! What a relay of the other version would send, as far as its header can be read.
    frame_format::sptr other_downlink() const;
    //! A clock that is one sample ahead has a carrier that is so many radians ahead.
    double carrier_radians() const { return d_carrier_radians; }

    control_bytes pack(const beacon& message) const;
    //! Empty if a value is out of range.
    std::optional<beacon> parse(const control_bytes& bytes) const;
    //! The relay's burst. \p digits is null for pilots alone.
    std::vector<sample> downlink_burst(frame_number cycle, const beacon& message,
                                       const loading& load, const digit* digits) const;
    //! An end's burst, from the sample floor(correction.start). Null \p digits send only the header
    //! and the control field.
    std::vector<sample> uplink_burst(int user, const frame_plan& plan, const digit* digits,
                                     const control_bytes& control,
                                     const precorrection& correction) const;

    //! Version 1 forwards an equation in the code that it came in, and then its coefficients.
    std::vector<digit> digits_of(const equation_frame& equation) const;
    equation_frame equation_of(const beacon& message, const equation_frame& payload) const;

private:
    frame_format::sptr d_uplink, d_downlink;
    int d_guard;
    double d_carrier_radians;
};

} // namespace gr::cof
