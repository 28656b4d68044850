// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "loaders.h"
#include "plan.h"

#include <functional>
#include <map>

namespace gr::cof {

//! Takes each subcarrier's predicted rate in bits, and returns each one's level.
using loader_function = std::function<byte_string(const std::vector<double>&)>;

/*!
 * Chooses each subcarrier's level and the outer code's parity, from a forecast of the SINR
 * (loaders.h).
 *
 * Outer-loop link adaptation: each link has a margin in bits, which is taken off its forecasts.
 * After each frame, margin += gain * (the share of the parity that was used - the target). That
 * absorbs what no forecast has: distortion, phase noise and wrong estimates.
 *
 * A link is named by a set of users: those that send, or the one that listens.
 */
class link_adapter
{
public:
    //! Of each link that must be able to read a frame.
    using forecast_map = std::map<user_set, std::vector<sinr_forecast>>;

    //! A \p function stands in for the choice of levels.
    explicit link_adapter(frame_format::sptr format, loader_function function = {})
        : d_format(std::move(format)), d_function(std::move(function))
    {
    }

    //! The levels and parity of a bit-loaded frame that carry the most to all its receivers.
    //! It holds no more bytes than the \p limit needs. Its burst has so many \p symbols, or with 0
    //! all of the frame's. A fixed modulus always fills a whole frame.
    allocation allocate(const forecast_map& links, double limit = INFINITY, int symbols = 0) const;
    //! Completes a plan of any frame. A fixed modulus is a constant allocation.
    void complete(frame_plan& plan);

    double margin(user_set link) const;
    //! Call it for each frame. One that is not full shows nothing by being free of errors.
    void note_planned(user_set link, bool is_full);
    //! Call it for each frame that a link sits out. Its margin is soon forgotten, so it is tried
    //! again.
    void note_unused(user_set link);
    //! Takes the share of a frame's parity that was used, as one of \p reports on that frame.
    void note_parity_used(user_set link, double parity_used, int reports = 1);

private:
    //! The best for a plan's forecasts, within its backhaul.
    allocation allocate(const frame_plan& plan) const;

    static constexpr double usual_margin = 0.2;
    struct outer_loop {
        double margin = usual_margin;
        double full_share = 1; //!< of the recent frames
    };

    frame_format::sptr d_format;
    loader_function d_function;
    std::map<user_set, outer_loop> d_loops;
};

} // namespace gr::cof
