// SPDX-License-Identifier: GPL-3.0-or-later
#include "lone_choice.h"

#include "joint_optimum.h"

#include <algorithm>
#include <map>

namespace gr::cof {

constexpr double no_equation = 1e30; //!< as an effective noise

std::vector<equation> choose_alone(const network& shape, const std::vector<complex>& g, int users,
                                   double noise)
{
    const int width = shape.antennas * users;
    std::vector<equation> found(g.size() / width);
    std::vector<complex> given(found.size() * users, 1);
    if (shape.search == equation_search::own && users > 1) {
        noise = std::clamp(noise, 1e-12, 1e12);
        std::vector<complex> h = g;
        for (complex& gain : h)
            gain *= std::sqrt(noise);
        given = shape.own_search(h, shape.antennas, users, -10 * std::log10(noise));
    }
    for (std::size_t k = 0; k < found.size(); ++k) {
        const relay_channel channel(&g[k * width], users, shape.antennas);
        equation& own = found[k];
        if (shape.search == equation_search::qes) {
            own = quantised_search(channel.g, users);
        } else if (shape.search == equation_search::local) {
            own = best_equation(channel);
        } else {
            std::transform(&given[k * users], &given[k * users] + users, own.a.begin(),
                           gaussian::nearest);
            own.noise = own.a == coefficients() ? no_equation : channel.noise(own.a);
        }
    }
    return found;
}

std::optional<double> drop_spare(std::vector<residue_span> spans, int users,
                                 std::vector<equation>& equations)
{
    std::multimap<double, std::size_t> by_noise;
    for (std::size_t k = 0; k < equations.size(); ++k)
        by_noise.emplace(equations[k].noise, k);
    std::vector<equation> kept(equations.size());
    for (const auto [noise, k] : by_noise) {
        const coefficients& a = equations[k].a;
        if (!outside(spans, a))
            continue;
        push_to_each(spans, a);
        kept[k] = equations[k];
        if (--users == 0) {
            equations = kept;
            return noise;
        }
    }
    return {};
}

} // namespace gr::cof
