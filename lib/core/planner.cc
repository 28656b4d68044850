// SPDX-License-Identifier: GPL-3.0-or-later
#include "planner.h"

#include "joint_optimum.h"
#include "kernels.h"
#include "require.h"

#include <algorithm>

namespace gr::cof {
namespace {

constexpr int max_sweeps = 4;

//! Moves coefficients from the front to the places of the users they belong to.
void spread(coefficients& a, const user_list& users)
{
    for (int k = users.count - 1; k >= 0; --k)
        std::swap(a[k], a[users[k]]);
}

} // namespace

void network::validate() const
{
    require_range("users", users, 1, max_users);
    require_range("relays", relays, 1, max_relays);
    require(!two_way || (users == 2 && relays == 1), "two_way needs 2 users and 1 relay, not ",
            users, " and ", relays);
    require(!qes || kind() == topology::lone_relay,
            "search can be qes only for one relay that is not two-way");
    require(relays == 1 || relays >= users, "relays must be 1, or at least the ", users,
            " users, not ", relays);
}

planner::planner(codebook::sptr book, const ring& alphabet, network shape)
    : d_codebook(std::move(book)),
      d_ring(alphabet),
      d_network(shape),
      d_topology(shape.kind()),
      d_systems(alphabet)
{
    shape.validate();
    d_best.equations.resize(shape.relays);
    for (const gaussian prime : alphabet.primes()) {
        d_zero_spans.emplace_back(prime, shape.users);
        for (int user = 0; user < 2 && shape.two_way; ++user) {
            coefficients axis;
            axis[user] = { 1, 0 };
            d_two_way_spans.emplace_back(prime, 2).push(axis);
        }
    }
}

equation planner::lone_equation(const complex* g, int users) const
{
    if (d_topology == topology::two_way && users == 2)
        return equation_lattice(g, 2).shortest(d_two_way_spans);
    return d_network.qes ? quantised_search(g, users) : best_equation(g, users);
}

equation planner::refine(const complex* g, user_set active, const coefficients* assigned) const
{
    const user_list users(active);
    complex gains[max_users];
    coefficients member;
    for (int k = 0; k < users.count; ++k) {
        gains[k] = g[users[k]];
        member[k] = assigned ? (*assigned)[users[k]] % d_ring.radical() : gaussian();
    }
    const auto vanishes = [&](const residue_span& span) { return span.contains(member); };
    if (users.count == 0 ||
        (assigned && std::any_of(d_zero_spans.begin(), d_zero_spans.end(), vanishes)))
        return {};
    equation best =
        assigned
            ? equation_lattice(gains, users.count, member, d_ring.radical()).shortest(d_zero_spans)
            : lone_equation(gains, users.count);
    spread(best.a, users);
    return best;
}

const choice& planner::choose(const complex* g, user_set active, const phase_indices* fixed)
{
    d_active = user_list(active);
    d_cost = no_system;
    d_best.indices = d_codebook->neutral();
    d_best.rate = 0;
    if (d_active.count == 0) {
        std::fill(d_best.equations.begin(), d_best.equations.end(), equation());
        return d_best;
    }
    for (int relay = 0; relay < d_network.relays; ++relay)
        for (int k = 0; k < d_active.count; ++k)
            d_g[relay][k] = g[relay * d_network.users + d_active[k]];

    if (fixed || d_codebook->bits() == 0 || d_active.count == 1)
        try_precoder(fixed ? *fixed : d_codebook->neutral());
    else if (d_codebook->continuous())
        search_continuous(active);
    else
        search_codebook(active);

    for (auto& chosen : d_best.equations)
        spread(chosen.a, d_active);
    d_best.rate = equation{ {}, d_cost[0] }.rate();
    return d_best;
}

void planner::search_codebook(user_set active)
{
    const precoder_list* list = d_codebook->precoders(active);
    if (!list)
        search_locally(d_codebook->stride(5));
    else if (d_active.count == 2 && !d_network.qes)
        scan_two_users(*list);
    else
        for (const auto& indices : list->indices)
            try_precoder(indices);
}

// A lone relay's optimum is known. A network, or coarse feedback, takes the best of each
// relay's own optimum and a grid, and then climbs from there in ever smaller steps.
void planner::search_continuous(user_set active)
{
    const codebook& book = *d_codebook;
    try_precoder(book.neutral());
    for (int relay = 0; relay < d_network.relays; ++relay) {
        double phases[max_users];
        optimal_phases(d_g[relay], d_active.count, phases);
        phase_indices indices{};
        for (int k = 1; k < d_active.count; ++k)
            indices[d_active[k]] = book.index_of(phases[k] - phases[0]);
        try_precoder(indices);
    }
    if (d_topology == topology::lone_relay && book.bits() > 16)
        return;
    search_codebook(active);
    for (int step = book.stride(d_active.count == 2 ? 9 : 5) / 2; step >= book.stride(16);
         step /= 2)
        for (int k = 1; k < d_active.count; ++k)
            for (const int change : { step, -step }) {
                phase_indices indices = d_best.indices;
                indices[d_active[k]] = (indices[d_active[k]] + change) & (book.size(0) - 1);
                if (try_precoder(indices))
                    break;
            }
}

bool planner::try_precoder(const phase_indices& indices)
{
    for (int k = 0; k < d_active.count; ++k) {
        const double phase = d_codebook->phase(d_active[k], indices[d_active[k]]);
        const complex turn = phase == 0 ? 1 : std::polar(1.0, phase);
        for (int relay = 0; relay < d_network.relays; ++relay)
            d_precoded[relay][k] = d_g[relay][k] * turn;
    }
    if (d_topology != topology::coordinated) {
        const equation best = lone_equation(d_precoded[0], d_active.count);
        if (!(best.noise < d_cost[0]))
            return false;
        d_cost[0] = best.noise;
        d_best.equations[0] = best;
    } else if (!d_systems.improve(d_precoded[0], d_network.relays, d_active.count, d_cost,
                                  d_best.equations.data())) {
        return false;
    }
    d_best.indices = indices;
    return true;
}

// Each relay's unconstrained best equation, found for all precoders at once, bounds the
// cost from below. Precoders are then tried in the order of their bounds.
void planner::scan_two_users(const precoder_list& list)
{
    const std::size_t count = list.indices.size();
    const double infinity = no_system[0];
    d_heights.resize(list.turn_re.size());
    d_bounds.assign(2 * count, infinity);
    double *least = d_bounds.data(), *second_least = least + count;
    for (int relay = 0; relay < d_network.relays; ++relay) {
        const complex* g = d_g[relay];
        const double second = 1 + std::norm(g[1]), root = std::sqrt(second + std::norm(g[0]));
        const complex z = -std::conj(g[1]) * g[0] / second;
        active_kernels().scan(reinterpret_cast<const double*>(&z), root / second,
                              list.turn_re.data(), list.turn_im.data(), d_heights.data(), count);
        for (std::size_t k = 0; k < count; ++k) {
            const double noise = 1 / (root * d_heights[k]);
            second_least[k] = std::min(second_least[k], std::max(least[k], noise));
            least[k] = std::min(least[k], noise);
        }
    }
    double* bounds = d_topology != topology::coordinated ? least : second_least;
    // A lone relay meets its bound. In a network, ties in the smallest rate need a look.
    const double margin = d_topology != topology::coordinated ? 1 - 1e-9 : 1 + 1e-9;
    for (;;) {
        double* next = std::min_element(bounds, bounds + count);
        if (!(*next < d_cost[0] * margin))
            return;
        *next = infinity;
        try_precoder(list.indices[next - bounds]);
    }
}

// From no precoding, change one user's phase at a time while that helps.
void planner::search_locally(int stride)
{
    try_precoder(d_codebook->neutral());
    bool improved = true;
    for (int sweep = 0; sweep < max_sweeps && improved; ++sweep) {
        improved = false;
        for (int k = 0; k < d_active.count; ++k) {
            const int user = d_active[k];
            phase_indices indices = d_best.indices;
            const int start = indices[user];
            for (indices[user] = 0; indices[user] < d_codebook->size(user); indices[user] += stride)
                if (indices[user] != start)
                    improved |= try_precoder(indices);
        }
    }
}

} // namespace gr::cof
