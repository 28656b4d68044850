// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_predictor.h"
#include "core/planner.h"
#include "plan.h"

namespace gr::cof {

//! What the choice of a precoder must keep to.
struct precoder_request {
    bool precoding = true, gain_feedback = true;
    user_set senders = ~0u;
    //! Frames until the choice is in use. Above 0, a fixed modulus keeps its last precoder unless
    //! another is clearly better, and goes without while its old choices turn out to gain little.
    int lead = 0;
    //! For each subcarrier and user, in place of the codebook's choice; or empty.
    std::vector<complex> weights = {};
    bool quantises = false;     //!< takes the codebook's nearest to those weights
    double backhaul = INFINITY; //!< the bits a symbol that each relay can pass on
};

//! Chooses each subcarrier's precoder and equations, and forecasts the SINR that they will have.
class precoder_selector
{
public:
    explicit precoder_selector(frame_format::sptr format);

    //! The plan's levels and parity are left to the link adapter.
    frame_plan select(const predicted_csi& csi, const precoder_request& request);

private:
    void choose_with_hysteresis(const predicted_csi& csi, user_set active,
                                const precoder_request& request);
    //! A subcarrier's gains, with the error of the prediction counted as noise.
    const complex* cautious_gains(const predicted_csi& csi, int subcarrier, user_set active,
                                  const complex* weights = nullptr);
    phase_indices nearest_indices(const complex* weights) const;
    sinr_forecast forecast(const predicted_csi& csi, const frame_plan& plan, int subcarrier,
                           const choice& chosen) const;

    frame_format::sptr d_format;
    planner d_planner;
    std::vector<complex> d_gains, d_served; //!< the second is 0 at relays that are not to serve

    bool d_had_gain_feedback = true, d_stale = false;
    std::deque<std::vector<phase_indices>> d_history; //!< the choices not yet in use, oldest first
    double d_fresh_gain = 0, d_aged_gain = 0;         //!< running means, in bits
};

} // namespace gr::cof
