// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_predictor.h"

#include "core/require.h"
#include "running_means.h"
#include "waveform/symbol_waveform.h"

#include <algorithm>

namespace gr::cof {
namespace {

//! A Wiener process that is known at both ends of a stretch errs by a sixth of what it gains over
//! that.
constexpr double bridge_share = 1.0 / 6;
constexpr int frames_remembered = 4; //!< of a user that is not heard
//! The noise estimate is a running mean over so many soundings, but follows a rise of 3 dB quickly.
constexpr double noise_memory = 24, rising_noise_memory = 2;

} // namespace

channel_predictor::channel_predictor(frame_format::sptr format, bool predicts, double period,
                                     predictor_function function, user_set users)
    : d_format(std::move(format)),
      d_period(period > 0 ? period : d_format->samples()),
      d_predicting(predicts),
      d_soundings(d_format->relays())
{
    const auto* wave = dynamic_cast<const ofdm_waveform*>(&d_format->wave());
    require(wave || !predicts, "predictor needs the ofdm waveform");
    for (int row = 0; row < d_format->rows() && predicts; ++row)
        d_filters.emplace_back(*wave);
    if (function && predicts)
        d_own.emplace(*d_format, std::move(function), users, d_period);
    d_unheard.fill(frames_remembered);
}

void channel_predictor::observe(frame_number frame, const channel_estimate* const* channels,
                                bool on_air, std::optional<double> time)
{
    d_time = time ? *time / d_period : d_time + frames_ahead(frame, d_sounded);
    const int users = d_format->users(), antennas = d_format->antennas();
    const bool remembers = !d_filters.empty() || (d_format->bit_loaded() && on_air);
    user_set active = 0;
    for (int relay = 0; relay < d_format->relays(); ++relay) {
        const channel_estimate* now = channels[relay];
        channel_estimate& kept = d_soundings[relay];
        if (!now || !now->active) {
            kept.active = 0;
            continue;
        }
        active |= now->active;
        measure_selectivity(*now);
        if (!d_filters.empty() && int(now->origins.size()) == antennas)
            for (int n = 0; n < antennas; ++n)
                d_filters[relay * antennas + n].observe(d_time, &now->gains[n * users],
                                                        antennas * users, *now, now->origins[n]);
        if (!(remembers || d_format->has_long_code()) || !kept.active ||
            kept.gains.size() != now->gains.size()) {
            kept = *now;
            d_soundings_heard[relay] = 0;
            continue;
        }
        for (std::size_t k = 0; k < kept.gains.size(); ++k)
            if (!remembers || has_user(now->active, int(k % users)))
                kept.gains[k] = now->gains[k];
        const double memory = now->noise > 2 * kept.noise ? rising_noise_memory : noise_memory;
        average(kept.noise, now->noise, ++d_soundings_heard[relay] + 1, memory);
        kept.variance = now->variance;
        kept.lag = now->lag;
        kept.wander = now->wander;
    }
    if (d_own && active)
        d_own->observe(d_time, d_filters);

    const int passed = std::clamp(frames_ahead(frame, d_sounded), 1, frames_remembered);
    d_sounded = frame;
    for (int user = 0; user < users; ++user) {
        const int missed = remembers ? d_unheard[user] + passed : frames_remembered;
        d_unheard[user] = has_user(active, user) ? 0 : std::min(missed, frames_remembered);
    }
}

// Over subcarriers that fade as D independent groups, a Rayleigh channel's power P has the mean
// variance (1 - 1 / D) E(P)^2, where E(P)^2 = E(P^2) / 2. The part 1 / D of any change is then
// common to all of them.
void channel_predictor::measure_selectivity(const channel_estimate& heard)
{
    constexpr int memory = 32;
    const int count = d_format->subcarriers(), width = int(heard.gains.size()) / count;
    double mean = 0, square = 0;
    for (int k = 0; k < count; ++k) {
        const double power = std::norm(heard.gains[k * width + __builtin_ctz(heard.active)]);
        mean += power / count;
        square += power * power / count;
    }
    if (!std::isfinite(square))
        return;
    average(d_unevenness, square - mean * mean, ++d_measured, memory);
    average(d_squared_power, square / 2, d_measured, memory);
}

void channel_predictor::observe_closing(const reception& received, double time)
{
    constexpr double least_apart = 1.0 / 8; // of a period
    const channel_estimate* channels[max_relays] = { &received.closing };
    if (received.closing.active && received.closing_time > least_apart * d_period)
        observe(received.frame, channels, true, time + received.closing_time);
}

predicted_csi channel_predictor::predict(frame_number frame, double later)
{
    const auto heard = std::find_if(d_soundings.begin(), d_soundings.end(),
                                    [](const channel_estimate& one) { return one.active; });
    const double time = (d_time + frames_ahead(frame, d_sounded) + later) * d_period;
    return predict(frame, { time, heard == d_soundings.end() ? 0 : heard->lag,
                            double(d_format->wave().size().payload / 2) });
}

predicted_csi channel_predictor::predict(frame_number frame, const payload_time& when)
{
    const frame_format& format = *d_format;
    const int width = format.antennas() * format.users(), stride = format.relays() * width;
    predicted_csi csi;
    csi.frame = frame;
    csi.sounded = d_sounded;
    csi.noise = 0;
    csi.latest.resize(format.subcarriers() * stride);
    csi.errors.resize(stride);
    for (int user = 0; user < format.users(); ++user)
        if (d_unheard[user] < frames_remembered)
            csi.active |= 1u << user;

    for (int relay = 0; relay < format.relays(); ++relay) {
        const channel_estimate& heard = d_soundings[relay];
        csi.noise += heard.noise / format.relays();
        if (!heard.active)
            continue;
        for (int k = 0; k < format.subcarriers(); ++k)
            heard.normalise(k, width, &csi.latest[k * stride + relay * width]);
        std::fill_n(&csi.errors[relay * width], width,
                    std::min(heard.variance / (heard.noise + 1e-200), 1.0));
    }
    csi.gains = csi.latest;
    // On a flat channel, rounding can leave the variance just below 0.
    csi.shared = std::clamp(1 - d_unevenness / (d_squared_power + 1e-300), 0.0, 1.0);
    csi.rate_margin = margin_for_training();
    if (!d_predicting)
        return csi;

    csi.slopes.resize(csi.gains.size());
    csi.phase_errors.resize(stride);
    std::vector<int> relays; // whose soundings say where they were taken
    for (int relay = 0; relay < format.relays(); ++relay)
        if (d_soundings[relay].active && !d_soundings[relay].origins.empty())
            relays.push_back(relay);
    for (const int relay : relays)
        predict_relay(relay, when, csi);
    if (d_own && int(relays.size()) == format.relays())
        d_own->predict(when, d_filters, csi);
    for (const int relay : relays)
        normalise_relay(relay, csi);
    return csi;
}

// N symbols of training leave each gain an error of 1 / N of the noise, in the sounding and again
// in the pilots. They leave the noise itself a relative deviation of 1 / sqrt(N).
double channel_predictor::margin_for_training() const
{
    constexpr double gain_errors = 5, noise_deviations = 2;
    const auto* wave = dynamic_cast<const symbol_waveform*>(&d_format->wave());
    if (!wave || d_is_exact)
        return 0;
    const double length = wave->shortest_training();
    const double soundings = std::min(d_soundings_heard[0] + 1, 2 * noise_memory);
    return std::log2(1 + gain_errors * d_format->users() / length +
                     noise_deviations / std::sqrt(length * soundings));
}

void channel_predictor::predict_relay(int relay, const payload_time& when, predicted_csi& csi) const
{
    const int users = d_format->users(), width = d_format->antennas() * users;
    const double segment = d_format->wave().size().payload / d_period / d_format->segments();
    const double time = (when.sounding + when.lag) / d_period;
    for (int k = relay * width; k < (relay + 1) * width; ++k) {
        const auto error =
            d_filters[k / users].predict(k % users, time, when.half / d_period, &csi.gains[k],
                                         &csi.slopes[k], int(csi.errors.size()));
        csi.errors[k] = error.variance;
        csi.phase_errors[k] = error.phase_variance;
        // Between soundings, fast fading passes for a carrier's noise. Between pilots it does not.
        const double wander = std::min(error.intensity * segment, d_soundings[relay].wander);
        csi.phase_noise = std::max(csi.phase_noise, bridge_share * wander);
    }
}

void channel_predictor::normalise_relay(int relay, predicted_csi& csi) const
{
    const channel_estimate& heard = d_soundings[relay];
    const int width = d_format->antennas() * d_format->users();
    const double noise =
        std::max(heard.noise, std::pow(heard.amplitude(width), 2) * min_noise_ratio) + 1e-30;
    for (int k = relay * width; k < (relay + 1) * width; ++k) {
        csi.errors[k] = std::min(csi.errors[k] / noise, 1 / min_noise_ratio);
        for (std::size_t at = k; at < csi.gains.size(); at += csi.errors.size()) {
            const double power = std::max(std::norm(csi.gains[at]), std::norm(csi.slopes[at])),
                         scale = std::sqrt(std::max(noise, power * min_noise_ratio));
            csi.gains[at] /= scale;
            csi.slopes[at] /= scale;
        }
    }
}

} // namespace gr::cof
