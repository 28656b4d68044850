// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beacon.h"

namespace gr::cof {

/*!
 * The relay's half of the loop: it measures each user's arrival, and keeps its correction.
 *
 * Before their delays are known, bursts would overlap at random. So users take turns until
 * all have been measured, and again when one has not been heard for a while.
 */
class ranging
{
public:
    //! A new correction shows in the bursts at most \p delay frames later.
    //! Users whose clocks run \p smoothly are corrected only in time, and seldom.
    ranging(int users, int delay, bool smoothly = false)
        : d_users(users), d_delay(delay), d_smoothly(smoothly)
    {
    }
    void set_delay(int frames) { d_delay = frames; }

    //! \p expected is the sample at which the frame's bursts should have started.
    void hear(const reception& received, frame_number frame, double expected);
    //! Fills in the corrections, and whether the users may send together. Call it once a cycle.
    void advise(beacon& message);
    //! How late a user's last burst was, in samples.
    double timing_error(int user) const { return d_users[user].timing_error; }

private:
    struct state {
        correction asked;
        bool measured = false;
        frame_number settled = 0; //!< the first frame that has the current timing correction
        double timing_error = 0, smoothed = 0;
        int unheard = 0;
    };
    std::vector<state> d_users;
    int d_delay;
    bool d_smoothly;
};

} // namespace gr::cof
