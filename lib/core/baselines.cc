// SPDX-License-Identifier: GPL-3.0-or-later
#include "baselines.h"

#include <algorithm>

namespace gr::cof {

relay_channel only(const relay_channel& channel, user_set users, complex* room)
{
    for (int n = 0; n < channel.antennas; ++n)
        for (int l = 0; l < channel.users; ++l)
            room[n * channel.users + l] = has_user(users, l) ? channel.row(n)[l] : 0;
    return { room, channel.users, channel.antennas };
}

void mmse_equations(const relay_channel& channel, equation* out)
{
    const channel_factor factor = channel.factor();
    for (int user = 0; user < channel.users; ++user) {
        out[user] = {};
        out[user].a[user] = { 1, 0 };
        out[user].noise = factor.noise(out[user].a);
    }
}

void sic_equations(const relay_channel& channel, equation* out)
{
    user_set left = all_users(channel.users);
    for (int step = 0; step < channel.users; ++step) {
        complex room[max_antennas * max_users];
        equation each[max_users];
        mmse_equations(only(channel, left, room), each);
        int best = -1;
        for (int user = 0; user < channel.users; ++user)
            if (has_user(left, user) && (best < 0 || each[user].noise < each[best].noise))
                best = user;
        out[step] = each[best];
        left &= ~(1u << best);
    }
}

// Users S can each have the rate min over T in S of (C(T and not S) - C(not S)) / |T|, where C is
// the sum capacity of a set of users.
std::vector<double> joint_rates(const relay_channel& channel)
{
    const user_set everyone = all_users(channel.users);
    complex room[max_relays * max_users];
    std::vector<double> capacities(everyone + 1), rates(channel.users);
    for (user_set users = 1; users <= everyone; ++users)
        capacities[users] = only(channel, users, room).factor().capacity();
    for (user_set decoded = 1; decoded <= everyone; ++decoded) {
        const user_set rest = everyone & ~decoded;
        double rate = INFINITY;
        for (user_set part = decoded; part; part = (part - 1) & decoded)
            rate = std::min(rate, (capacities[part | rest] - capacities[rest]) /
                                      __builtin_popcount(part));
        double& best = rates[__builtin_popcount(decoded) - 1];
        best = std::max(best, rate);
    }
    return rates;
}

// The smallest, over the sets S of users, of C(S) + most * (the users not in S).
double capped_sum_rate(const relay_channel& channel, double most)
{
    complex room[max_relays * max_users];
    double least = most * channel.users;
    for (user_set users = 1; users <= all_users(channel.users); ++users)
        least = std::min(least, only(channel, users, room).factor().capacity() +
                                    most * (channel.users - __builtin_popcount(users)));
    return least;
}

} // namespace gr::cof
