// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/planner.h"
#include "plan.h"

#include <deque>

namespace gr::cof {

//! From a relay: the channel that it sounded.
struct report {
    frame_number frame = 0;
    int relay = 0;
    channel_estimate channel;
};

//! Plans each lane of a frame from the relays' soundings. A lone relay is its own coordinator.
class coordinator
{
public:
    /*!
     * Radios send a frame before its sounding is heard. With \p lead, a decision is for that
     * many frames later, and keeps the last precoder unless another is clearly better. While
     * its old choices turn out to gain little, it falls back to no precoding.
     */
    explicit coordinator(frame_format::sptr format, int lead = 0);

    //! \p channels has an entry for each relay, null if it did not report.
    const frame_plan& decide(frame_number frame, const channel_estimate* const* channels,
                             bool precoding = true);

private:
    void load_gains(const channel_estimate* const* channels, int lane);
    void choose_ahead(const channel_estimate* const* channels, user_set active);

    frame_format::sptr d_format;
    int d_lead;
    planner d_planner;
    frame_plan d_plan;
    std::vector<complex> d_gains;
    std::deque<std::vector<phase_indices>> d_history; //!< the choices not yet in use, oldest first
    double d_fresh_gain = 0, d_aged_gain = 0;         //!< running means, in bits
};

} // namespace gr::cof
