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

double symmetric_capacity(const relay_channel& channel)
{
    double rate = INFINITY;
    complex room[max_antennas * max_users];
    for (user_set users = 1; users <= all_users(channel.users); ++users)
        rate = std::min(rate,
                        only(channel, users, room).factor().capacity() / __builtin_popcount(users));
    return rate;
}

} // namespace gr::cof
