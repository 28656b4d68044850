// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "equation.h"
#include "precoder_list.h"

#include <functional>

namespace gr::cof {

//! Gets each user's place in its weights, and the noise. Returns the limit from then on.
using phase_visitor = std::function<double(const phase_indices&, double)>;

/*!
 * Finds the precoders under which one antenna has an equation below a limit of effective noise.
 *
 * With the weights w, that noise is the least over the scale s of
 * |s|^2 + sum |s g - a conj(w)|^2. The search takes one user after another. The sum so far, at its
 * best s, is a lower bound, and leaves the next user's a conj(w) only a small disc to lie in.
 *
 * Without \p wants_all, a user whose coefficient is 0 takes only its first weight. Returns false
 * if it ran out of \p steps, each of which is one weight or coefficient tried.
 */
bool search_phases(const complex* g, int users, const precoder_list& list, bool wants_all,
                   double limit, std::int64_t steps, const phase_visitor& visit);

} // namespace gr::cof
