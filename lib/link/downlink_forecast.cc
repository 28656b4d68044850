// SPDX-License-Identifier: GPL-3.0-or-later
#include "downlink_forecast.h"

#include "running_means.h"

namespace gr::cof {
namespace {

constexpr int memory = 48, settling = 8; // reports

double mean_power(const forecast_row& subcarriers)
{
    double sum = 0;
    for (const sinr_forecast& one : subcarriers)
        sum += one.snr() + one.fade;
    return sum / double(subcarriers.size());
}

} // namespace

forecast_row lone_forecasts(const predicted_csi& csi, int user)
{
    const std::size_t stride = csi.errors.size();
    double fade = csi.errors[user];
    for (std::size_t k = user; k < csi.slopes.size(); k += stride)
        fade +=
            fading_along(csi.gains[k], csi.slopes[k]) * double(stride) / double(csi.gains.size());
    forecast_row subcarriers;
    for (std::size_t k = user; k < csi.gains.size(); k += stride) {
        const double snr = has_user(csi.active, user) ? std::norm(csi.gains[k]) : 0;
        subcarriers.push_back(
            { 1 / (1 + snr / (1 + snr * csi.phase_noise)), 0, 1, fade, csi.shared });
    }
    return subcarriers;
}

// The relay's gain is the same on all subcarriers, and takes the mean power S that it hears to its
// own limit. With the SNRs s of the user and d of the downlink, the end has s d / (d + S).
forecast_row amplified_forecasts(const predicted_csi& uplink, int user,
                                 const forecast_row& downlink)
{
    const double heard =
        1 + mean_power(lone_forecasts(uplink, 0)) + mean_power(lone_forecasts(uplink, 1));
    forecast_row subcarriers = lone_forecasts(uplink, user);
    for (std::size_t k = 0; k < subcarriers.size(); ++k) {
        sinr_forecast& one = subcarriers[k];
        const double s = one.snr(), d = downlink.at(k).snr();
        const double by_s = d / (d + heard),
                     by_d = s * std::pow(heard / (d + heard), 2) / (d + heard);
        one.noise = 1 / (1 + s * by_s);
        one.fade = by_s * one.fade + by_d * downlink[k].fade;
    }
    return subcarriers;
}

// A complex error changes an amplitude by half its variance. So for the amplitudes d and u, the
// directions differ by what 2 E (d - u)^2 has beyond the difference of their own errors.
void reciprocity::compare(const forecast_row& reported, const forecast_row& uplink)
{
    // Before both have been heard, there is nothing to tell the directions' gains from.
    if (!(reported[0].fade > 0 && uplink[0].snr() > 0))
        return;
    average(d_reported, mean_power(reported), ++d_count, memory);
    average(d_uplink, mean_power(uplink), d_count, memory);
    const double gain = d_reported / d_uplink;
    double difference = gain * uplink[0].fade - reported[0].fade;
    for (std::size_t k = 0; k < reported.size(); ++k)
        difference +=
            2 * std::pow(std::sqrt(reported[k].snr()) - std::sqrt(gain * uplink.at(k).snr()), 2) /
            double(reported.size());
    average(d_difference, difference, d_count, memory);
}

forecast_row reciprocity::better_of(forecast_row reported, forecast_row uplink) const
{
    if (d_count < settling)
        return reported;
    const double gain = d_reported / d_uplink, least = gain * uplink[0].fade;
    const double error = least + std::max(d_difference, 0.0);
    // An end that is not heard has no uplink to go by.
    const bool mirrors = error < reported[0].fade && uplink[0].snr() > 0;
    for (std::size_t k = 0; k < uplink.size(); ++k) {
        uplink[k].noise = mirrors ? 1 / (1 + gain * uplink[k].snr()) : reported.at(k).noise;
        // A report that was made for an earlier time claims too little.
        uplink[k].fade = mirrors ? error : std::max(reported[k].fade, least);
    }
    return uplink;
}

} // namespace gr::cof
