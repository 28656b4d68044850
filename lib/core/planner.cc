// SPDX-License-Identifier: GPL-3.0-or-later
#include "planner.h"

#include "baselines.h"
#include "interrupt.h"
#include "joint_optimum.h"
#include "kernels.h"
#include "lone_choice.h"
#include "phase_search.h"
#include "require.h"

#include <algorithm>
#include <cstring>
#include <tuple>
#include <utility>

namespace gr::cof {
namespace {

constexpr int max_sweeps = 4;
constexpr std::size_t shortlisted = 12; // precoders of a list
//! A phase search may take so many steps for each precoder that trying all would try, and at most
//! some milliseconds where there are too many for that.
constexpr std::int64_t steps_a_precoder = 200, most_steps = 1 << 22;
//! In a network, precoders that tie in the smallest rate need a look.
constexpr double tie_margin = 1 + 1e-9;
constexpr double promising_share = 0.7; //!< of the noise of the best system so far
constexpr int tries_without_heap = 8;
//! As a bound: it is too high to be tried again.
constexpr double tried_already = std::numeric_limits<double>::max();
//! With this many bits, steps of gain are fine enough to align any two users.
constexpr int fine_gain_bits = 10;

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
    require_range("antennas", antennas, 1, max_antennas);
    require(rows() <= max_relays, "antennas must be at most ", max_relays,
            " for all relays together");
    require(search != equation_search::qes || (kind() == topology::lone_relay && antennas == 1),
            "search can be qes only for one relay that is not two-way, with one antenna");
    require(search != equation_search::sum || relays == 1,
            "search can be sum only for one relay, since equal equations solve nothing");
    require(is_exact() || (scheme == access_scheme::cof && kind() != topology::full_set),
            "search must be exact for a baseline, and for a relay that decodes a full set");
    const bool is_linear = scheme == access_scheme::mmse || scheme == access_scheme::sic;
    require(!is_linear || kind() == topology::full_set,
            "access can be mmse or sic only for one relay that is not two-way");
    require(!is_limit() || !two_way,
            "access can be joint or qf only where the relay is not two-way");
    require(relays == 1 || relays >= users, "relays must be 1, or at least the ", users,
            " users, not ", relays);
}

planner::planner(codebook::sptr book, const ring& alphabet, network shape)
    : d_own_codebook(std::move(book)),
      d_ring(alphabet),
      d_network(shape),
      d_topology(shape.kind()),
      d_systems(alphabet),
      d_zero_spans(empty_spans(alphabet.primes(), shape.users))
{
    shape.validate();
    d_best.equations.resize(shape.equations());
    d_tried = d_best.equations;
    for (const gaussian prime : alphabet.primes())
        for (int user = 0; user < 2 && shape.two_way; ++user) {
            coefficients axis;
            axis[user] = { 1, 0 };
            d_two_way_spans.emplace_back(prime, 2).push(axis);
        }
}

equation planner::two_way_equation(const relay_channel& channel) const
{
    // A reduced pair spans the three classes modulo 1+i, and holds the best of two of them.
    const auto is_odd = [](gaussian z) { return (z.re + z.im) % 2 != 0; };
    if (d_ring.radical().norm() == 2)
        for (const equation& one : reduced_pair(channel))
            if (is_odd(one.a[0]) && is_odd(one.a[1]))
                return one;
    return equation_lattice(channel).shortest(d_two_way_spans);
}

double planner::own_equations(const relay_channel& channel, equation* out) const
{
    const int users = channel.users;
    if (d_topology != topology::full_set) {
        *out = d_topology == topology::two_way && users == 2 ? two_way_equation(channel)
                                                             : best_equation(channel);
        return out->noise;
    }
    std::fill_n(out, d_network.slots(), equation());
    if (d_network.scheme == access_scheme::sic)
        sic_equations(channel, out);
    else if (d_network.scheme != access_scheme::cof)
        mmse_equations(channel, out);
    else if (users == 2)
        std::copy_n(reduced_pair(channel).begin(), 2, out);
    else
        equation_lattice(channel).independent_set(d_zero_spans, out);
    return std::max_element(out, out + users)->noise;
}

void planner::refine(const complex* g, user_set active, const coefficients* assigned,
                     equation* out) const
{
    const user_list users(active);
    thread_local complex gains[max_antennas * max_users];
    coefficients member;
    for (int k = 0; k < users.count; ++k) {
        for (int n = 0; n < d_network.antennas; ++n)
            gains[n * users.count + k] = g[n * d_network.users + users[k]];
        member[k] = assigned ? (*assigned)[users[k]] % d_ring.radical() : gaussian();
    }
    const relay_channel channel(gains, users.count, d_network.antennas);
    const bool is_unwanted = assigned && (d_network.is_exact() ? !outside(d_zero_spans, member)
                                                               : *assigned == coefficients());
    if (users.count == 0 || is_unwanted)
        std::fill_n(out, d_network.slots(), equation());
    else if (!d_network.is_exact())
        *out = choose_alone(d_network, { gains, gains + d_network.antennas * users.count },
                            users.count, d_noise)[0];
    else if (assigned)
        *out = equation_lattice(channel, member, d_ring.radical()).shortest(d_zero_spans);
    else
        own_equations(channel, out);
    for (int slot = 0; slot < d_network.slots(); ++slot)
        spread(out[slot].a, users);
}

const choice& planner::choose(const complex* g, user_set active, const phase_indices* fixed,
                              bool with_gain)
{
    d_codebook = d_own_codebook.get();
    d_active = user_list(active);
    d_cost = no_system;
    d_shortlist.clear();
    d_best.indices = d_codebook->neutral();
    d_best.rate = 0;
    if (d_active.count == 0) {
        std::fill(d_best.equations.begin(), d_best.equations.end(), equation());
        return d_best;
    }
    for (int row = 0; row < d_network.rows(); ++row)
        for (int k = 0; k < d_active.count; ++k)
            d_g[row][k] = g[row * d_network.users + d_active[k]];

    // Phases make no difference to a baseline.
    if (fixed || d_codebook->bits() == 0 || d_active.count == 1 ||
        d_network.scheme != access_scheme::cof)
        try_precoder(fixed ? *fixed : d_codebook->neutral());
    else if (d_codebook->has_gain())
        with_gain ? search_gains() : search_phase_grid();
    else if (d_codebook->continuous())
        search_continuous();
    else
        search_codebook();

    if (!d_network.is_exact() && d_network.relays > d_active.count)
        d_cost[0] = drop_spare(d_zero_spans, d_active.count, d_best.equations).value_or(d_cost[0]);
    for (auto& chosen : d_best.equations)
        spread(chosen.a, d_active);
    d_best.rate = equation::rate_of(d_cost[0]);
    return d_best;
}

void planner::search_codebook()
{
    const precoder_list& list = d_codebook->precoders(d_active.set);
    const bool has_phase_search =
        d_network.is_exact() && d_network.antennas == 1 && !list.weights.empty();
    if (list.indices.empty()) {
        search_coarser();
        const bool is_lone = d_topology == topology::lone_relay;
        if (!(has_phase_search && is_lone && search_lone_relay(list, most_steps)))
            search_locally(d_codebook->stride(5));
    } else if (!d_network.is_exact()) {
        try_alone(list.indices);
    } else if (d_active.count == 2) {
        scan_two_users(list);
    } else {
        try_precoder(list.indices[0]);
        const std::int64_t steps = steps_a_precoder * list.indices.size();
        const auto search = d_topology == topology::lone_relay ? &planner::search_lone_relay
                                                               : &planner::search_relays;
        if (!(has_phase_search && (this->*search)(list, steps)))
            for (const auto& indices : list.indices)
                try_precoder(indices);
    }
}

// Starting from there, more bits never lower the rate.
void planner::search_coarser()
{
    if (!d_codebook->coarser()) {
        try_precoder(d_codebook->neutral());
        return;
    }
    const auto own = std::exchange(d_codebook, &*d_codebook->coarser());
    d_best.indices = d_codebook->neutral();
    search_codebook();
    d_codebook = own;
    d_best.indices = own->from_coarser(d_best.indices);
}

bool planner::search_lone_relay(const precoder_list& list, std::int64_t steps)
{
    phase_indices best = d_best.indices;
    const auto keep = [&](const phase_indices& places, double noise) {
        for (int k = 0; k < d_active.count; ++k)
            best[d_active[k]] = places[k];
        return noise / tie_margin;
    };
    const bool is_whole =
        search_phases(d_g[0], d_active.count, list, false, d_cost[0] / tie_margin, steps, keep);
    try_precoder(best);
    return is_whole;
}

// A better system needs a better equation at one of any relays - users + 1. The weakest have the
// fewest, so only the precoders that they pass are tried.
bool planner::search_relays(const precoder_list& list, std::int64_t steps)
{
    std::vector<std::pair<double, int>> relays;
    for (int relay = 0; relay < d_network.relays; ++relay)
        relays.emplace_back(energy_of(d_g[relay], d_active.count), relay);
    std::sort(relays.begin(), relays.end());
    relays.resize(d_network.relays - d_active.count + 1);

    d_bounds.assign(list.indices.size(), no_system[0]);
    const phase_visitor note = [&](const phase_indices& places, double noise) {
        std::size_t number = 0;
        for (int k = d_active.count - 1; k >= 0; --k)
            number = number * list.weights[k].size() + places[k];
        double& bound = d_bounds[list.places[number]];
        // The most promising are tried at once, which narrows the search.
        if (std::isinf(bound) && noise < promising_share * d_cost[0]) {
            try_precoder(list.indices[list.places[number]]);
            bound = tried_already;
        } else if (bound != tried_already) {
            bound = std::min(bound, noise);
        }
        return d_cost[0] * tie_margin;
    };
    for (const auto& relay : relays)
        if (!search_phases(d_g[relay.second], d_active.count, list, true, d_cost[0] * tie_margin,
                           steps, note))
            return false;
    try_in_order(list, d_bounds.data());
    return true;
}

// A lone relay's optimum is known. A network, or coarse feedback, takes the best of each
// relay's own optimum and a grid, and then climbs from there in ever smaller steps.
void planner::search_continuous()
{
    const codebook& book = *d_codebook;
    try_precoder(book.neutral());
    for (int row = 0; row < d_network.rows(); ++row) {
        double phases[max_users];
        optimal_phases(d_g[row], d_active.count, phases);
        phase_indices indices{};
        for (int k = 1; k < d_active.count; ++k)
            indices[d_active[k]] = book.index_of(phases[k] - phases[0]);
        try_precoder(indices);
    }
    if (d_topology == topology::lone_relay && d_network.antennas == 1 && book.bits() > 16)
        return;
    search_codebook();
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

// The users that arrive stronger back off, until the antenna of \p row hears a multiple of a.
void planner::try_alignment(int row, const coefficients& a)
{
    complex each[max_users];
    int weakest = 0;
    for (int k = 0; k < d_active.count; ++k) {
        each[k] = d_g[row][k] / a[k].value();
        weakest = std::norm(each[k]) < std::norm(each[weakest]) ? k : weakest;
    }
    // Near the noise, a little more power is worth more than a perfect match.
    const double power = std::norm(each[weakest]), extra = 1 + 1 / (0.5 + power);
    phase_indices indices{};
    for (int k = 0; k < d_active.count; ++k)
        if (k != weakest)
            indices[d_active[k]] = d_codebook->index_of_weight(extra * each[weakest] / each[k]);
    try_precoder(indices);
}

void planner::search_gains()
{
    coefficients a;
    std::fill_n(a.begin(), d_active.count, gaussian{ 1, 0 });
    for (int row = 0; row < d_network.rows(); ++row)
        try_alignment(row, a);
    // With one antenna, (1, 1) then reaches the cut-set bound, unless the steps ran out.
    if (d_topology == topology::two_way && d_network.antennas == 1 &&
        d_codebook->bits() >= fine_gain_bits &&
        d_cost[0] * std::min(std::norm(d_g[0][0]), std::norm(d_g[0][1])) < 2)
        return;
    for (int k = 0; k < 2 * d_network.rows() && d_active.count == 2; ++k)
        for (const gaussian ratio : { gaussian{ 1, 1 }, { 2, 0 }, { 2, 1 }, { 2, -1 } }) {
            a[k % 2] = ratio, a[1 - k % 2] = { 1, 0 };
            try_alignment(k / 2, a);
        }
    search_phase_grid();
}

// For a codebook with gain: the best phases of an even grid, as near as it has them.
void planner::search_phase_grid()
{
    static const auto grid = std::make_shared<codebook>(6);
    const auto aligned = std::tuple(d_best, d_cost);
    const auto own = std::exchange(d_codebook, grid.get());
    const std::size_t listed = d_shortlist.size();
    d_cost = no_system;
    search_codebook();
    const auto own_indices = [&](const phase_indices& of_grid) {
        phase_indices indices{};
        for (int k = 0; k < d_active.count; ++k)
            indices[d_active[k]] = own->index_of(grid->phase(0, of_grid[d_active[k]]));
        return indices;
    };
    const phase_indices indices = own_indices(d_best.indices);
    std::transform(d_shortlist.begin() + listed, d_shortlist.end(), d_shortlist.begin() + listed,
                   own_indices);
    d_codebook = own;
    std::tie(d_best, d_cost) = aligned;
    try_precoder(indices);
    try_precoder(own->neutral());
}

// Relays that choose alone cannot tell whether their equations will be solvable. So the precoder is
// the one with the best rate at as many relays as there are users.
bool planner::try_alone(const std::vector<phase_indices>& precoders)
{
    const int relays = d_network.relays, needed = std::min(relays, d_active.count);
    std::vector<complex> gains;
    for (const phase_indices& indices : precoders)
        for (int row = 0; row < d_network.rows(); ++row)
            for (int k = 0; k < d_active.count; ++k)
                gains.push_back(d_g[row][k] *
                                d_codebook->weight(d_active[k], indices[d_active[k]]));
    const std::vector<equation> found = choose_alone(d_network, gains, d_active.count, d_noise);
    const double before = d_cost[0];
    for (std::size_t k = 0; k < precoders.size(); ++k) {
        const equation* each = &found[k * relays];
        double noises[max_relays];
        std::transform(each, each + relays, noises, [](auto& one) { return one.noise; });
        std::nth_element(noises, noises + needed - 1, noises + relays);
        if (noises[needed - 1] * tie_margin < d_cost[0]) {
            d_cost[0] = noises[needed - 1];
            d_best.indices = precoders[k];
            d_best.equations.assign(each, each + relays);
        }
    }
    return d_cost[0] < before;
}

bool planner::try_precoder(const phase_indices& indices)
{
    if (!d_network.is_exact())
        return try_alone({ indices });
    for (int k = 0; k < d_active.count; ++k) {
        const complex weight = d_codebook->weight(d_active[k], indices[d_active[k]]);
        for (int row = 0; row < d_network.rows(); ++row)
            d_precoded[row][k] = d_g[row][k] * weight;
    }
    if (d_keeps_shortlist)
        d_shortlist.push_back(indices);
    if (d_topology != topology::coordinated) {
        const double noise = own_equations(
            { d_precoded[0], d_active.count, d_network.antennas, max_users }, d_tried.data());
        if (!(noise < d_cost[0]))
            return false;
        d_cost[0] = noise;
        d_best.equations.swap(d_tried);
    } else if (!d_systems.improve(d_precoded[0], d_network.relays, d_network.antennas,
                                  d_active.count, d_cost, d_best.equations.data())) {
        return false;
    }
    d_best.indices = indices;
    return true;
}

double planner::scan(const relay_channel& channel, const precoder_list& list)
{
    const two_user_form form(channel);
    const double root = std::sqrt(form.determinant), inverse = 1 / form.second;
    const complex z = -form.across * inverse;
    d_heights.resize(list.phasor_re.size());
    active_kernels().scan(reinterpret_cast<const double*>(&z), root * inverse,
                          list.phasor_re.data(), list.phasor_im.data(), d_heights.data(),
                          list.indices.size());
    return root;
}

// The padding repeats a turn of 1, which need not be in the list, so it is left out.
std::size_t planner::best_of(const relay_channel& channel, const precoder_list& list)
{
    scan(channel, list);
    // Heights are positive, so their bits order them. The lowest ones make room for the place.
    constexpr std::int64_t places = 0xFFFF;
    std::int64_t best = 0;
    for (std::size_t k = 0; k < list.indices.size(); ++k) {
        std::int64_t bits;
        std::memcpy(&bits, &d_heights[k], sizeof bits);
        best = std::max(best, (bits | places) - std::int64_t(k));
    }
    return std::size_t(places - (best & places));
}

// Each relay's unconstrained best equation, found for all precoders at once, bounds the
// cost from below. Precoders are then tried in the order of their bounds.
void planner::scan_two_users(const precoder_list& list)
{
    const std::size_t count = list.indices.size();
    const auto channel_of = [&](int relay) {
        return relay_channel(d_g[relay * d_network.antennas], 2, d_network.antennas, max_users);
    };
    if (d_topology == topology::lone_relay && !d_keeps_shortlist) {
        try_precoder(list.indices[best_of(channel_of(0), list)]);
        return;
    }
    d_bounds.assign(2 * count, INFINITY);
    double *least = d_bounds.data(), *second_least = least + count;
    for (int relay = 0; relay < d_network.relays; ++relay) {
        const double root = scan(channel_of(relay), list);
        for (std::size_t k = 0; k < count; ++k) {
            // The second equation of a full set is no shorter than the cell's area allows.
            const double noise = d_topology == topology::full_set
                                     ? std::max(d_heights[k], 1 / d_heights[k]) / root
                                     : 1 / (root * d_heights[k]);
            second_least[k] = std::min(second_least[k], std::max(least[k], noise));
            least[k] = std::min(least[k], noise);
        }
    }
    double* bounds = d_topology != topology::coordinated ? least : second_least;
    if (d_keeps_shortlist)
        note_shortlist(list, bounds);
    try_in_order(list, bounds);
}

void planner::try_in_order(const precoder_list& list, double* bounds)
{
    const std::size_t count = list.indices.size();
    const double margin = d_topology == topology::coordinated ? tie_margin : 1 / tie_margin;
    for (int tries = 0; tries < tries_without_heap; ++tries) {
        double* next = std::min_element(bounds, bounds + count);
        if (!(*next < d_cost[0] * margin))
            return;
        *next = tried_already;
        try_precoder(list.indices[next - bounds]);
    }
    d_queue.clear();
    for (std::size_t k = 0; k < count; ++k)
        if (bounds[k] < d_cost[0] * margin)
            d_queue.emplace_back(bounds[k], int(k));
    std::make_heap(d_queue.begin(), d_queue.end(), std::greater());
    for (auto end = d_queue.end(); end != d_queue.begin() && d_queue[0].first < d_cost[0] * margin;
         std::pop_heap(d_queue.begin(), end--, std::greater()))
        try_precoder(list.indices[d_queue[0].second]);
}

void planner::note_shortlist(const precoder_list& list, const double* bounds)
{
    d_queue.clear();
    for (std::size_t k = 0; k < list.indices.size(); ++k)
        d_queue.emplace_back(bounds[k], int(k));
    const auto end = d_queue.begin() + std::min(shortlisted, d_queue.size());
    std::nth_element(d_queue.begin(), end, d_queue.end());
    for (auto entry = d_queue.begin(); entry != end; ++entry)
        d_shortlist.push_back(list.indices[entry->second]);
}

// From the best so far, change one user's phase at a time while that helps.
void planner::search_locally(int stride)
{
    bool improved = true;
    for (int sweep = 0; sweep < max_sweeps && improved; ++sweep) {
        check_interrupt();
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
