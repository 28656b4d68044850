// SPDX-License-Identifier: GPL-3.0-or-later
#include "phase_search.h"

#include "kernels.h"

#include <algorithm>
#include <numeric>

namespace gr::cof {

phase_search::phase_search(const complex* g, int users, const precoder_list& list, bool wants_all)
    : d_g(g), d_users(users), d_list(list), d_wants_all(wants_all)
{
    // The weakest user has the fewest coefficients to begin with.
    std::iota(d_order, d_order + users, 0);
    std::stable_sort(d_order, d_order + users,
                     [&](int a, int b) { return std::norm(g[a]) < std::norm(g[b]); });
}

bool phase_search::run(double limit, std::int64_t steps, const visitor& visit)
{
    d_limit = limit;
    d_steps = steps;
    d_visit = &visit;
    descend(0, 0, 1, 0);
    return d_steps >= 0;
}

// One step of recursive least squares for the scale, where energy is 1 + sum |g|^2 so far.
void phase_search::descend(int level, complex scale, double energy, double noise)
{
    if (level == d_users) {
        if (noise > 0)
            d_limit = (*d_visit)(d_places, noise);
        return;
    }
    const int user = d_order[level];
    const std::vector<complex>& weights = d_list.weights[user];
    const double total = energy + std::norm(d_g[user]);
    const double share = energy / total;
    const complex expected = scale * d_g[user];
    const complex gain = std::conj(d_g[user]) / total;
    d_steps -= weights.size();
    for (int place = 0; place < int(weights.size()); ++place) {
        const complex centre = expected * weights[place];
        const complex nearest(round_to_whole(centre.real()), round_to_whole(centre.imag()));
        if (!(noise + share * std::norm(nearest - centre) < d_limit))
            continue;
        d_places[user] = place;
        const auto take = [&](complex a) {
            const double sum = noise + share * std::norm(a - centre);
            // Multiples by a unit are the same equation, so the first coefficient keeps a quadrant.
            const bool is_new =
                a == 0.0 ? d_wants_all || place == 0 : noise > 0 || (a.real() > 0 && a.imag() >= 0);
            if (is_new && sum < d_limit)
                descend(level + 1, scale + (a - centre) * std::conj(weights[place]) * gain, total,
                        sum);
        };
        const auto reach = std::int64_t(std::sqrt((d_limit - noise) / share) + 0.5);
        const std::int64_t least = noise > 0 ? -reach : 0;
        for (std::int64_t re = least; re <= reach; ++re)
            for (std::int64_t im = least; im <= reach; ++im) {
                if (--d_steps < 0)
                    return;
                take(nearest + complex(re, im));
            }
    }
}

} // namespace gr::cof
