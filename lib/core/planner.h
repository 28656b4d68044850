// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/network.h>

#include "precoder_list.h"
#include "system_search.h"

namespace gr::cof {

//! The choice for one fading block.
struct choice {
    phase_indices indices{};
    std::vector<equation> equations; //!< for each relay; zero when it is not needed
    double rate = 0;                 //!< the smallest computation rate in use
};

/*!
 * Chooses the precoder, the relays and their equations that maximise the smallest rate,
 * then the next smallest. A lone relay takes the paper's rule, a two-way relay needs every
 * coefficient to be a unit, and several relays need a solvable system.
 *
 * Channels have a row of gains for each relay. Users outside \p active are silent, and
 * get the coefficient 0.
 */
class planner
{
public:
    planner(codebook::sptr book, const ring& alphabet, network shape);

    //! With \p fixed, the precoder is given, and only relays and equations are chosen.
    const choice& choose(const complex* g, user_set active, const phase_indices* fixed = nullptr);

    //! One relay's best equation on a precoded channel, in the class of \p assigned if given.
    equation refine(const complex* g, user_set active, const coefficients* assigned) const;

private:
    equation lone_equation(const complex* g, int users) const;
    bool try_precoder(const phase_indices& indices);
    void scan_two_users(const precoder_list& list);
    void search_locally(int stride);
    void search_continuous(user_set active);
    void search_codebook(user_set active);

    codebook::sptr d_codebook;
    ring d_ring;
    network d_network;
    topology d_topology;
    system_search d_systems;
    std::vector<residue_span> d_zero_spans, d_two_way_spans;

    // The search under way, with the active users moved to the front.
    user_list d_active{ 0 };
    complex d_g[max_relays][max_users], d_precoded[max_relays][max_users];
    system_cost d_cost{};
    choice d_best;
    std::vector<double> d_heights, d_bounds;
};

} // namespace gr::cof
