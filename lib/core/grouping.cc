// SPDX-License-Identifier: GPL-3.0-or-later
#include "grouping.h"

#include "loading.h"

#include <algorithm>
#include <array>

namespace gr::cof {
namespace {

//! In bits a symbol: what the code loses of a subcarrier's rate, and the most that a level uses.
constexpr double code_gap = 0.7, top_rate = loading::top_level + 2;
//! A word of n symbols loses about this times the root of n, in bits, and each group so many more.
constexpr double dispersion = 5, overhead = 40;

} // namespace

subcarrier_grouping::subcarrier_grouping(const network& shape, const codebook& book,
                                         user_set active, bool may_turn)
    : d_shape(shape), d_book(book), d_active(active), d_may_turn(may_turn)
{
}

void subcarrier_grouping::add(const complex* g, const choice& best,
                              const std::vector<phase_indices>& others)
{
    subcarrier& own = d_subcarriers.emplace_back();
    for (int k = 0; k < d_shape.rows() * d_shape.users; ++k)
        own.gains.push_back(has_user(d_active, k % d_shape.users) ? g[k] : 0);
    own.precoders.push_back(best.indices);
    for (const phase_indices& other : others)
        if (d_shape.users == 2 && !std::count(own.precoders.begin(), own.precoders.end(), other))
            own.precoders.push_back(other);

    const class_system system = system_of(d_shape, best.equations.data(), d_shape.equations());
    class_system twin = system;
    for (wanted_equation& wanted : twin)
        wanted.residues = d_may_turn ? turned(wanted.residues) : wanted.residues;
    for (const candidate& known : d_candidates)
        if (known.system == system || known.system == twin)
            return;
    d_candidates.push_back({ system, twin, best.indices });
}

void subcarrier_grouping::precode(const subcarrier& own, const phase_indices& indices, bool turns,
                                  complex* out) const
{
    for (int user = 0; user < d_shape.users; ++user) {
        const complex turn = turns && user == 1 ? complex(0, 1) : 1;
        const complex weight = turn * d_book.weight(user, indices[user]);
        for (std::size_t k = user; k < own.gains.size(); k += d_shape.users)
            out[k] = own.gains[k] * weight;
    }
}

relay_channel subcarrier_grouping::channel_of(const complex* g, int relay) const
{
    return { g + relay * d_shape.antennas * d_shape.users, d_shape.users, d_shape.antennas };
}

// One reduction for each relay and precoder rates all candidates, with and without the turn.
void subcarrier_grouping::rate_pairs(subcarrier& own) const
{
    std::array<pair_classes, max_relays> relays;
    const auto noise_of = [&](const class_system& system) {
        double worst = 0;
        for (const auto [relay, residues] : system)
            worst = std::max(worst, relays[relay].noise(residues));
        return worst;
    };
    for (const phase_indices& indices : own.precoders) {
        complex g[max_relays * 2];
        precode(own, indices, false, g);
        for (int relay = 0; relay < d_shape.relays; ++relay)
            relays[relay] = pair_classes(channel_of(g, relay));
        for (std::size_t k = 0; k < d_candidates.size(); ++k) {
            const double straight = noise_of(d_candidates[k].system);
            const double noise = std::min(straight, noise_of(d_candidates[k].twin));
            if (noise < own.ratings[k].noise)
                own.ratings[k] = { &indices, noise, noise < straight };
        }
    }
}

// A candidate suits the neighbours of its subcarrier under its own precoder, or under theirs.
void subcarrier_grouping::rate_any(subcarrier& own) const
{
    const phase_indices* first = &own.precoders[0];
    for (std::size_t k = 0; k < d_candidates.size(); ++k)
        for (const phase_indices* indices : { first, &d_candidates[k].origin }) {
            if (indices != first && *indices == *first)
                continue;
            complex g[max_relays * max_users];
            precode(own, *indices, false, g);
            equation found[max_users];
            double noise = 0;
            for (int relay = 0; relay < d_shape.relays && noise < 1; ++relay)
                noise = std::max(noise, equations_in(d_shape, d_candidates[k].system, relay,
                                                     channel_of(g, relay), found));
            if (noise < own.ratings[k].noise)
                own.ratings[k] = { indices, noise };
        }
}

int subcarrier_grouping::subcarrier::best_of(const std::vector<int>& chosen) const
{
    int best = 0;
    for (int group = 1; group < int(chosen.size()); ++group)
        if (ratings[chosen[group]].noise < ratings[chosen[best]].noise)
            best = group;
    return best;
}

double subcarrier_grouping::worth_of(const std::vector<int>& chosen, int symbols) const
{
    int sizes[loading::most_groups] = {};
    double bits = 0;
    for (const subcarrier& own : d_subcarriers) {
        const int group = own.best_of(chosen);
        const double worth = own.ratings[chosen[group]].worth;
        bits += worth * symbols;
        sizes[group] += worth > 0 ? symbols : 0;
    }
    for (std::size_t group = 0; group < chosen.size(); ++group)
        bits -= dispersion * std::sqrt(sizes[group]) + overhead;
    return bits;
}

void subcarrier_grouping::sort(int symbols)
{
    const bool has_equations =
        d_shape.scheme == access_scheme::cof || d_shape.scheme == access_scheme::tdma;
    for (subcarrier& own : d_subcarriers) {
        own.ratings.assign(d_candidates.size(), { &own.precoders[0] });
        if (d_candidates.size() > 1 || d_may_turn)
            d_shape.users == 2 && has_equations ? rate_pairs(own) : rate_any(own);
        for (rating& one : own.ratings)
            one.worth = std::max(std::min(equation::rate_of(one.noise), top_rate) - code_gap, 0.0);
    }

    std::vector<int> chosen;
    double most = -INFINITY;
    // Takes the best candidate for one group, which may be a new one.
    const auto improve = [&](std::size_t group) {
        std::vector<int> tried = chosen;
        tried.resize(std::max(chosen.size(), group + 1));
        const double before = most;
        for (tried[group] = 0; tried[group] < int(d_candidates.size()); ++tried[group])
            if (const double worth = worth_of(tried, symbols); worth > most) {
                most = worth;
                chosen = tried;
            }
        return most > before;
    };
    while (int(chosen.size()) < loading::groups_for(d_shape) && improve(chosen.size()))
        for (std::size_t group = 0; group + 1 < chosen.size(); ++group)
            improve(group);

    for (const int k : chosen)
        d_systems.push_back(d_candidates[k].system);
    for (subcarrier& own : d_subcarriers) {
        const int group = own.best_of(chosen);
        const rating& best = own.ratings[chosen[group]];
        own.placed = { group, *best.indices, best.has_quarter_turn };
    }
}

choice subcarrier_grouping::choice_of(int k) const
{
    const place& own = place_of(k);
    complex g[max_relays * max_users];
    precode(d_subcarriers[k], own.indices, own.has_quarter_turn, g);
    choice found{ own.indices, std::vector<equation>(d_shape.equations()) };
    double noise = 0;
    for (int relay = 0; relay < d_shape.relays; ++relay)
        noise =
            std::max(noise, equations_in(d_shape, d_systems[own.group], relay, channel_of(g, relay),
                                         &found.equations[relay * d_shape.slots()]));
    found.rate = noise > 0 ? equation::rate_of(noise) : 0;
    return found;
}

} // namespace gr::cof
