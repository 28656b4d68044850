// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/planner.h"
#include "loader.h"
#include "plan.h"
#include "predictor.h"

#include <deque>
#include <map>

namespace gr::cof {

//! From a relay: the channel that it sounded.
struct report {
    frame_number frame = 0;
    int relay = 0;
    channel_estimate channel;
};

//! The channel as a planner expects it, scaled to noise of unit power.
struct predicted_csi {
    frame_number frame = 0, sounded = 0;
    user_set active = 0;
    std::vector<complex> gains;  //!< for each subcarrier, antenna and user
    std::vector<complex> slopes; //!< their change to the payload's end; empty without prediction
    std::vector<double> errors;  //!< their variance, for each antenna and user; or empty
    double noise = 1;            //!< what it was, on average
};

//! What a plan must keep to.
struct request {
    bool precoding = true, gain_feedback = true;
    user_set senders = ~0u;
    byte_limit limit = {};
    const complex* weights = nullptr; //!< for each subcarrier and user, in place of the codebook's choice
};

/*!
 * The planner: it takes the relays' soundings and the errors that come back, and plans each subcarrier
 * of a frame. A lone relay is its own coordinator.
 */
class coordinator
{
public:
    /*!
     * Radios send a frame before its sounding is heard. With \p lead, a decision is for that
     * many frames later. With a fixed modulus it then keeps the last precoder unless another is
     * clearly better, and falls back to no precoding while its old choices turn out to gain little.
     *
     * \p period is the samples from one frame to the next, if they are not back to back.
     */
    explicit coordinator(frame_format::sptr format, int lead = 0, bool predicts = false,
                         double period = 0);

    void set_lead(int frames) { d_lead = frames; }
    //! Only a coordinator that was made to predict can be switched back on.
    void set_prediction(bool on) { d_predicting = on && !d_predictors.empty(); }

    //! \p channels has an entry for each relay, null if it did not report.
    void hear(frame_number frame, const channel_estimate* const* channels);
    //! The frame may come so many frames \p later than its number says.
    const predicted_csi& predict(frame_number frame, double later = 0);
    const frame_plan& plan(const predicted_csi& sight, const request& wanted = {});
    //! All three.
    const frame_plan& decide(frame_number frame, const channel_estimate* const* channels,
                             bool precoding = true);

    //! The parity used that a frame of these \p senders put on its outer code, in one of \p reports.
    void note_parity_used(user_set senders, double parity_used, int reports = 1);
    //! The users that a recent frame was planned for.
    user_set planned_for(frame_number frame) const { return d_actives[frame % d_actives.size()]; }

private:
    void choose_ahead(const predicted_csi& sight, user_set active, bool gain_feedback);
    //! A subcarrier's gains, with the error of the forecast counted as noise.
    const complex* cautious_gains(const predicted_csi& sight, int subcarrier, user_set active,
                                  const complex* weights = nullptr);
    void add_ramp(const predicted_csi& sight, int subcarrier);
    sinr_forecast forecast_of(const predicted_csi& sight, int subcarrier, const choice& chosen) const;
    double rate_in_turns(const predicted_csi& sight, int subcarrier) const;

    frame_format::sptr d_format;
    int d_lead;
    double d_period;
    bool d_predicting;
    planner d_planner;
    std::vector<predictor> d_predictors; //!< for each antenna
    std::vector<channel_estimate>
        d_heard; //!< each relay's last sounding, with no users if it had none
    frame_number d_sounded = 0;
    std::array<int, max_users> d_unheard; //!< frames since each user was
    predicted_csi d_sight;
    frame_plan d_plan;
    std::vector<complex> d_gains;
    std::vector<sinr_forecast> d_forecasts;
    std::map<user_set, outer_loop> d_loops;
    std::array<user_set, 256> d_actives{};
    bool d_had_gain_feedback = true;
    std::deque<std::vector<phase_indices>> d_history; //!< the choices not yet in use, oldest first
    double d_fresh_gain = 0, d_aged_gain = 0;         //!< running means, in bits
};

} // namespace gr::cof
