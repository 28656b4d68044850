// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "equation_frame.h"

// The one place where figures are scored. docs/commands.md defines each of them for users.
namespace gr::cof {

//! The codewords that each relay has decoded, and those that it got wrong.
struct relay_counts {
    std::array<std::uint64_t, max_relays> codewords{}, errors{};
};

//! How one frame fared.
struct frame_outcome {
    user_set senders = 0;
    bool in_turns = false; //!< the users take equal turns, of which this is one
    //! Each resource block's smallest computation rate; empty for a burst that was missed.
    std::vector<double> rates;
    double combined = 0;   //!< the share of resource blocks with an equation of two users or more
    double unsolvable = 0; //!< the share whose equations would not do even if they were right

    //! A codeword slot is in error if any needed equation is wrong. A subcarrier that is off has no
    //! slots, and a frame with none on is lost whole.
    std::uint64_t codewords = 0, errors = 0;
    relay_counts relays;
    bool is_lost = false; //!< it would have to be sent again
    double outage = 0;    //!< the share of slots whose computation rate is below the code's
    //! The bits that reach each user's destination, per payload symbol, as a mean over all users.
    double good_bits = 0;
    //! Of a bit-loaded frame: the share of its parity that the destination needed. A lone relay has
    //! no destination, so there it is what the errors against the known pattern would need.
    double parity_used = 0;
};

//! What the equations show by themselves: the rates, and how far users are combined.
frame_outcome rate_frame(const frame_format& format, const equation_list& equations,
                         user_set senders);

//! \p sent has each user's digits, or null for a user that was silent. \p load is theirs, or empty
//! if they differ. A burst that was sent and left no equation has the rate 0.
frame_outcome assess(const frame_format& format, const digit* const* sent,
                     const std::optional<loading>& load, const equation_list& equations);

//! The same, against the test pattern of the users in \p senders. Nothing shows why a burst left no
//! equation, so such a one has no rate.
frame_outcome assess_pattern(const frame_format& format, std::uint64_t seed, frame_number frame,
                             const equation_list& equations, user_set senders);

//! What ideal codes and joint decoding would do. \p gains has the true channel of each subcarrier,
//! antenna and user, scaled to noise of unit power. No user has more than \p most bits a symbol.
frame_outcome assess_joint_limit(const frame_format& format, const std::vector<complex>& gains,
                                 double most);

//! Sums over frames. The squares are for the confidence intervals, and are of each frame's value.
//! Where users take turns, only a round is a sample of its own. Its square is then that of its sum,
//! over its frames.
struct tally {
    std::uint64_t frames = 0, codewords = 0, errors = 0, frame_errors = 0;
    double squared_errors = 0, rate = 0, good_bits = 0, outages = 0, combined = 0;
    std::uint64_t rated_frames = 0; //!< those that the rate and combined are summed over
    double squared_rate = 0, squared_bits = 0, unsolvable = 0;
    relay_counts relays;

    void add(const frame_format& format, const frame_outcome& frame);
    //! Frames of which nothing was heard.
    void add_missed(const frame_format& format, std::uint64_t count);
    //! The samples that the frames amount to; 0 if each is one.
    std::uint64_t episodes() const { return d_later_turns ? frames - d_later_turns : 0; }

private:
    struct round_sum {
        double sum = 0;
        int count = 0;
        //! Returns by how much that raises the round's square.
        double add(double value);
    };

    double rate_in_turns(const frame_format& format, const frame_outcome& frame);

    // Of the users' present round of turns: each resource block's smallest rate, the users that
    // have had theirs, and what the round has added to each sum.
    std::vector<double> d_round;
    user_set d_served = 0;
    round_sum d_rate, d_bits, d_errors;
    std::uint64_t d_later_turns = 0; //!< frames that were not the first of their round
};

} // namespace gr::cof
