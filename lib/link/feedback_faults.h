// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/random.h"
#include "plan.h"

#include <deque>

namespace gr::cof {

//! The way of the precoder from a relay to the users, on which it may be wrong, lost or late.
class feedback_faults
{
public:
    //! \p errors is the probability of each bit of an index, and \p loss that of each user's part.
    feedback_faults(frame_format::sptr format, double errors, double loss, int delay,
                    std::uint64_t seed);

    //! Changes a plan's weights to those that the users have. Returns the users that missed theirs.
    user_set apply(frame_plan& plan);

private:
    void garble(frame_plan& plan, int user, random_stream& random) const;

    frame_format::sptr d_format;
    double d_errors, d_loss;
    std::uint64_t d_seed;
    std::deque<frame_plan> d_under_way;
    frame_plan d_held;
};

} // namespace gr::cof
