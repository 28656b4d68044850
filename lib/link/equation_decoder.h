// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/class_search.h"
#include "core/planner.h"
#include "equation_frame.h"
#include "plan.h"

namespace gr::cof {

//! A relay's work on a payload: choose each resource block's equation from the pilots, and decode
//! it.
class equation_decoder
{
public:
    equation_decoder(frame_format::sptr format, int relay);

    //! An equation for each of the relay's slots. Without \p assigned, it takes its own best.
    const std::vector<equation_frame>& decode(const reception& received,
                                              const frame_plan* assigned);

    //! For a receiver that knows one user's frame, and takes it out of the samples first.
    const std::vector<equation_frame>& decode_without(reception received,
                                                      const equation_frame& known);

    //! Whether the last frame was dropped, or some subcarriers of it, as its users state different
    //! moduli.
    bool mismatched() const { return d_mismatched; }
    //! The first slot's scale for each resource block of the last frame, and each antenna.
    const std::vector<complex>& alphas() const { return d_alphas[0]; }

    //! The first slot's scaled points, in lattice units.
    void scaled_points(const reception& received, sample* out) const;

private:
    //! Resource blocks of one subcarrier that share their equations.
    struct run {
        int first, count;
        int symbols; //!< that the burst has in them
    };
    void find_runs(const reception& received);
    void hold_gains(const reception& received);
    //! Fills d_systems, for a bit-loaded frame of the long code.
    void choose_systems(const reception& received, const frame_plan* assigned, user_set active);
    //! Of the \p systems, the one that is likeliest to decode on the \p samples of a group.
    const class_system& best_of(const std::vector<class_system>& systems, const reception& received,
                                user_set active, const std::vector<run>& samples);
    //! Fills d_best, within the classes of the \p system if there is one. Returns the factor that
    //! scales the run's gains to noise of unit power.
    double refine(const reception& received, const frame_plan* assigned, user_set active, run rbs,
                  const class_system* system);
    void choose_equations(const reception& received, const frame_plan* assigned, user_set active,
                          run rbs);
    //! Each takes the \p payload without the users that have been cancelled.
    void decode_words(const sample* payload, int slot);
    void decode_long_code(const sample* payload, int slot);
    //! Hands a run and its equation to a \p step of its lattice code.
    template <typename Step, typename Out>
    void apply(Step step, const sample* payload, int slot, run rbs, Out* out) const;
    bool agree_on_level(const reception& received, const coefficients& a, int subcarrier,
                        loading& load);
    //! The antennas' samples, each times its scale. What is left to multiply by goes to \p alpha.
    const sample* combine(const sample* payload, const complex* scales, run rbs,
                          complex& alpha) const;
    void cancel(const equation_frame& decoded, const complex* gains, run rbs);

    frame_format::sptr d_format;
    int d_relay;
    int d_symbols = 0; //!< on each subcarrier of the last burst
    bool d_mismatched = false;
    planner d_planner;
    std::vector<equation_frame> d_results;
    std::vector<equation> d_best;
    std::vector<std::vector<complex>> d_alphas; //!< for each slot
    std::vector<complex> d_gains, d_left;
    std::vector<run> d_runs;
    std::vector<class_system> d_systems; //!< of each group; empty where equations are free
    std::vector<sample> d_points;
    std::vector<llr> d_llrs;
    std::vector<sample> d_rest; //!< the payload, less the users that have been cancelled
    mutable std::vector<sample> d_sum;
};

} // namespace gr::cof
