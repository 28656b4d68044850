// SPDX-License-Identifier: GPL-3.0-or-later
#include "backhaul.h"

#include "core/require.h"

#include <algorithm>

namespace gr::cof {
namespace {

constexpr double most_assignments = 4096;

using assignment = std::array<int, max_users>; //!< each user's relay

//! In a turn, a user has its share of what the link carries in a whole round.
double share_of(const network& shape, double bits, const assignment& relays, int user)
{
    return bits * shape.users /
           double(std::count(relays.begin(), relays.begin() + shape.users, relays[user]));
}

assignment best_assignment(const network& shape, double bits, const complex* gains)
{
    const double count = std::pow(shape.relays, shape.users);
    require(count <= most_assignments, "backhaul with tdma takes at most ", most_assignments,
            " ways to give the users their relays, not ", count);
    double rates[max_relays][max_users] = {};
    for (int k = 0; k < shape.rows() * shape.users; ++k)
        rates[k / shape.users / shape.antennas][k % shape.users] += std::norm(gains[k]);
    for (int relay = 0; relay < shape.relays; ++relay)
        for (int user = 0; user < shape.users; ++user)
            rates[relay][user] = std::log2(1 + rates[relay][user]);

    assignment best{}, tried{};
    std::array<double, max_users> most{};
    for (int number = 0; number < count; ++number) {
        for (int user = 0, rest = number; user < shape.users; ++user, rest /= shape.relays)
            tried[user] = rest % shape.relays;
        std::array<double, max_users> each;
        each.fill(INFINITY);
        for (int user = 0; user < shape.users; ++user)
            each[user] = std::min(rates[tried[user]][user], share_of(shape, bits, tried, user));
        std::sort(each.begin(), each.end());
        if (each > most) {
            most = each;
            best = tried;
        }
    }
    return best;
}

} // namespace

double share_backhaul(const network& shape, double bits, user_set senders, complex* gains)
{
    if (shape.scheme != access_scheme::tdma || !senders)
        return bits / shape.slots();
    const int sender = __builtin_ctz(senders);
    const assignment relays = best_assignment(shape, bits, gains);
    for (int row = 0; row < shape.rows(); ++row)
        if (row / shape.antennas != relays[sender])
            gains[row * shape.users + sender] = 0;
    return share_of(shape, bits, relays, sender);
}

void quantise(const network& shape, double bits, complex* gains)
{
    for (int row = 0; row < shape.rows(); ++row, gains += shape.users) {
        double power = 1;
        for (int user = 0; user < shape.users; ++user)
            power += std::norm(gains[user]);
        const double distortion = power / (std::exp2(bits / shape.antennas) - 1);
        for (int user = 0; user < shape.users; ++user)
            gains[user] /= std::sqrt(1 + distortion);
    }
}

} // namespace gr::cof
