// SPDX-License-Identifier: GPL-3.0-or-later
#include "joint_optimum.h"

#include "random.h"

#include <algorithm>

namespace gr::cof {
namespace {

struct modulus {
    double size;
    std::int16_t re, im;
};

//! One Gaussian integer of each size, in order.
std::vector<modulus> list_moduli()
{
    constexpr int most = 1024;
    std::vector<std::int16_t> smaller_part(most * most + 1, -1);
    for (int im = most; im >= 0; --im)
        for (int re = im; re * re + im * im <= most * most; ++re)
            smaller_part[re * re + im * im] = std::int16_t(im);
    std::vector<modulus> moduli;
    for (int norm = 0; norm <= most * most; ++norm)
        if (const std::int16_t im = smaller_part[norm]; im >= 0)
            moduli.push_back(
                { std::sqrt(norm), std::int16_t(std::lround(std::sqrt(norm - im * im))), im });
    return moduli;
}

} // namespace

void optimal_phases(const complex* g, int users, double* phases)
{
    static const std::vector<modulus> moduli = list_moduli();
    double size[max_users], next_change[max_users], energy = 1, least = INFINITY;
    std::size_t at[max_users] = {}, best[max_users] = {};
    for (int l = 0; l < users; ++l) {
        size[l] = std::sqrt(std::norm(g[l]));
        energy += size[l] * size[l];
        next_change[l] = 0.5 / size[l];
    }
    for (;;) {
        const auto user = std::min_element(next_change, next_change + users) - next_change;
        if (!(next_change[user] * next_change[user] < least) || ++at[user] + 1 == moduli.size())
            break;
        next_change[user] = (moduli[at[user]].size + moduli[at[user] + 1].size) / (2 * size[user]);
        double scale = 0;
        for (int l = 0; l < users; ++l)
            scale += moduli[at[l]].size * size[l];
        scale /= energy;
        double noise = scale * scale;
        for (int l = 0; l < users; ++l)
            noise += std::pow(scale * size[l] - moduli[at[l]].size, 2);
        if (noise < least) {
            least = noise;
            std::copy_n(at, users, best);
        }
    }
    for (int l = 0; l < users; ++l) {
        const complex a(moduli[best[l]].re, moduli[best[l]].im);
        phases[l] = std::remainder(std::arg(a * std::conj(g[l])), pi / 2);
    }
}

equation quantised_search(const complex* g, int users)
{
    // A ring moves the strongest user's product by a quarter, and a spoke is 5 degrees.
    constexpr int rings = 1024, spokes = 18;
    const auto strongest = std::max_element(
        g, g + users, [](complex a, complex b) { return std::norm(a) < std::norm(b); });
    equation best;
    best.a[strongest - g] = { 1, 0 };
    best.noise = effective_noise(g, best.a, users);
    const double step = 0.25 / std::abs(*strongest);
    const complex spoke = std::polar(1.0, pi / 2 / spokes);
    for (int ring = 3; ring <= rings && std::pow(ring * step, 2) < best.noise; ++ring) {
        complex scale = ring * step;
        for (int turn = 0; turn < spokes; ++turn, scale *= spoke) {
            coefficients a;
            for (int l = 0; l < users; ++l)
                a[l] = gaussian::nearest(scale * g[l]);
            if (const double noise = effective_noise(g, a, users); noise > 0 && noise < best.noise)
                best = { a, noise };
        }
    }
    return best;
}

} // namespace gr::cof
