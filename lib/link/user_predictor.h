// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "wiener_predictor.h"

#include <gnuradio/cof/frame_format.h>

#include <functional>
#include <optional>
#include <utility>

namespace gr::cof {

struct payload_time;
struct predicted_csi;

//! Takes the past soundings' times, their gains (past, subcarriers, antennas, users), the number of
//! users, and the time that is wanted. Times are in samples. Returns the gains at that time.
using predictor_function = std::function<std::vector<complex>(
    const std::vector<double>&, const std::vector<complex>&, int, double)>;

/*!
 * Runs a researcher's own predictor, and measures its error.
 *
 * Each plan asks it for two times: the planned frame's sounding, and the middle of its payload.
 * The two give the slope. The first is compared with that sounding when it comes.
 */
class user_predictor
{
public:
    //! It predicts the channels of \p users. \p period is the samples from one frame to the next.
    user_predictor(const frame_format& format, predictor_function function, user_set users,
                   double period);

    //! Takes the sounding that the \p filters, one for each antenna, have just aligned.
    void observe(double time, const std::vector<wiener_predictor>& filters);

    //! Replaces what \p csi has of its users, once all of them have been heard.
    void predict(const payload_time& when, const std::vector<wiener_predictor>& filters,
                 predicted_csi& csi);

private:
    //! Gains by subcarrier and path, at a time in frames.
    struct snapshot {
        double time;
        std::vector<complex> gains;
        std::vector<double>
            phases; //!< of each path's carrier, which is still in a sounding's gains
    };
    void follow_carriers(const std::vector<wiener_predictor>& filters);
    void score(const snapshot& predicted, const snapshot& heard);
    void rotate(std::vector<complex>& gains, std::size_t path, double radians) const;
    snapshot call(double time, const std::vector<wiener_predictor>& filters) const;

    const frame_format& d_format;
    predictor_function d_function;
    double d_period;
    std::vector<int> d_paths; //!< antenna * users + user, for each that is predicted
    std::deque<snapshot> d_history, d_pending;
    std::vector<wiener_predictor::error> d_errors; //!< of each path; empty until one was measured
};

} // namespace gr::cof
