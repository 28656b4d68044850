// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_predictor.h"
#include "forecast.h"

namespace gr::cof {

//! Of a user that sends alone, at the first antenna.
forecast_row lone_forecasts(const predicted_csi& csi, int user);

//! What one user's subcarriers will be like at the other end, when a relay amplifies and forwards.
forecast_row amplified_forecasts(const predicted_csi& uplink, int user,
                                 const forecast_row& downlink);

/*!
 * A relay has heard an end's uplink more lately than that end's report was made. So where the path
 * is reciprocal, the uplink is the better forecast of the downlink. Cables, or an antenna for each
 * direction, make paths that are not, so it is measured.
 */
class reciprocity
{
public:
    //! Both are forecasts for the same time.
    void compare(const forecast_row& reported, const forecast_row& uplink);
    //! The forecast that errs less, for the time of the \p uplink's.
    forecast_row better_of(forecast_row reported, forecast_row uplink) const;

private:
    double d_reported = 0, d_uplink = 0; //!< their mean powers, which differ by the radios' gains
    double d_difference = 0;             //!< the variance between the two directions
    int d_count = 0;
};

} // namespace gr::cof
