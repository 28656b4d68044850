// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "equation.h"

namespace gr::cof {

/*!
 * The phases, within 45 degrees, that give one relay the highest computation rate.
 *
 * With free phases the effective noise depends only on the moduli r of the coefficients: it
 * is the least over a real scale s of s^2 + sum (s |g| - r)^2. For a given s each r is the
 * modulus nearest to s |g|, so one sweep of s meets every candidate. The result is exact
 * unless the optimum has a coefficient beyond 1,024.
 */
void optimal_phases(const complex* g, int users, double* phases);

//! Our reconstruction of the paper's QES: round the channel times each scale on a polar grid.
equation quantised_search(const complex* g, int users);

} // namespace gr::cof
