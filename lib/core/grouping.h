// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "class_search.h"
#include "planner.h"

namespace gr::cof {

/*!
 * Sorts a frame's subcarriers into the groups of the long code.
 *
 * A binary word survives an equation only if the coefficients are the same modulo 2 on all its
 * subcarriers. So each group has its own words, and one system of classes. The candidates are the
 * systems that are best on some subcarrier. Each subcarrier is rated in each of them, with its best
 * precoder. Groups are then added and exchanged, for as long as that gains more than their shorter
 * words lose.
 */
class subcarrier_grouping
{
public:
    struct place {
        int group = 0;
        phase_indices indices{};
        bool has_quarter_turn = false;
    };

    //! With \p may_turn, the second of two users may be turned by 90 degrees more.
    subcarrier_grouping(const network& shape, const codebook& book, user_set active, bool may_turn);

    //! Takes the next subcarrier: its gains, its free choice, and other precoders that come close.
    void add(const complex* g, const choice& best, const std::vector<phase_indices>& others);
    //! For bursts of so many symbols.
    void sort(int symbols);

    const std::vector<class_system>& systems() const { return d_systems; }
    const place& place_of(int subcarrier) const { return d_subcarriers[subcarrier].placed; }
    //! A subcarrier's precoder and equations in its group.
    choice choice_of(int subcarrier) const;

private:
    struct candidate {
        class_system system, twin; //!< the same under the turn
        phase_indices origin;      //!< the precoder under which it was found
    };
    //! A subcarrier in one candidate.
    struct rating {
        const phase_indices* indices;
        double noise = INFINITY;
        bool has_quarter_turn = false;
        double worth = 0; //!< in bits a symbol
    };
    struct subcarrier {
        std::vector<complex> gains;
        std::vector<phase_indices> precoders;
        std::vector<rating> ratings;
        place placed;

        //! Of the \p chosen candidates, the place of the best.
        int best_of(const std::vector<int>& chosen) const;
    };

    void precode(const subcarrier& own, const phase_indices& indices, bool turns,
                 complex* out) const;
    relay_channel channel_of(const complex* g, int relay) const;
    void rate_pairs(subcarrier& own) const;
    void rate_any(subcarrier& own) const;
    double worth_of(const std::vector<int>& chosen, int symbols) const;

    network d_shape;
    const codebook& d_book;
    user_set d_active;
    bool d_may_turn;
    std::vector<subcarrier> d_subcarriers;
    std::vector<candidate> d_candidates;
    std::vector<class_system> d_systems;
};

} // namespace gr::cof
