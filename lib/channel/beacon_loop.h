// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/clock_follower.h"
#include "link/ranging.h"
#include "multipath.h"

#include <deque>

namespace gr::cof {

/*!
 * The loops that keep unrelated oscillators together, for a simulated channel.
 *
 * The first relay's beacons really cross the air to each user's follower, and that relay's
 * samples are really measured. What is left of each user's error then shapes its path.
 */
class beacon_loop
{
public:
    //! \p delays are one way, and a burst on time starts \p latency samples into its slot.
    //! The beacon is that of \p format, and the users' bursts are those of \p sent.
    beacon_loop(const frame_format::sptr& format, const frame_format& sent,
                const impairments& faults, std::vector<double> delays, double latency,
                random_stream random);

    //! Sends a cycle's beacon over \p paths, one for each user.
    void start_cycle(const multipath* paths, double noise);
    //! Where the relay reads a user's burst at the slot's first sample. Empty if it is silent.
    const std::optional<sweep>& path(int user) const { return d_users[user].paths.front(); }
    void listen(const sample* in, int count);
    //! Whether every user sends in this cycle.
    bool locked() const;

private:
    struct user {
        double error, origin, phase; //!< of its clock and carrier, against the relay's
        std::unique_ptr<demodulator> receiver;
        clock_follower follower;
        std::deque<std::optional<sweep>> paths; //!< for this cycle and those already planned
    };
    std::optional<sweep> plan(int index, std::int64_t cycle) const;

    const impairments& d_faults;
    const beacon_cycle d_cycle;
    std::vector<double> d_delays;
    double d_latency;
    int d_slot; //!< samples
    random_stream d_random;
    std::vector<user> d_users;
    std::unique_ptr<demodulator> d_monitor;
    ranging d_ranging;
    beacon d_beacon;
    std::int64_t d_number = -1;
};

} // namespace gr::cof
