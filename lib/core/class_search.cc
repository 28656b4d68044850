// SPDX-License-Identifier: GPL-3.0-or-later
#include "class_search.h"

#include "baselines.h"

#include <algorithm>

namespace gr::cof {
namespace {

equation_class residue_of(complex z)
{
    return equation_class((std::int64_t(z.real()) & 1) | (std::int64_t(z.imag()) & 1) << 1);
}

double side_of(double value) { return value < 0 ? -1 : 1; }

equation best_in_class(const relay_channel& channel, equation_class residues)
{
    if (channel.users == 2) {
        const coefficients a = pair_classes(channel).best(residues);
        return { a, channel.noise(a) };
    }
    const residue_span even({ 1, 1 }, channel.users);
    return equation_lattice(channel, member_of(residues), { 2, 0 }).shortest({ even });
}

} // namespace

// Both parts of a reduced basis's z are at most 1/2, so each class has its best at a y of 0, 1 or
// 1 + i.
pair_classes::pair_classes(const relay_channel& channel)
{
    const gauss_basis basis{ two_user_form(channel) };
    const complex z = basis.z;
    std::copy_n(basis.shorter, 2, d_shorter);
    std::copy_n(basis.longer, 2, d_longer);

    const auto u = equation_class(residue_of(d_shorter[0]) | residue_of(d_shorter[1]) << 2);
    const auto v = equation_class(residue_of(d_longer[0]) | residue_of(d_longer[1]) << 2);
    const auto keep = [&](int residues, complex x, complex y) {
        const double noise = basis.length * (std::norm(x + y * z) + std::norm(y) * basis.height);
        d_best[normalised(equation_class(residues))] = { std::int8_t(x.real()),
                                                         std::int8_t(x.imag()),
                                                         std::int8_t(y.real()),
                                                         std::int8_t(y.imag()), float(noise) };
    };
    const complex along(-side_of(z.real()), 0), across(0, -side_of(z.imag())), prime(1, 1);
    const complex w = prime * z;
    const bool is_real = std::abs(w.real()) > std::abs(w.imag());
    const complex unit = is_real ? complex(-side_of(w.real()), 0) : complex(0, -side_of(w.imag()));
    keep(u, 1, 0);
    keep(v, 0, 1);
    keep(v ^ u, along, 1);
    keep(v ^ times_i(u), across, 1);
    keep(v ^ u ^ times_i(u), along + across, 1);
    keep(u ^ v ^ times_i(v), unit, prime);
}

coefficients pair_classes::best(equation_class residues) const
{
    const combination& found = d_best[residues];
    coefficients a;
    for (int l = 0; l < 2; ++l)
        a[l] = gaussian::nearest(complex(found.x_re, found.x_im) * d_shorter[l] +
                                 complex(found.y_re, found.y_im) * d_longer[l]);
    return a;
}

class_system system_of(const network& shape, const equation* equations, int count)
{
    class_system system;
    for (int k = 0; k < count; ++k)
        if (const equation_class residues = class_of(equations[k].a); units_of(residues))
            system.push_back({ k / shape.slots(), residues });
    // Only successive cancellation has an order.
    if (shape.scheme != access_scheme::sic)
        std::sort(system.begin(), system.end(), [](const auto& a, const auto& b) {
            return std::pair(a.relay, a.residues) < std::pair(b.relay, b.residues);
        });
    return system;
}

double equations_in(const network& shape, const class_system& system, int relay,
                    const relay_channel& channel, equation* out)
{
    const bool is_baseline =
        shape.scheme == access_scheme::sic || shape.scheme == access_scheme::mmse;
    std::fill_n(out, shape.slots(), equation());
    user_set left = all_users(channel.users);
    double worst = 0;
    for (const auto [wanted_of, residues] : system) {
        if (wanted_of != relay)
            continue;
        if (is_baseline) {
            complex room[max_antennas * max_users];
            out->a = member_of(residues);
            out->noise = only(channel, left, room).noise(out->a);
            if (shape.scheme == access_scheme::sic)
                left &= ~(1u << __builtin_ctz(residues) / 2);
        } else {
            *out = best_in_class(channel, residues);
            if (residues_of(out->a) != residues)
                for (gaussian& coefficient : out->a)
                    coefficient = coefficient * gaussian{ 0, -1 };
        }
        worst = std::max(worst, out++->noise);
    }
    return worst;
}

} // namespace gr::cof
