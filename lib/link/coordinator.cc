// SPDX-License-Identifier: GPL-3.0-or-later
#include "coordinator.h"

#include "core/mcs_table.h"
#include "core/require.h"

#include <utility>

namespace gr::cof {

//! Bits that a new precoder must gain, when late feedback could leave the users disagreeing.
constexpr double worth_changing = 0.1;
//! Feedback is stale below the first share of its fresh gain, until it is back above the second.
constexpr double stale_below = 0.15, useful_above = 0.3;
constexpr int frames_remembered = 4; //!< of a user that is not heard

//! Of the users' changes: a relay follows one user's by its scale, and as many as it has antennas.
static double unfollowed_share(int antennas, user_set active)
{
    return std::max(1 - double(antennas) / std::max(__builtin_popcount(active), 1), 0.0);
}

coordinator::coordinator(frame_format::sptr format, int lead, bool predicts, double period)
    : d_format(std::move(format)),
      d_lead(lead),
      d_period(period > 0 ? period : d_format->samples()),
      d_predicting(predicts),
      d_planner(d_format->book(), d_format->code()->alphabet(), d_format->shape()),
      d_heard(d_format->relays()),
      d_plan(*d_format),
      d_gains(d_format->rows() * d_format->users()),
      d_forecasts(d_format->subcarriers())
{
    const auto* wave = dynamic_cast<const ofdm_waveform*>(&d_format->wave());
    require(wave || !predicts, "predictor needs the ofdm waveform");
    for (int row = 0; row < d_format->rows() && predicts; ++row)
        d_predictors.emplace_back(*wave);
    d_unheard.fill(frames_remembered);
}

void coordinator::hear(frame_number frame, const channel_estimate* const* channels)
{
    const int users = d_format->users(), antennas = d_format->antennas();
    // On the air a header may be missed, and users that take turns are heard one at a time.
    const bool remembers = !d_predictors.empty() || (d_format->bit_loaded() && d_lead > 0);
    user_set active = 0;
    for (int relay = 0; relay < d_format->relays(); ++relay) {
        const channel_estimate* now = channels[relay];
        channel_estimate& kept = d_heard[relay];
        if (!now || !now->active) {
            kept.active = 0;
            continue;
        }
        active |= now->active;
        for (int n = 0;
             n < antennas && !d_predictors.empty() && int(now->origins.size()) == antennas; ++n)
            d_predictors[relay * antennas + n].hear(frame, &now->gains[n * users], antennas * users,
                                                    *now, now->origins[n]);
        if (!remembers || !kept.active || kept.gains.size() != now->gains.size()) {
            kept = *now;
            continue;
        }
        for (std::size_t k = 0; k < kept.gains.size(); ++k)
            if (has_user(now->active, int(k % users)))
                kept.gains[k] = now->gains[k];
        kept.noise += (now->noise - kept.noise) / (now->noise > 2 * kept.noise ? 2 : 8);
        kept.variance = now->variance, kept.lag = now->lag;
    }
    const int passed =
        std::clamp(frames_ahead(frame, std::exchange(d_sounded, frame)), 1, frames_remembered);
    for (int user = 0; user < users; ++user)
        d_unheard[user] = has_user(active, user) ? 0
                          : remembers ? std::min(d_unheard[user] + passed, frames_remembered)
                                      : frames_remembered;
}

const predicted_csi& coordinator::predict(frame_number frame, double later)
{
    const frame_format& format = *d_format;
    const int users = format.users(), antennas = format.antennas(), width = antennas * users,
              stride = format.rows() * users;
    predicted_csi& sight = d_sight;
    sight.frame = frame, sight.sounded = d_sounded, sight.active = 0, sight.noise = 0;
    for (int user = 0; user < users; ++user)
        sight.active |= user_set(d_unheard[user] < frames_remembered) << user;
    sight.gains.assign(format.subcarriers() * stride, 0);
    sight.slopes.assign(d_predicting ? sight.gains.size() : 0, 0);
    sight.errors.assign(d_predicting || format.bit_loaded() ? stride : 0, 0);
    for (int relay = 0; relay < format.relays(); ++relay) {
        const channel_estimate& heard = d_heard[relay];
        sight.noise += heard.noise / format.relays();
        if (!heard.active)
            continue;
        if (!d_predicting || heard.origins.empty()) {
            for (int subcarrier = 0; subcarrier < format.subcarriers(); ++subcarrier)
                heard.normalise(subcarrier, width, &sight.gains[subcarrier * stride + relay * width]);
            if (!sight.errors.empty())
                std::fill_n(&sight.errors[relay * width], width,
                            std::min(heard.variance / (heard.noise + 1e-200), 1.0));
            continue;
        }
        const double ahead = frames_ahead(frame, d_sounded) + later + heard.lag / d_period,
                     half = format.wave().size().payload / 2 / d_period,
                     noise = std::max(heard.noise,
                                      std::pow(heard.amplitude(width), 2) * min_noise_ratio) +
                             1e-30;
        for (int k = relay * width; k < (relay + 1) * width; ++k) {
            sight.errors[k] =
                std::min(d_predictors[k / users].predict(k % users, ahead, half, &sight.gains[k],
                                                         &sight.slopes[k], stride) /
                             noise,
                         1 / min_noise_ratio);
            for (int at = k; at < format.subcarriers() * stride; at += stride) {
                const double size = std::max({ noise, std::norm(sight.gains[at]) * min_noise_ratio,
                                               std::norm(sight.slopes[at]) * min_noise_ratio });
                sight.gains[at] /= std::sqrt(size), sight.slopes[at] /= std::sqrt(size);
            }
        }
    }
    return sight;
}

const complex* coordinator::cautious_gains(const predicted_csi& sight, int subcarrier, user_set active,
                                           const complex* weights)
{
    const int users = d_format->users(), stride = int(d_gains.size());
    const complex* gains = &sight.gains[subcarrier * stride];
    if (sight.slopes.empty() && !weights)
        return gains;
    const double unfollowed = unfollowed_share(d_format->antennas(), active);
    for (int row = 0; row < stride; row += users) {
        double noise = 1;
        for (int k = row; k < row + users && !sight.slopes.empty(); ++k)
            noise += has_user(active, k - row) * unfollowed *
                     (sight.errors[k] + std::norm(sight.slopes[subcarrier * stride + k]) / 3);
        // Aligned users need all their precision, whatever the noise.
        const double scale = d_format->book()->has_gain() && d_format->is(topology::two_way)
                                 ? 1
                                 : 1 / std::sqrt(noise);
        for (int k = row; k < row + users; ++k)
            d_gains[k] = gains[k] * scale * (weights ? weights[subcarrier * users + k - row] : 1);
    }
    return d_gains.data();
}

void coordinator::choose_ahead(const predicted_csi& sight, user_set active, bool gain_feedback)
{
    const phase_indices& neutral = d_format->book()->neutral();
    if (std::exchange(d_had_gain_feedback, gain_feedback) != gain_feedback)
        d_history.clear();
    d_history.push_back(d_history.empty() ? std::vector(d_format->subcarriers(), neutral)
                                          : d_history.back());
    while (int(d_history.size()) > d_lead + 1)
        d_history.pop_front();
    const int width = d_format->antennas() * d_format->users();
    std::vector<complex> now(d_gains.size());
    double fresh = 0, aged = 0;
    for (int subcarrier = 0; subcarrier < d_format->subcarriers(); ++subcarrier) {
        for (int relay = 0; relay < d_format->relays(); ++relay)
            if (d_heard[relay].active)
                d_heard[relay].normalise(subcarrier, width, &now[relay * width]);
        const auto rate_of = [&](const complex* gains, const phase_indices& indices) {
            return d_planner.choose(gains, active, &indices).rate;
        };
        const complex* then = cautious_gains(sight, subcarrier, active);
        const double plain = rate_of(now.data(), neutral),
                     kept = rate_of(then, d_history.back()[subcarrier]);
        aged += rate_of(now.data(), d_history.front()[subcarrier]) - plain;
        fresh -= d_predicting ? rate_of(then, neutral) : plain;
        const choice& best = d_planner.choose(then, active, nullptr, gain_feedback);
        fresh += best.rate;
        if (best.rate > kept + worth_changing / (d_predicting ? 4 : 1))
            d_history.back()[subcarrier] = best.indices;
    }
    if (int(d_history.size()) <= d_lead)
        return;
    d_fresh_gain += (fresh / d_format->subcarriers() - d_fresh_gain) / 16;
    d_aged_gain += (aged / d_format->subcarriers() - d_aged_gain) / 16;
    d_plan.stale = d_fresh_gain > worth_changing &&
                   d_aged_gain < d_fresh_gain * (d_plan.stale ? useful_above : stale_below);
}

// The user that has backed off follows the other, so that their ratio holds along the burst.
void coordinator::add_ramp(const predicted_csi& sight, int subcarrier)
{
    subcarrier_plan& own = d_plan.subcarriers[subcarrier];
    const int follower = own.indices[0] == 0, leader = 1 - follower;
    const complex *gains = &sight.gains[2 * subcarrier], *slopes = &sight.slopes[2 * subcarrier];
    const complex change = slopes[leader] / gains[leader] - slopes[follower] / gains[follower];
    if (std::abs(change.real()) < 1 && std::abs(change.imag()) < 1)
        own.ramps[follower] = { std::clamp(float(change.real()), -steepest_ramp, steepest_ramp),
                                std::clamp(float(change.imag()), -steepest_ramp, steepest_ramp) };
}

sinr_forecast coordinator::forecast_of(const predicted_csi& sight, int subcarrier, const choice& chosen) const
{
    const int users = d_format->users(), antennas = d_format->antennas(), width = antennas * users,
              slots = d_format->shape().slots(), senders = __builtin_popcount(d_plan.active);
    const subcarrier_plan& planned = d_plan.subcarriers[subcarrier];
    const double unfollowed = unfollowed_share(antennas, d_plan.active);
    sinr_forecast worst{ 0 };
    for (std::size_t index = 0; index < chosen.equations.size(); ++index) {
        const equation& one = chosen.equations[index];
        double size = 0, power = 0, error = 0, drift = 0;
        for (const gaussian coefficient : one.a)
            size += double(coefficient.norm());
        if (size == 0)
            continue;
        thread_local complex g[max_antennas * max_users];
        for (int k = 0, first = int(index) / slots * width; k < width; ++k) {
            const complex weight =
                has_user(d_plan.active, k % users) ? planned.weights[k % users] : 0;
            const int at = subcarrier * int(d_gains.size()) + first + k;
            g[k] = sight.gains[at] * weight;
            power += std::norm(g[k]);
            error += sight.errors[first + k] * std::norm(weight);
            drift += sight.slopes.empty() ? 0 : std::norm(sight.slopes[at] * weight) / 3;
        }
        // A baseline's equation has a noise that its coefficients do not tell.
        const double noise = d_format->shape().scheme == access_scheme::cof
                                 ? relay_channel(g, users, antennas).noise(one.a)
                                 : one.noise,
                     total = 1 + power + error, snr = std::max(1 / noise - 1, 0.0);
        const sinr_forecast own{ noise,
                           size * unfollowed * (error + (d_plan.ramped ? 0.05 : 1) * drift) / total,
                           3 * std::pow(total, -1.0 / senders),
                           (error + drift) / senders / antennas * (snr + 1) /
                               (power / antennas + 1) };
        if (own.noise + own.mismatch > worst.noise + worst.mismatch)
            worst = own;
    }
    return worst.noise > 0 ? worst : sinr_forecast{ 1e6 };
}

//! The weakest user's, at its best relay, for all the time that the turns take.
double coordinator::rate_in_turns(const predicted_csi& sight, int subcarrier) const
{
    const int users = d_format->users(), antennas = d_format->antennas();
    double weakest = INFINITY;
    for (int user = 0; user < users; ++user) {
        double best = 0, power = 0;
        for (int row = 0; row < d_format->rows(); ++row) {
            power = (row % antennas ? power : 0) +
                    std::norm(sight.gains[subcarrier * d_gains.size() + row * users + user] *
                              complex(d_plan.subcarriers[subcarrier].weights[user]));
            best = std::max(best, power);
        }
        weakest = std::min(weakest, best);
    }
    return std::log2(1 + weakest) / users;
}

const frame_plan& coordinator::plan(const predicted_csi& sight, const request& wanted)
{
    const frame_format& format = *d_format;
    const int relays = format.relays(), subcarriers = format.subcarriers(), slots = format.shape().slots();
    const user_set active = sight.active & wanted.senders & format.senders(sight.frame);
    d_plan.frame = sight.frame, d_plan.sounded = sight.sounded;
    d_plan.active = d_actives[sight.frame % d_actives.size()] = active;
    d_plan.rate = 0;
    d_plan.custom = wanted.weights && wanted.precoding;
    const bool searches = wanted.precoding && !d_plan.custom;
    d_plan.ramped = searches && wanted.gain_feedback && format.bit_loaded() &&
                    format.book()->has_gain() && !sight.slopes.empty() && active == 3 &&
                    d_gains.size() == 2 && format.shape().scheme == access_scheme::cof;

    const bool ahead = searches && d_lead > 0 && !format.bit_loaded();
    if (ahead)
        choose_ahead(sight, active, wanted.gain_feedback);
    for (int subcarrier = 0; subcarrier < subcarriers; ++subcarrier) {
        subcarrier_plan& own = d_plan.subcarriers[subcarrier];
        const phase_indices* fixed = ahead ? &d_history.back()[subcarrier] : nullptr;
        if (!searches || d_plan.stale)
            fixed = &format.book()->neutral();
        const choice& chosen = d_planner.choose(
            cautious_gains(sight, subcarrier, active, d_plan.custom ? wanted.weights : nullptr), active,
            fixed, wanted.gain_feedback);
        d_plan.precode(format, subcarrier, chosen.indices);
        for (int user = 0; user < format.users() && d_plan.custom; ++user)
            own.weights[user] = sample(wanted.weights[subcarrier * format.users() + user]);
        own.ramps = {};
        if (d_plan.ramped)
            add_ramp(sight, subcarrier);
        own.rate = chosen.rate;
        if (format.bit_loaded()) {
            d_forecasts[subcarrier] = forecast_of(sight, subcarrier, chosen);
            own.rate = equation{ {},
                                 d_forecasts[subcarrier].noise +
                                     std::min(d_forecasts[subcarrier].mismatch, d_forecasts[subcarrier].ceiling) }
                           .rate();
        } else if (const mcs_table* mcs = format.mcs()) {
            own.level = mcs->best_level(chosen.rate, format.codewords());
        }
        for (int relay = 0; relay < relays; ++relay)
            d_plan.equations[subcarrier * relays + relay] = chosen.equations[relay * slots].a;
        d_plan.rate +=
            (format.shape().scheme == access_scheme::tdma ? rate_in_turns(sight, subcarrier) : own.rate) /
            subcarriers;
    }
    if (format.bit_loaded()) {
        outer_loop& loop = d_loops[active];
        bool full = false;
        d_plan.set_load(
            choose_loading(format, { { d_forecasts, loop.margin() } }, wanted.limit, &full));
        loop.planned(full);
    }
    return d_plan;
}

const frame_plan& coordinator::decide(frame_number frame, const channel_estimate* const* channels,
                                      bool precoding)
{
    hear(frame, channels);
    return plan(predict(frame + d_lead), { precoding });
}

void coordinator::note_parity_used(user_set senders, double parity_used, int reports)
{
    d_loops[senders].note(parity_used, reports);
}

} // namespace gr::cof
