// SPDX-License-Identifier: GPL-3.0-or-later
#include "precoder_selector.h"

#include "backhaul.h"
#include "core/grouping.h"

#include <algorithm>
#include <utility>

namespace gr::cof {
namespace {

//! Bits that a new precoder must gain, since late feedback could leave the users disagreeing. A
//! predicted channel moves on steadily, so there a smaller gain is worth the change.
constexpr double worth_changing = 0.1, worth_changing_predicted = 0.025;
//! Feedback is stale below the first share of its fresh gain, until it is back above the second.
constexpr double stale_below = 0.15, useful_above = 0.3;
constexpr double gain_memory = 16; // frames
//! The mean square of a slope that runs from -1 to 1 along the payload.
constexpr double slope_power = 1.0 / 3;
//! The share of the drift's power that a ramp leaves, for its curvature and its 4-bit code.
constexpr double left_by_ramp = 0.05;
//! By Minkowski's theorem, any channel of L users and total SNR P has an equation whose effective
//! noise is about P^(-1/L). Those that a two-way relay can use are up to this much worse.
constexpr double unaligned_margin = 3;
constexpr int usual_burst_symbols = 144; //!< a beacon's slots are shorter than its frame
//! In bits. A plain frame is planned from its own sounding, so it needs less than the usual margin.
constexpr double plain_bonus = 0.1;
constexpr double no_equation = 1e6; //!< as an effective noise

//! Of the users' changes: a relay follows one user's by its scale, and as many as it has antennas.
double unfollowed_share(int antennas, user_set active)
{
    return std::max(1 - double(antennas) / std::max(__builtin_popcount(active), 1), 0.0);
}

//! The user that has backed off follows the other, so that their ratio holds along the burst.
void add_ramp(const complex* gains, const complex* slopes, subcarrier_plan& plan)
{
    const int follower = plan.indices[0] == 0 ? 1 : 0, leader = 1 - follower;
    const complex change = slopes[leader] / gains[leader] - slopes[follower] / gains[follower];
    if (std::abs(change.real()) < 1 && std::abs(change.imag()) < 1)
        plan.ramps[follower] = { std::clamp(float(change.real()), -steepest_ramp, steepest_ramp),
                                 std::clamp(float(change.imag()), -steepest_ramp, steepest_ramp) };
}

//! Two users that need not line up must still hold their phases apart within a resource block. This
//! is the ramp by which the second then follows the first's carrier.
sample carrier_ramp(const predicted_csi& csi)
{
    double turns[2] = {}, powers[2] = {};
    for (std::size_t k = 0; k < csi.gains.size(); ++k) {
        turns[k % 2] += (csi.slopes[k] * std::conj(csi.gains[k])).imag();
        powers[k % 2] += std::norm(csi.gains[k]);
    }
    const auto change = float(turns[0] / powers[0] - turns[1] / powers[1]);
    return { 0, std::isfinite(change) ? std::clamp(change, -steepest_ramp, steepest_ramp) : 0 };
}

} // namespace

precoder_selector::precoder_selector(frame_format::sptr format)
    : d_format(std::move(format)),
      d_planner(d_format->book(), d_format->code()->alphabet(), d_format->shape()),
      d_gains(d_format->rows() * d_format->users())
{
    if (d_format->has_long_code() && d_format->bit_loaded() && d_format->users() == 2)
        d_planner.keep_shortlists();
}

const complex* precoder_selector::cautious_gains(const predicted_csi& csi, int subcarrier,
                                                 user_set active, const complex* weights)
{
    const int users = d_format->users(), stride = int(d_gains.size());
    const complex* gains = &csi.gains[subcarrier * stride];
    if (csi.slopes.empty() && !weights)
        return gains;
    // Aligned users need all their precision, whatever the noise.
    const bool exact =
        csi.slopes.empty() || (d_format->book()->has_gain() && d_format->is(topology::two_way));
    const double unfollowed = unfollowed_share(d_format->antennas(), active);
    for (int row = 0; row < stride; row += users) {
        double noise = 1;
        for (int k = row; k < row + users && !exact; ++k)
            if (has_user(active, k - row))
                noise +=
                    unfollowed * (csi.errors[k] + csi.phase_errors[k] * std::norm(gains[k]) +
                                  slope_power * std::norm(csi.slopes[subcarrier * stride + k]));
        for (int k = row; k < row + users; ++k)
            d_gains[k] = gains[k] / std::sqrt(noise) * (weights ? weights[k - row] : 1);
    }
    return d_gains.data();
}

void precoder_selector::choose_with_hysteresis(const predicted_csi& csi, user_set active,
                                               const precoder_request& request)
{
    const phase_indices& neutral = d_format->book()->neutral();
    const int subcarriers = d_format->subcarriers();
    const bool predicted = !csi.slopes.empty();
    if (std::exchange(d_had_gain_feedback, request.gain_feedback) != request.gain_feedback)
        d_history.clear();
    d_history.push_back(d_history.empty() ? std::vector(subcarriers, neutral) : d_history.back());
    while (int(d_history.size()) > request.lead + 1)
        d_history.pop_front();

    const auto rate_of = [&](const complex* gains, const phase_indices& indices) {
        return d_planner.choose(gains, active, &indices).rate;
    };
    // What the best precoder promises, and what the one that is now in use really gains.
    double fresh = 0, aged = 0;
    for (int k = 0; k < subcarriers; ++k) {
        const complex *now = &csi.latest[k * d_gains.size()],
                      *then = cautious_gains(csi, k, active);
        const double unprecoded = rate_of(now, neutral), kept = rate_of(then, d_history.back()[k]);
        aged += rate_of(now, d_history.front()[k]) - unprecoded;
        fresh -= predicted ? rate_of(then, neutral) : unprecoded;
        const choice& best = d_planner.choose(then, active, nullptr, request.gain_feedback);
        fresh += best.rate;
        if (best.rate > kept + (predicted ? worth_changing_predicted : worth_changing))
            d_history.back()[k] = best.indices;
    }
    if (int(d_history.size()) <= request.lead)
        return;
    d_fresh_gain += (fresh / subcarriers - d_fresh_gain) / gain_memory;
    d_aged_gain += (aged / subcarriers - d_aged_gain) / gain_memory;
    d_stale = d_fresh_gain > worth_changing &&
              d_aged_gain < d_fresh_gain * (d_stale ? useful_above : stale_below);
}

// As with the codebook's own choices, the user of the largest weight is left as it is.
phase_indices precoder_selector::nearest_indices(const complex* weights) const
{
    const complex* largest =
        std::max_element(weights, weights + d_format->users(),
                         [](complex a, complex b) { return std::norm(a) < std::norm(b); });
    phase_indices indices{};
    for (int user = 0; user < d_format->users(); ++user) {
        const complex ratio = weights[user] / *largest;
        const bool is_off = std::norm(ratio) < min_noise_ratio;
        indices[user] = d_format->book()->index_of_weight(is_off ? min_noise_ratio : ratio);
    }
    return indices;
}

// With the precoded gains g, an equation a has the effective noise a (I + g^H g)^-1 a^H. An error e
// in g adds |alpha e|^2, where the MMSE scale has |alpha|^2 = |a|^2 / (1 + |g|^2) at high SNR.
sinr_forecast precoder_selector::forecast(const predicted_csi& csi, const frame_plan& plan,
                                          int subcarrier, const choice& chosen) const
{
    const int users = d_format->users(), antennas = d_format->antennas(), width = antennas * users,
              slots = d_format->shape().slots(), senders = __builtin_popcount(plan.active);
    const auto& weights = plan.subcarriers[subcarrier].weights;
    const auto total_of = [](const sinr_forecast& one) { return one.noise + one.mismatch; };
    sinr_forecast worst{ 0 };
    double second_worst = 0;
    int place = 0;
    for (std::size_t index = 0; index < chosen.equations.size(); ++index) {
        const equation& one = chosen.equations[index];
        double size = 0, power = 0, error = 0, drift = 0, wander = 0, fading = 0;
        for (const gaussian coefficient : one.a)
            size += double(coefficient.norm());
        if (size == 0)
            continue;
        thread_local complex g[max_antennas * max_users];
        for (int k = 0, first = int(index) / slots * width; k < width; ++k) {
            const complex weight = has_user(plan.active, k % users) ? weights[k % users] : 0;
            const int at = subcarrier * int(d_gains.size()) + first + k;
            g[k] = csi.gains[at] * weight;
            power += std::norm(g[k]);
            error += csi.errors[first + k] * std::norm(weight);
            if (csi.slopes.empty())
                continue;
            drift += slope_power * std::norm(csi.slopes[at] * weight);
            fading += fading_along(g[k], csi.slopes[at] * weight);
            wander += csi.phase_errors[first + k] * std::norm(g[k]);
        }
        // A baseline's equation has a noise that its coefficients do not tell.
        const bool is_cof = d_format->shape().scheme == access_scheme::cof;
        const double total = 1 + power + error,
                     misaligned = error + (plan.ramped ? left_by_ramp : 1) * drift;
        sinr_forecast own{ is_cof ? relay_channel(g, users, antennas).noise(one.a) : one.noise };
        const double share = size * unfollowed_share(antennas, plan.active) / total;
        own.noise += size * csi.phase_noise;
        // A sounding's own noise differs from subcarrier to subcarrier, and so averages out.
        (csi.slopes.empty() ? own.noise : own.mismatch) += share * (misaligned + wander);
        own.ceiling = unaligned_margin * std::pow(1 / total + csi.phase_noise, 1.0 / senders);
        own.fade = (error + fading) / senders * std::max(1 / own.noise, 1.0) / (power + antennas);
        // What tells the users apart can fade though none of their gains does.
        if (senders > 1 && antennas >= senders && !csi.slopes.empty())
            own.fade = std::max(own.fade, error / size);
        own.shared = csi.shared;
        own.has_diversity = antennas > senders;
        own.weakest = place++;
        second_worst = std::max(second_worst, std::min(total_of(own), total_of(worst)));
        if (total_of(own) > total_of(worst))
            worst = own;
    }
    if (second_worst > 0)
        worst.lead = std::log2(total_of(worst) / second_worst);
    return worst.noise > 0 ? worst : sinr_forecast{ no_equation };
}

frame_plan precoder_selector::select(const predicted_csi& csi, const precoder_request& request)
{
    const frame_format& format = *d_format;
    const int users = format.users(), relays = format.relays();
    const bool is_own = request.precoding && !request.weights.empty(),
               searches = request.precoding && !is_own;
    d_planner.set_noise(csi.noise);
    frame_plan plan(format, csi.frame);
    plan.sounded = csi.sounded;
    plan.active = csi.active & request.senders & format.senders(csi.frame);
    plan.custom = is_own && !request.quantises;
    // A ramp holds one ratio, which is that of two users at one antenna.
    plan.ramped = searches && request.gain_feedback && format.bit_loaded() &&
                  format.book()->has_gain() && !csi.slopes.empty() && plan.active == all_users(2) &&
                  d_gains.size() == 2 && format.shape().scheme == access_scheme::cof;
    const bool holds = searches && request.lead > 0 && !format.bit_loaded();
    if (holds)
        choose_with_hysteresis(csi, plan.active, request);
    plan.stale = d_stale && !is_own;

    const auto gains_of = [&](int k) {
        const complex* weights = plan.custom ? &request.weights[k * users] : nullptr;
        const complex* gains = cautious_gains(csi, k, plan.active, weights);
        if (std::isinf(request.backhaul))
            return gains;
        d_served.assign(gains, gains + d_gains.size());
        plan.subcarriers[k].backhaul =
            share_backhaul(format.shape(), request.backhaul, plan.active, d_served.data());
        return static_cast<const complex*>(d_served.data());
    };
    const auto choose = [&](int k, const complex* gains) -> const choice& {
        std::optional<phase_indices> given;
        if (is_own && request.quantises)
            given = nearest_indices(&request.weights[k * users]);
        else if (!searches || plan.stale)
            given = format.book()->neutral();
        else if (holds)
            given = d_history.back()[k];
        return d_planner.choose(gains, plan.active, given ? &*given : nullptr,
                                request.gain_feedback);
    };

    // Turning a user by 90 degrees changes the classes and nothing else, so that merges groups.
    const bool has_groups = format.has_long_code() && format.bit_loaded() && plan.active;
    const bool may_turn = has_groups && request.precoding && !plan.custom && users == 2 &&
                          plan.active == all_users(2) && format.book()->bits() > 0 &&
                          format.shape().scheme == access_scheme::cof;
    subcarrier_grouping grouping(format.shape(), *format.book(), plan.active, may_turn);
    if (has_groups) {
        for (int k = 0; k < format.subcarriers(); ++k) {
            const complex* gains = gains_of(k);
            const choice& best = choose(k, gains);
            grouping.add(gains, best, d_planner.shortlist());
        }
        grouping.sort(std::min(format.symbols(), usual_burst_symbols));
        plan.systems = grouping.systems();
    }

    choice grouped;
    for (int k = 0; k < format.subcarriers(); ++k) {
        const choice& chosen =
            has_groups ? grouped = grouping.choice_of(k) : choose(k, gains_of(k));
        subcarrier_plan& own = plan.subcarriers[k];
        own.has_quarter_turn = has_groups && grouping.place_of(k).has_quarter_turn;
        plan.precode(format, k, chosen.indices);
        if (plan.custom)
            std::copy_n(&request.weights[k * users], users, own.weights.begin());
        if (plan.ramped)
            add_ramp(&csi.gains[2 * k], &csi.slopes[2 * k], own);
        own.rate = chosen.rate;
        if (format.bit_loaded())
            own.rate = plan.forecasts.emplace_back(forecast(csi, plan, k, chosen)).rate();
        else if (format.has_long_code())
            plan.forecasts.push_back({ std::exp2(csi.rate_margin - plain_bonus - chosen.rate) });
        for (int relay = 0; relay < relays; ++relay)
            plan.equations[k * relays + relay] = chosen.equations[relay * format.shape().slots()].a;
        if (has_groups)
            plan.forecasts.back().group = grouping.place_of(k).group;
        plan.rate += own.rate / format.subcarriers();
    }
    plan.custom |= may_turn && !request.quantises; // so that a message carries the weights
    if (request.quantises && format.bit_loaded() && users == 2 && plan.active == all_users(2) &&
        format.antennas() > 1 && !csi.slopes.empty()) {
        const sample ramp = carrier_ramp(csi);
        plan.ramped = true;
        for (subcarrier_plan& own : plan.subcarriers)
            own.ramps[1] = ramp;
    }
    return plan;
}

} // namespace gr::cof
