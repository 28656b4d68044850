// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "equation.h"

// What a relay could do instead of computing: each user's own equation is e_l.

namespace gr::cof {

//! Each user's equation with the others as noise.
void mmse_equations(const relay_channel& channel, equation* out);

//! In the order of decoding, each with the earlier users taken out. Always taking the best
//! user next gives the order with the highest smallest rate.
void sic_equations(const relay_channel& channel, equation* out);

//! Under joint decoding: entry n is the best rate that some n + 1 users can all have, with the
//! others as noise. The last is the symmetric capacity.
std::vector<double> joint_rates(const relay_channel& channel);

//! The same channel, with the gains of all but \p users set to 0 in \p room.
relay_channel only(const relay_channel& channel, user_set users, complex* room);

//! The most that the channel carries of all users together, if none sends more than \p most.
double capped_sum_rate(const relay_channel& channel, double most);

} // namespace gr::cof
