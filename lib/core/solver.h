// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/ring.h>

namespace gr::cof {

//! A destination holds at most one equation from each relay, and its own message.
constexpr int max_equations = max_relays + 1;

//! How to combine equations over Z[i]/a so that each user's message comes out.
struct solution {
    user_set solved = 0; //!< the users in the equations, or none if they are not solvable
    std::array<gaussian, max_equations> weights[max_users];
};

//! There may be more equations than users. It succeeds whenever a solution exists.
solution solve(const ring& alphabet, const coefficients* equations, int count);

} // namespace gr::cof
