// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform/waveform.h"

#include <optional>

namespace gr::cof {

struct lane_plan {
    std::optional<int> level; //!< 0 is a fixed modulus; empty is a lane that is off
    phase_indices indices{};  //!< the weights' places in the codebook
    std::array<sample, max_users> weights{};
};

//! All that is decided about one frame. Feedback, assignments and beacons each carry a part.
struct frame_plan {
    //! Without precoding, and with no equation wanted.
    explicit frame_plan(const frame_format& format, frame_number number = 0)
        : frame(number),
          lanes(format.lanes(), { format.first_level() }),
          equations(format.lanes() * format.relays())
    {
        precode(format, 0, format.book()->neutral());
        std::fill(lanes.begin() + 1, lanes.end(), lanes[0]);
    }

    void precode(const frame_format& format, int lane, const phase_indices& indices)
    {
        lanes[lane].indices = indices;
        for (int user = 0; user < format.users(); ++user)
            lanes[lane].weights[user] =
                std::polar(1.0f, float(format.book()->phase(user, indices[user])));
    }

    //! One user's pilots and \p payload, whose codewords are of this \p level.
    void write_body(const frame_format& format, int user, int level, const sample* payload,
                    sample* out) const
    {
        thread_local std::vector<sample> weights;
        weights.clear();
        for (const lane_plan& lane : lanes)
            weights.push_back(lane.level ? lane.weights[user] : 0);
        format.wave().write_body(user, level, payload, weights.data(), out);
    }

    frame_number frame;
    std::vector<lane_plan> lanes;
    std::vector<coefficients> equations; //!< for each lane and relay: one of its class, or zero
    user_set active = 0;                 //!< the users in those equations
    double rate = 0;                     //!< the smallest computation rate, averaged over the lanes
    bool stale = false; //!< feedback has not been lasting, so there is no precoding
};

} // namespace gr::cof
