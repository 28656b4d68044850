// SPDX-License-Identifier: GPL-3.0-or-later
#include "ranging.h"

#include <algorithm>

namespace gr::cof {
namespace {

//! In samples: an error that multipath alone causes, and one that needs no averaging to be
//! believed.
constexpr double tolerance = 2.5, plain_error = 10;
constexpr double error_memory = 32; // bursts
constexpr double max_advance = beacon::max_timing / 2;
//! In dB: the lead that a user may keep, and the least and the greatest back-off.
constexpr int most_lead = 20, least_change = 6, most_back_off = 63;
constexpr int cycles_to_miss = 40, spare_beacons = 3;

} // namespace

void ranging::measure(const reception& received, double expected, int delay)
{
    for (std::size_t index = 0; index < received.arrivals.size(); ++index) {
        state& user = d_users.at(index);
        const double error = received.arrivals[index].start - expected;
        if (!received.arrivals[index].heard || !(std::abs(error + user.advance) < max_advance))
            continue;
        user.unheard = 0;
        user.error = error;
        if (user.measured && frames_ahead(received.frame, user.settled) < 0)
            continue;
        const double level =
            10 * std::log10(received.arrivals[index].power + 1e-30) + user.back_off;
        const double memory = user.measured ? error_memory : 1;
        user.level += (level - user.level) / memory;
        user.mean_error += (error - user.mean_error) / memory;
        if (user.measured && std::abs(user.mean_error) < tolerance)
            continue;
        user.advance += std::abs(error) < plain_error ? user.mean_error : error;
        user.mean_error = 0;
        user.measured = true;
        user.settled = received.frame + delay + spare_beacons;
    }
}

void ranging::advise(beacon& message)
{
    message.ranged = true;
    double weakest = INFINITY;
    for (std::size_t index = 0; index < d_users.size(); ++index) {
        state& user = d_users[index];
        if (user.measured && ++user.unheard > cycles_to_miss + int(d_users.size()))
            user.measured = false;
        message.ranged &= user.measured;
        message.timing_advances[index] = float(user.advance);
        weakest = std::min(weakest, user.level);
    }
    for (std::size_t index = 0; index < d_users.size(); ++index) {
        state& user = d_users[index];
        const auto wanted =
            int(std::clamp<double>(user.level - weakest - most_lead, 0, most_back_off));
        if (message.ranged && (!wanted || std::abs(wanted - user.back_off) >= least_change))
            user.back_off = wanted;
        message.back_offs[index] = user.back_off;
    }
}

} // namespace gr::cof
