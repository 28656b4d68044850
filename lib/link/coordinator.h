// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/planner.h"
#include "radio/waveform.h"

#include <deque>

namespace gr::cof {

//! From a relay: the channel that it sounded.
struct report {
    frame_number frame = 0;
    int relay = 0;
    channel_estimate channel;
};

//! To the transmitters: a precoder for each lane.
struct feedback {
    frame_number frame = 0;
    std::vector<phase_indices> indices;
    int level = 0;

    //! exp(i phase) of one user, for each lane.
    void turns(const codebook& book, int user, sample* out) const
    {
        for (const auto& precoder : indices)
            *out++ = std::polar(1.0f, float(book.phase(user, precoder[user])));
    }
};

//! To the relays: for each lane and relay a member of its class, or zero if not needed.
struct assignment {
    frame_number frame = 0;
    user_set active = 0;
    std::vector<coefficients> classes;
};

struct decision {
    feedback precoders;
    assignment equations;
    double rate = 0;    //!< the smallest computation rate, averaged over the lanes
    bool stale = false; //!< feedback has not been lasting until its use, so this is neutral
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
    const decision& decide(frame_number frame, const channel_estimate* const* channels,
                           bool precoding = true);

private:
    void load_gains(const channel_estimate* const* channels, int lane);
    void choose_ahead(const channel_estimate* const* channels, user_set active);

    frame_format::sptr d_format;
    int d_lead;
    planner d_planner;
    decision d_decision;
    std::vector<complex> d_gains;
    std::deque<std::vector<phase_indices>> d_history; //!< the choices not yet in use, oldest first
    double d_fresh_gain = 0, d_aged_gain = 0;         //!< running means, in bits
};

} // namespace gr::cof
