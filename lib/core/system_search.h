// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/ring.h>

#include "equation.h"

#include <limits>

namespace gr::cof {

//! A system's effective noises, largest first. The lexicographically smaller is better.
using system_cost = std::array<double, max_users>;
constexpr system_cost no_system = { std::numeric_limits<double>::infinity() };

/*!
 * Picks one equation each from as many relays as there are users, so that the system is
 * solvable and its cost least.
 *
 * With one prime, a relay need only offer its greedy basis modulo that prime: any other
 * vector can be exchanged for one of these that is no longer. Branch and bound over those
 * is exact, and needs its node limit only from five users up. With several primes, short
 * sums of the basis are offered too; the system is then solvable, but not proven best.
 */
class system_search
{
public:
    explicit system_search(const ring& alphabet) : d_primes(alphabet.primes()) {}

    /*!
     * \p g has a row of max_users gains for each antenna. If a system beats \p cost, updates
     * \p cost and \p chosen, where a relay that is not needed gets zero coefficients.
     */
    bool improve(const complex* g, int relays, int antennas, int users, system_cost& cost,
                 equation* chosen);

private:
    std::vector<gaussian> d_primes;
    std::vector<int> d_suspects; //!< the relays, first the one that last fell short
};

} // namespace gr::cof
