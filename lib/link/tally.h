// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "equation_frame.h"

namespace gr::cof {

//! How one frame fared, against what was sent.
struct frame_outcome {
    user_set senders = 0;
    std::uint64_t codewords = 0, errors = 0;
    bool is_lost = false;      //!< it would have to be sent again
    std::vector<double> rates; //!< each resource block's smallest computation rate
    double good_bits = 0, outage = 0, combined = 0; //!< as in the tally
    //! Of a bit-loaded frame: the share of its parity that the destination needed. A lone relay has
    //! no destination, so there it is what the errors against the known pattern would need.
    double parity_used = 0;
};

//! \p sent has each user's digits, or null for a user that was silent. \p load is theirs, or empty
//! if they differ.
frame_outcome assess(const frame_format& format, const digit* const* sent,
                     const std::optional<loading>& load, const equation_list& equations);
//! The same, against the test pattern of the users in \p senders.
frame_outcome assess_pattern(const frame_format& format, std::uint64_t seed, frame_number frame,
                             const equation_list& equations, user_set senders);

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

    void add(const frame_format& format, const frame_outcome& frame);
    //! Frames of which nothing was heard.
    void add_missed(const frame_format& format, std::uint64_t count);

private:
    void add_rates(const frame_format& format, const std::vector<double>& rates, user_set senders);

    // Of the users' present round of turns: each resource block's smallest rate, and what that has
    // added.
    std::vector<double> d_round;
    double d_added = 0;
    int d_turns = 0;
};

} // namespace gr::cof
