// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "payload.h"

namespace gr::cof {

//! What a subcarrier is expected to be like. All are relative to the power of a symbol.
struct sinr_forecast {
    double noise = 1;    //!< the effective noise, if the channel is as predicted
    double mismatch = 0; //!< the mean of what is added because users will not arrive as planned
    double ceiling = 1;  //!< on that, since a relay can always take another equation
    double fade = 0;     //!< the variance of the gain, relative to the noise
};

//! Moves the loading's margin, in bits, by the errors that were really seen.
class outer_loop
{
public:
    double margin() const { return d_margin; }
    //! Takes a frame's parity used on its outer code, as one of \p reports on that frame.
    void note(double parity_used, int reports = 1);
    //! Called for each plan. A frame that is not \p full shows nothing by being free of errors.
    void planned(bool full);

private:
    static constexpr double usual = 0.2;
    double d_margin = usual, d_full = 1; //!< the second is the share of recent plans
};

//! One receiver of a frame.
struct listener {
    const std::vector<sinr_forecast>& subcarriers;
    double margin;
};

//! No more than is of use: so many bytes, before or after the parity.
struct byte_limit {
    double bytes = INFINITY;
    bool with_parity = false;
};

//! The levels and parity that carry the most to all \p listeners.
loading choose_loading(const frame_format& format, const std::vector<listener>& listeners,
                       byte_limit limit = {}, bool* is_full = nullptr);

} // namespace gr::cof
