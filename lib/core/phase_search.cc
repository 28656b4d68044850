// SPDX-License-Identifier: GPL-3.0-or-later
#include "phase_search.h"

#include <algorithm>
#include <numeric>

namespace gr::cof {

bool search_phases(const complex* g, int users, const precoder_list& list, bool wants_all,
                   double limit, std::int64_t steps, const phase_visitor& visit)
{
    // The weakest user has the fewest coefficients to begin with.
    int order[max_users];
    std::iota(order, order + users, 0);
    std::stable_sort(order, order + users,
                     [&](int a, int b) { return std::norm(g[a]) < std::norm(g[b]); });
    phase_indices places{};

    // One step of recursive least squares for the scale, where energy is 1 + sum |g|^2 so far.
    const auto descend = [&](auto& deeper, int level, complex scale, double energy,
                             double noise) -> void {
        if (level == users) {
            if (noise > 0)
                limit = visit(places, noise);
            return;
        }
        const int user = order[level];
        const std::vector<complex>& weights = list.weights[user];
        const double total = energy + std::norm(g[user]);
        const double share = energy / total;
        const complex expected = scale * g[user];
        const complex gain = std::conj(g[user]) / total;
        steps -= weights.size();
        for (int place = 0; place < int(weights.size()); ++place) {
            const complex centre = expected * weights[place];
            const complex nearest(round_to_whole(centre.real()), round_to_whole(centre.imag()));
            if (!(noise + share * std::norm(nearest - centre) < limit))
                continue;
            places[user] = place;
            const auto reach = std::int64_t(std::sqrt((limit - noise) / share) + 0.5);
            const std::int64_t least = noise > 0 ? -reach : 0;
            for (std::int64_t re = least; re <= reach; ++re)
                for (std::int64_t im = least; im <= reach; ++im) {
                    if (--steps < 0)
                        return;
                    const complex a = nearest + complex(re, im);
                    const double sum = noise + share * std::norm(a - centre);
                    // Multiples by a unit are the same equation, so the first coefficient keeps
                    // a quadrant.
                    const bool is_new = a == 0.0 ? wants_all || place == 0
                                                 : noise > 0 || (a.real() > 0 && a.imag() >= 0);
                    if (is_new && sum < limit)
                        deeper(deeper, level + 1,
                               scale + (a - centre) * std::conj(weights[place]) * gain, total, sum);
                }
        }
    };
    descend(descend, 0, 0, 1, 0);
    return steps >= 0;
}

} // namespace gr::cof
