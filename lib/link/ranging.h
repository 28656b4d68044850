// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beacon.h"

namespace gr::cof {

/*!
 * The relay's half of the timing loop: it measures when each user's bursts arrive, and keeps its
 * timing advance. A new user's advance is its whole error. After that it moves by the running mean
 * of the error, and seldom, since any change rotates the subcarriers and spoils the feedback.
 *
 * Headers are sent together, so a user that is far stronger than another backs its power off.
 *
 * Before their delays are known, bursts would overlap at random. So users take turns until all have
 * been measured, and again when one has not been heard for a while.
 */
class ranging
{
public:
    explicit ranging(int users) : d_users(users) {}

    //! \p expected is the sample at which the frame's bursts should have started. A new advance
    //! shows in the bursts at most \p delay frames later.
    void measure(const reception& received, double expected, int delay);
    //! Fills in the timing advances, and whether all users are ranged. Call it once a cycle.
    void advise(beacon& message);

    //! How late a user's last burst was, in samples.
    double timing_error(int user) const { return d_users.at(user).error; }

private:
    struct state {
        double advance = 0, error = 0, mean_error = 0;
        double level = 0; //!< its mean power in dB, as it would be without the back-off
        int back_off = 0;
        bool measured = false;
        frame_number settled = 0; //!< the first frame that has the current advance
        int unheard = 0;
    };
    std::vector<state> d_users;
};

} // namespace gr::cof
