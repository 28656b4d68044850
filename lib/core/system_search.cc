// SPDX-License-Identifier: GPL-3.0-or-later
#include "system_search.h"

#include <algorithm>
#include <numeric>

namespace gr::cof {
namespace {

constexpr int max_nodes = 20000;
constexpr double rounding_margin = 1.001;

struct offers {
    int relay;
    equation_lattice space;
    std::vector<equation> found; //!< best first, and only the best until more are needed
    bool is_complete = false;
};

struct branch_and_bound {
    const std::vector<gaussian>& primes;
    int users;
    system_cost least; //!< of the best system so far
    std::vector<offers*> order = {};
    std::vector<residue_span> spans = empty_spans(primes, users); //!< of the path
    std::pair<int, equation> path[max_users] = {}, best[max_users] = {};
    int nodes = 0;

    void complete(offers& relay) const
    {
        relay.is_complete = true;
        auto own = empty_spans(primes, users);
        auto& found = relay.found;
        while (int(found.size()) < users) {
            push_to_each(own, found.back().a);
            found.push_back(relay.space.shortest(own));
        }
        if (primes.size() == 1)
            return;
        for (int i = 0; i < users; ++i)
            for (int j = 0; j < users; ++j)
                for (int cell = 0; cell < 9; ++cell) {
                    const gaussian factor{ cell % 3 - 1, cell / 3 - 1 };
                    if (i == j || factor.norm() < (i < j ? 1 : 2))
                        continue;
                    coefficients sum = found[i].a;
                    add_multiple(sum, factor, found[j].a, users);
                    found.push_back(relay.space.evaluate(sum));
                }
        std::stable_sort(found.begin() + 1, found.end());
    }

    //! The cost if this relay has the given noise, and the next ones each get their best.
    system_cost bound(std::size_t next, int count, double noise) const
    {
        system_cost cost{};
        for (int k = 0; k < users; ++k) {
            cost[k] = k < count    ? path[k].second.noise
                      : k == count ? noise
                                   : order[next + k - count]->found[0].noise;
            for (int j = k; j > 0 && cost[j] > cost[j - 1]; --j)
                std::swap(cost[j], cost[j - 1]);
        }
        return cost;
    }

    void take(std::size_t next, int count, const equation& choice)
    {
        path[count] = { order[next]->relay, choice };
        if (count + 1 == users) {
            least = bound(next, count, choice.noise);
            std::copy_n(path, users, best);
            return;
        }
        push_to_each(spans, choice.a);
        extend(next + 1, count + 1);
        for (auto& span : spans)
            span.pop();
    }

    void extend(std::size_t next, int count)
    {
        for (; next + users - count <= order.size(); ++next) {
            offers& relay = *order[next];
            const auto promising = [&](const equation& choice) {
                return bound(next, count, choice.noise) < least;
            };
            if (!promising(relay.found[0]) || (++nodes > max_nodes && least < no_system))
                return;
            bool any = false;
            for (std::size_t k = 0; k < relay.found.size() && promising(relay.found[k]); ++k) {
                if (outside(spans, relay.found[k].a)) {
                    any = true;
                    take(next, count, relay.found[k]);
                }
                if (!relay.is_complete && promising(relay.found[0]))
                    complete(relay);
            }
            if (!any && primes.size() > 1) {
                const equation choice = relay.space.shortest(spans);
                if (promising(choice))
                    take(next, count, choice);
            }
        }
    }
};

} // namespace

bool system_search::improve(const complex* g, int relays, int antennas, int users,
                            system_cost& cost, equation* chosen)
{
    if (int(d_suspects.size()) != relays) {
        d_suspects.resize(relays);
        std::iota(d_suspects.begin(), d_suspects.end(), 0);
    }
    thread_local std::vector<offers> serving; // whose memory lasts from call to call
    serving.clear();
    int spare = relays - users;
    for (auto relay = d_suspects.begin(); relay != d_suspects.end(); ++relay) {
        const equation_lattice space(
            { g + *relay * antennas * max_users, users, antennas, max_users });
        const bool may_serve = space.lower_bound() < cost[0] * rounding_margin;
        if (const equation best = may_serve ? space.shortest() : equation();
            may_serve && best.noise <= cost[0]) {
            serving.push_back({ *relay, space, { best } });
        } else if (--spare < 0) {
            std::rotate(d_suspects.begin(), relay, relay + 1);
            return false;
        }
    }

    branch_and_bound search{ d_primes, users, cost };
    for (auto& relay : serving)
        search.order.push_back(&relay);
    std::sort(search.order.begin(), search.order.end(), [](const offers* a, const offers* b) {
        return std::pair(a->found[0].noise, a->relay) < std::pair(b->found[0].noise, b->relay);
    });
    search.extend(0, 0);
    if (!(search.least < cost))
        return false;
    cost = search.least;
    std::fill_n(chosen, relays, equation());
    for (int k = 0; k < users; ++k)
        chosen[search.best[k].first] = search.best[k].second;
    return true;
}

} // namespace gr::cof
