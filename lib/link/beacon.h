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
    explicit beacon(const frame_format& uplink) : plan(uplink) {}

    frame_plan plan;       //!< of which it carries the precoders, and whether they are stale
    bool together = false; //!< all users send in each frame; otherwise they take turns
    user_set senders = 0;  //!< the users in the equation that follows, if any
    frame_number equation = 0;
    std::array<correction, max_users> corrections{};

    bool allows(int user, int users, frame_number frame) const
    {
        return together || int(frame % users) == user;
    }
};

/*!
 * A cycle of two slots, timed by the relay: its beacon, and then the users' burst. A two-way
 * relay's beacon has an equation as its payload. Any other has only pilots.
 */
class beacon_cycle
{
public:
    beacon_cycle(frame_format::sptr uplink, double frequency, double sample_rate);

    const frame_format::sptr& uplink() const { return d_uplink; }
    const frame_format::sptr& downlink() const { return d_downlink; }
    //! In the relay's samples.
    int uplink_start() const { return d_downlink->samples() + d_guard; }
    int length() const { return uplink_start() + d_uplink->samples() + d_guard; }
    //! A clock that is one sample ahead has a carrier that is so many radians ahead.
    double carrier_radians() const { return d_carrier_radians; }

    note pack(const beacon& message) const;
    //! Empty if a value is out of range.
    std::optional<beacon> parse(const note& bytes) const;
    //! \p payload is null for pilots alone.
    void write(frame_number cycle, const beacon& message, const sample* payload, sample* out) const;

private:
    frame_format::sptr d_uplink, d_downlink;
    int d_guard;
    double d_carrier_radians;
};

} // namespace gr::cof
