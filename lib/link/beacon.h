// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coordinator.h"

#include <optional>

namespace gr::cof {

//! What a user takes off its own estimates, so that its burst arrives in time and in tune.
struct correction {
    float timing = 0;    //!< samples
    float frequency = 0; //!< radians a sample
};

//! What the relay tells all users, once a cycle. Nothing in it depends on an earlier one.
struct beacon {
    explicit beacon(const frame_format& uplink) : plan(uplink), second(first_loading(uplink)) {}

    frame_plan plan;       //!< of which it carries the precoders, and whether they are stale
    bool together = false; //!< all users send in each frame; otherwise they take turns
    user_set senders = 0;  //!< the users in the equation that follows, if any
    frame_number equation = 0;
    std::array<correction, max_users> corrections{};

    // A bit-loaded link's beacon also has the plan's users, levels and ramps, and these.
    bool ranged = false;   //!< a user whose turn it is not may still send its header
    bool predicts = false; //!< the users are to predict the downlink
    int slots = 1;         //!< for the users; with 2, each has its own
    int ahead = 0;         //!< cycles from this one to the plan's
    int report_ahead = 1;  //!< cycles from a user's burst to the beacon that its report is for
    user_set audience = 0; //!< the ends that the payload is bit-loaded for
    loading second;        //!< of the second slot

    //! Whether a user sends anything at all.
    bool allows(int user, int users, frame_number frame) const
    {
        return together || ranged || slots > 1 || int(frame % users) == user;
    }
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
    //! \p payload is null for pilots alone.
    void write(frame_number cycle, const beacon& message, const sample* payload, sample* out,
               const loading& load = {}) const;

private:
    frame_format::sptr d_uplink, d_downlink;
    int d_guard;
    double d_carrier_radians;
};

} // namespace gr::cof
