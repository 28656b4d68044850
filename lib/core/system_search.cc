// SPDX-License-Identifier: GPL-3.0-or-later
#include "system_search.h"

#include <algorithm>
#include <numeric>

namespace gr::cof {
namespace {

constexpr int max_nodes = 20000;
constexpr double rounding_margin = 1.001;

} // namespace

std::vector<residue_span> system_search::empty_spans() const
{
    std::vector<residue_span> spans;
    for (const gaussian prime : d_primes)
        spans.emplace_back(prime, d_users);
    return spans;
}

bool system_search::improve(const complex* g, int relays, int antennas, int users,
                            system_cost& cost, equation* chosen)
{
    d_users = users;
    d_nodes = 0;
    d_cost = cost;
    d_offers.clear();
    if (int(d_suspects.size()) != relays) {
        d_suspects.resize(relays);
        std::iota(d_suspects.begin(), d_suspects.end(), 0);
    }
    int spare = relays - users;
    for (auto relay = d_suspects.begin(); relay != d_suspects.end(); ++relay) {
        const equation_lattice space(
            { g + *relay * antennas * max_users, users, antennas, max_users });
        const bool may_serve = space.lower_bound() < cost[0] * rounding_margin;
        if (const equation best = may_serve ? space.shortest() : equation();
            may_serve && best.noise <= cost[0]) {
            d_offers.push_back({ *relay, space, { best }, false });
        } else if (--spare < 0) {
            std::rotate(d_suspects.begin(), relay, relay + 1);
            return false;
        }
    }
    d_spans = empty_spans();
    d_order.clear();
    for (auto& relay : d_offers)
        d_order.push_back(&relay);
    std::sort(d_order.begin(), d_order.end(), [](const offers* a, const offers* b) {
        return std::pair(a->found[0].noise, a->relay) < std::pair(b->found[0].noise, b->relay);
    });

    extend(0, 0);
    if (!(d_cost < cost))
        return false;
    cost = d_cost;
    std::fill_n(chosen, relays, equation());
    for (int k = 0; k < users; ++k)
        chosen[d_best[k].first] = d_best[k].second;
    return true;
}

void system_search::complete(offers& relay) const
{
    relay.complete = true;
    auto spans = empty_spans();
    auto& found = relay.found;
    while (int(found.size()) < d_users) {
        for (auto& span : spans)
            span.push(found.back().a);
        found.push_back(relay.space.shortest(spans));
    }
    if (d_primes.size() == 1)
        return;
    for (int i = 0; i < d_users; ++i)
        for (int j = 0; j < d_users; ++j)
            for (int cell = 0; cell < 9; ++cell) {
                const gaussian factor{ cell % 3 - 1, cell / 3 - 1 };
                if (i == j || factor.norm() < (i < j ? 1 : 2))
                    continue;
                coefficients sum;
                for (int l = 0; l < d_users; ++l)
                    sum[l] = found[i].a[l] + factor * found[j].a[l];
                found.push_back(relay.space.evaluate(sum));
            }
    std::stable_sort(found.begin() + 1, found.end(),
                     [](const auto& a, const auto& b) { return a.noise < b.noise; });
}

// The cost if this relay has the given noise, and the next ones each get their best.
system_cost system_search::bound(std::size_t next, int count, double noise) const
{
    system_cost cost{};
    for (int k = 0; k < d_users; ++k) {
        cost[k] = k < count    ? d_path[k].second.noise
                  : k == count ? noise
                               : d_order[next + k - count]->found[0].noise;
        for (int j = k; j > 0 && cost[j] > cost[j - 1]; --j)
            std::swap(cost[j], cost[j - 1]);
    }
    return cost;
}

void system_search::take(std::size_t next, int count, const equation& choice)
{
    d_path[count] = { d_order[next]->relay, choice };
    if (count + 1 == d_users) {
        d_cost = bound(next, count, choice.noise);
        std::copy_n(d_path, d_users, d_best);
        return;
    }
    for (auto& span : d_spans)
        span.push(choice.a);
    extend(next + 1, count + 1);
    for (auto& span : d_spans)
        span.pop();
}

void system_search::extend(std::size_t next, int count)
{
    for (; next + d_users - count <= d_order.size(); ++next) {
        offers& relay = *d_order[next];
        const auto promising = [&](const equation& choice) {
            return bound(next, count, choice.noise) < d_cost;
        };
        if (!promising(relay.found[0]) || (++d_nodes > max_nodes && d_cost < no_system))
            return;
        bool any = false;
        for (std::size_t k = 0; k < relay.found.size() && promising(relay.found[k]); ++k) {
            if (outside(d_spans, relay.found[k].a)) {
                any = true;
                take(next, count, relay.found[k]);
            }
            if (!relay.complete && promising(relay.found[0]))
                complete(relay);
        }
        if (!any && d_primes.size() > 1) {
            const equation choice = relay.space.shortest(d_spans);
            if (promising(choice))
                take(next, count, choice);
        }
    }
}

} // namespace gr::cof
