// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/network.h>

#include "precoder_list.h"
#include "system_search.h"

namespace gr::cof {

//! The choice for one fading block.
struct choice {
    phase_indices indices{};
    std::vector<equation> equations; //!< for each slot of each relay; zero when it is not needed
    double rate = 0;                 //!< the smallest computation rate in use
};

/*!
 * Chooses the precoder, the relays and their equations that maximise the smallest rate,
 * then the next smallest. A lone relay takes the paper's rule, a two-way relay needs every
 * coefficient to be a unit, and several relays, or a full set, need a solvable system.
 *
 * Channels have a row of gains for each antenna. Users outside \p active are silent, and
 * get the coefficient 0.
 */
class planner
{
public:
    planner(codebook::sptr book, const ring& alphabet, network shape);

    //! With \p fixed, the precoder is given, and only relays and equations are chosen.
    //! Without \p with_gain, a codebook that has gains gives only its phases.
    const choice& choose(const complex* g, user_set active, const phase_indices* fixed = nullptr,
                         bool with_gain = true);

    //! One relay's best equations on a precoded channel, one for each of its slots, in the class
    //! of \p assigned if given.
    void refine(const complex* g, user_set active, const coefficients* assigned,
                equation* out) const;

    //! The noise that the gains were scaled by. A function of the user's gets them without it.
    void set_noise(double noise) { d_noise = noise; }

    //! From now on, choose() also notes the precoders that come close to its best.
    void keep_shortlists() { d_keeps_shortlist = true; }
    const std::vector<phase_indices>& shortlist() const { return d_shortlist; }

    //! The place in \p list of the best precoder of two users, for a lone relay.
    std::size_t best_of(const relay_channel& channel, const precoder_list& list);

private:
    //! Fills d_heights, and returns the root of the channel's determinant.
    double scan(const relay_channel& channel, const precoder_list& list);
    //! For a relay that chooses by itself. Returns the largest noise.
    double own_equations(const relay_channel& channel, equation* out) const;
    equation two_way_equation(const relay_channel& channel) const;
    void search_gains();
    void search_phase_grid();
    void try_alignment(int row, const coefficients& a);
    bool try_precoder(const phase_indices& indices);
    bool try_alone(const std::vector<phase_indices>& precoders);
    //! These two are exact, unless they run out of steps and return false.
    bool search_lone_relay(const precoder_list& list, std::int64_t steps);
    bool search_relays(const precoder_list& list, std::int64_t steps);
    void search_coarser();
    void scan_two_users(const precoder_list& list);
    //! By rising lower \p bounds of their cost, until no further one could win.
    void try_in_order(const precoder_list& list, double* bounds);
    void note_shortlist(const precoder_list& list, const double* bounds);
    void search_locally(int stride);
    void search_continuous();
    void search_codebook();

    codebook::sptr d_own_codebook;
    const codebook* d_codebook = nullptr; //!< that is being searched: its own, or a coarser one
    ring d_ring;
    network d_network;
    topology d_topology;
    system_search d_systems;
    std::vector<residue_span> d_zero_spans, d_two_way_spans;
    bool d_keeps_shortlist = false;
    double d_noise = 1;

    // The search under way, with the active users moved to the front.
    user_list d_active{ 0 };
    complex d_g[max_relays][max_users], d_precoded[max_relays][max_users];
    system_cost d_cost{};
    choice d_best;
    std::vector<equation> d_tried;
    std::vector<phase_indices> d_shortlist;
    std::vector<double> d_heights, d_bounds;
    std::vector<std::pair<double, int>> d_queue; //!< bounds, and their places in a list
};

} // namespace gr::cof
