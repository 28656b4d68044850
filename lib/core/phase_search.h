// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "equation.h"
#include "precoder_list.h"

#include <functional>

namespace gr::cof {

/*!
 * Finds the precoders under which one antenna has an equation below a limit of effective noise.
 *
 * With the weights w, that noise is the least over the scale s of
 * |s|^2 + sum |s g - a conj(w)|^2. The search takes one user after another. The sum so far, at its
 * best s, is a lower bound, and leaves the next user's a conj(w) only a small disc to lie in.
 */
class phase_search
{
public:
    //! Gets each user's place in its weights, and the noise. Returns the limit from then on.
    using visitor = std::function<double(const phase_indices&, double)>;

    //! Without \p wants_all, a user whose coefficient is 0 takes only its first weight.
    phase_search(const complex* g, int users, const precoder_list& list, bool wants_all);

    //! False if it ran out of \p steps, each of which is one weight or coefficient tried.
    bool run(double limit, std::int64_t steps, const visitor& visit);

private:
    void descend(int level, complex scale, double energy, double noise);

    const complex* d_g;
    int d_users;
    const precoder_list& d_list;
    bool d_wants_all;
    int d_order[max_users];
    phase_indices d_places{};
    double d_limit = 0;
    std::int64_t d_steps = 0;
    const visitor* d_visit = nullptr;
};

} // namespace gr::cof
