// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "equation_frame.h"

namespace gr::cof {

//! Running totals over frames. A codeword slot is in error if any needed equation is wrong.
//! A subcarrier that is off has no slots, and a frame with no subcarrier on is lost whole.
struct tally {
    std::uint64_t frames = 0, codewords = 0, errors = 0;
    std::uint64_t frame_errors = 0; //!< those that would have to be sent again
    double squared_errors = 0;      //!< of each frame's count, for the confidence interval
    double rate = 0;                //!< the sum of the frames' smallest computation rates
    double good_bits = 0; //!< per payload symbol and user, summed over the frames that got through

    double outages = 0;  //!< frames, or shares of them, whose computation rate is below the code's
    double combined = 0; //!< the same, with an equation of two users or more

    /*!
     * \p sent has each user's digits, or null for a user that was silent. \p load is theirs, or
     * empty if they differ. Returns the parity used on the outer code of a bit-loaded frame.
     */
    double add(const frame_format& format, const digit* const* sent,
               const std::optional<loading>& load, const equation_list& equations);
    //! The same, against the test pattern of the users in \p senders.
    double add_pattern(const frame_format& format, std::uint64_t seed, frame_number frame,
                       const equation_list& equations, user_set senders);
    //! Frames of which nothing was heard.
    void add_missed(const frame_format& format, std::uint64_t count);

private:
    void add_rates(const frame_format& format, const std::vector<double>& rates, user_set senders);

    // Of the users' present round of turns: each resource block's smallest rate, and what that has added.
    std::vector<double> d_round;
    double d_added = 0;
    int d_turns = 0;
};

} // namespace gr::cof
