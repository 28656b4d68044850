// SPDX-License-Identifier: GPL-3.0-or-later
#include "ranging.h"

namespace gr::cof {
namespace {

//! Any change of timing turns the subcarriers and spoils the feedback, so small errors stay.
constexpr double timing_tolerance = 0.5, smooth_tolerance = 2.5;
constexpr double max_timing_error = 5e4;
constexpr int cycles_to_miss = 12, spare_beacons = 3;

} // namespace

void ranging::hear(const reception& received, frame_number frame, double expected)
{
    for (std::size_t index = 0; index < received.arrivals.size(); ++index) {
        const arrival& burst = received.arrivals[index];
        state& user = d_users[index];
        const double timing_error = burst.start - expected;
        if (!burst.heard || !(std::abs(timing_error + user.asked.timing) < max_timing_error))
            continue;
        user.unheard = 0;
        user.timing_error = timing_error;
        // The gain keeps the loop stable over its delay, and trusts weak bursts less.
        const double gain = !d_smoothly * 0.5 / (d_delay + 2) * burst.snr / (burst.snr + 100);
        user.asked.frequency =
            float(std::clamp(user.asked.frequency + gain * burst.frequency, -1e-3, 1e-3));
        if (user.measured && frames_ahead(frame, user.settled) < 0)
            continue;
        user.smoothed += (timing_error - user.smoothed) * (!user.measured ? 1
                                                       : d_smoothly   ? 1.0 / 32
                                                                      : 0.25);
        if (user.measured &&
            std::abs(user.smoothed) < (d_smoothly ? smooth_tolerance : timing_tolerance))
            continue;
        user.asked.timing += float(
            d_smoothly && std::abs(timing_error) < 4 * smooth_tolerance ? user.smoothed : timing_error);
        user.smoothed = 0;
        user.measured = true;
        user.settled = frame + d_delay + spare_beacons;
    }
}

void ranging::advise(beacon& message)
{
    message.together = true;
    for (std::size_t index = 0; index < d_users.size(); ++index) {
        state& user = d_users[index];
        user.unheard += user.measured;
        user.measured &= user.unheard <= cycles_to_miss + int(d_users.size());
        message.together &= user.measured;
        message.corrections[index] = user.asked;
    }
}

} // namespace gr::cof
