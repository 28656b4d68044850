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
 * Chooses a frame's rate for the most goodput, and has it loaded (loaders.h).
 *
 * A frame is loaded for one quantile of the error that its subcarriers share, and is lost if the
 * channel turns out worse. Its codes cover what each subcarrier errs by beyond that. Of the risks
 * p, it takes the one with the greatest rate(p) (1 - p)^price, where the price is 1 if a loss costs
 * just its own frame.
 *
 * Outer-loop link adaptation makes that risk true. Each link has a margin in bits, which is taken
 * off its forecasts. After each frame, margin += step * (1 if it was lost, else 0, less the risk).
 * The step grows while far more frames are lost than were risked.
 *
 * A link is named by a set of users: those that send, or the one that listens.
 */
class link_adapter
{
public:
    //! Of each link that must be able to read a frame.
    using forecast_map = std::map<user_set, std::vector<sinr_forecast>>;
    //! The probability that each of them loses it.
    using loss_map = std::map<user_set, double>;

    struct choice {
        loading load;
        loss_map losses = {};
        double ageing = 0; //!< the share of the goodput that is lost to the forecast's errors
    };

    //! A \p function stands in for the choice of levels.
    explicit link_adapter(frame_format::sptr format, loader_function function = {})
        : d_format(std::move(format)), d_function(std::move(function))
    {
    }

    //! The levels and parity of a bit-loaded frame that carry the most to all its receivers.
    //! It holds no more bytes than the \p limit needs. Its burst has so many \p symbols, or with 0
    //! all of the frame's. A fixed modulus always fills a whole frame.
    choice allocate(const forecast_map& links, double limit, int symbols) const
    {
        return allocate_within(links, limit, symbols, {});
    }

    //! Completes a plan of any frame. A fixed modulus is a constant allocation.
    void complete(frame_plan& plan);

    double margin(user_set link) const;

    //! Call it for each frame that is sent.
    void note_planned(const loss_map& losses);

    //! Call it for each frame that a link sits out. Its margin relaxes, so it is tried again.
    void note_unused(user_set link);

    //! Takes the share of a frame's parity that was used, as one of \p reports on that frame.
    void note_parity_used(user_set link, double parity_used, int reports = 1);

private:
    //! No subcarrier's level is above what its backhaul takes, if \p backhauls are given.
    choice allocate_within(const forecast_map& links, double limit, int symbols,
                           const std::vector<subcarrier_plan>& backhauls) const;

    static constexpr double usual_margin = 0.2;

    struct outer_loop {
        double margin = usual_margin;
        double excess = 0; //!< of its recent losses over that risk
        double loss = 0;   //!< that its recent frames were loaded for
    };

    frame_format::sptr d_format;
    loader_function d_function;
    std::map<user_set, outer_loop> d_loops;
};

} // namespace gr::cof
