// SPDX-License-Identifier: GPL-3.0-or-later
#include "wiener_predictor.h"

#include "dsp/samples.h"
#include "running_means.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace gr::cof {
namespace {

//! Where more of the power is mispredicted, the fading turns a sounding so far that no frequency
//! fits.
constexpr double smooth_error = 0.12;
// How many soundings each running mean remembers.
constexpr int error_memory = common_error::error_memory, power_memory = 48, score_memory = 48,
              wander_memory = 48, noise_memory = 8;
constexpr int settling = common_error::settling;
constexpr double first_wander = 2e-2; // radians squared
//! A fade passes, so a power that has risen by this factor is followed within two soundings.
constexpr float steep_rise = 8;
constexpr int rising_memory = 2;
//! A coefficient under this SNR is predicted as 0.
constexpr double lowest_snr = 1.0 / 8;
//! The classes of SNR that share a filter are 6 dB apart, from -6 dB on.
constexpr int classes = 14;
//! A coefficient counts when it is 6 dB above the noise. The filter is designed for at most 70 dB.
constexpr double significant = 4, highest_snr = 1e7;
//! Of an error over its running mean, as in common_error.
constexpr double common_jump = common_error::jump, user_jump = 30;
//! A user's jump must also be 2% of its power, or a very clean channel would jump all the time.
constexpr double least_jump = 0.02, least_phase_step = 0.25; // and radians squared
//! A user's past outlasts its jump if a phase and a slope explain 90% of the new sounding's power.
constexpr double same_channel = 0.95;

int class_of(double snr) { return std::min(int(std::log2(8 * snr) / 2), classes - 1); }
double snr_of(int index) { return std::ldexp(0.25, 2 * index); }

} // namespace

wiener_predictor::wiener_predictor(const ofdm_waveform& wave)
    : d_wave(wave),
      d_subcarriers(wave.size().subcarriers),
      d_basis(wave),
      d_basis_size(d_basis.size()),
      d_tracks(wave.users())
{
}

void wiener_predictor::observe(double time, const complex* gains, int stride,
                               const channel_estimate& sounding,
                               const channel_estimate::origin& origin)
{
    const int users = int(d_tracks.size());
    const double frames = time - d_now;
    std::vector<row> heard(users, row(d_subcarriers));
    user_set active = 0;
    for (int user = 0; user < users; ++user) {
        for (int subcarrier = 0; subcarrier < d_subcarriers; ++subcarrier)
            if (const complex gain = gains[subcarrier * stride + user]; std::norm(gain) < 1e30)
                heard[user][subcarrier] = sample(gain);
        if (has_user(sounding.active, user) && energy(heard[user].data(), d_subcarriers) > 1e-24)
            active |= 1u << user;
    }
    if (!active || !(sounding.variance > 1e-30 && sounding.variance < 1e30))
        return;
    if (frames <= 0 || frames > wiener_filter::oldest) {
        d_common = {};
        d_tracks.assign(users, {});
        d_carriers = {};
    }
    d_now = time;
    std::vector<prediction> predictions;
    user_set known = 0;
    double ages = 0;
    for (int user = 0; user < users; ++user) {
        track& own = d_tracks[user];
        while (!own.past.empty() && d_now - own.past.back().time > wiener_filter::oldest)
            own.past.pop_back();
        own.phase += own.frequency * frames;

        predictions.push_back(predict(own, 0, 0));
        if (own.past.size() > 2 && has_user(active, user)) {
            known |= 1u << user;
            ages += d_now - own.past[0].time;
        }
    }
    align(heard, predictions, active, frames, origin);
    for (int user = 0; user < users; ++user)
        if (has_user(active, user))
            learn(d_tracks[user], std::move(heard[user]), predictions[user], sounding.variance);
    score_phases(known, ages / std::max(__builtin_popcount(known), 1));
    fit_carriers();
    leave_aliases(frames);
}

// What the users' innovations have in common makes no difference to a plan.
void wiener_predictor::score_phases(user_set users, double frames)
{
    constexpr double most = 9; // of the mean, so that one jump is not remembered for long
    const int count = __builtin_popcount(users);
    if (count < 2)
        return;
    const double first = d_tracks[__builtin_ctz(users)].innovation;
    double sum = 0, squares = 0;
    for (std::size_t user = 0; user < d_tracks.size(); ++user)
        if (has_user(users, user)) {
            const double error = std::remainder(d_tracks[user].innovation - first, 2 * pi);
            sum += error;
            squares += error * error;
        }
    double seen = (squares - sum * sum / count) / (count - 1) / carrier_tracker::growth(frames);
    if (++d_wander_count > settling)
        seen = std::min(seen, most * d_wander + 1e-9);
    average(d_wander, seen, d_wander_count / 2, wander_memory);
}

std::vector<complex> wiener_predictor::coupling(const track& own,
                                                const std::vector<double>& ages) const
{
    const int count = int(ages.size());
    // Each class's products of two soundings, of which the lower triangle is enough.
    std::vector<complex> sum(count * count), products[classes];
    for (int order = 0; order < d_basis_size && count; ++order) {
        const double snr = own.powers[order] / own.variance;
        if (!(snr > significant))
            continue;
        auto& alike = products[class_of(snr - 1)];
        alike.resize(count * count);
        complex values[wiener_filter::longest];
        for (int i = 0; i < count; ++i) {
            values[i] = own.past[i].expansion[order];
            for (int j = 0; j <= i; ++j)
                alike[i * count + j] += std::conj(values[i]) * values[j];
        }
    }
    for (int index = 0; index < classes; ++index) {
        if (products[index].empty())
            continue;
        const wiener_filter filter(own.spectrum, ages.data(), count, snr_of(index));
        for (int i = 0; i < count; ++i) {
            double inverse[wiener_filter::longest] = {};
            inverse[i] = 1 / (snr_of(index) * own.variance);
            filter.solve(inverse);
            for (int j = 0; j <= i; ++j) {
                sum[i * count + j] += inverse[j] * products[index][i * count + j];
                sum[j * count + i] = std::conj(sum[i * count + j]);
            }
        }
    }
    return sum;
}

void wiener_predictor::fit_carriers()
{
    std::vector<carrier_tracker::window> windows;
    for (const track& own : d_tracks) {
        carrier_tracker::window& window = windows.emplace_back();
        for (const sounding& one : own.past) {
            window.ages.push_back(d_now - one.time);
            window.phases.push_back(one.phase);
        }
        window.coupling = coupling(own, window.ages);
        for (const float power : own.powers)
            window.values += power > significant * own.variance ? double(own.past.size()) : 0;
        window.phase = own.phase;
        window.frequency = own.frequency;
    }
    d_carriers.fit(windows);
    for (std::size_t user = 0; user < d_tracks.size(); ++user) {
        track& own = d_tracks[user];
        own.phase = windows[user].phase;
        own.frequency = windows[user].frequency;
        for (std::size_t k = 0; k < own.past.size(); ++k)
            own.past[k].phase = windows[user].phases[k];
    }
}

// Soundings tell a frequency only modulo their rate, and a deep fade can push it on to an alias.
// The frequency that is measured within a burst is coarse, but has none.
void wiener_predictor::leave_aliases(double frames)
{
    for (track& own : d_tracks) {
        const double apart = std::abs(own.frequency - d_common.coarse_frequency());
        const bool is_alias = d_common.is_settled() && apart * std::min(frames, 2.0) > pi;
        if (!is_alias || own.past.size() < wiener_filter::longest ||
            own.seen > smooth_error * sum_of(own.powers))
            continue;
        own.past.resize(1);
        own.phase = own.past[0].phase;
        own.frequency = d_common.coarse_frequency();
        d_carriers = {};
        d_wander_count = 0;
    }
}

void wiener_predictor::align(std::vector<row>& heard, const std::vector<prediction>& predictions,
                             user_set active, double frames, const channel_estimate::origin& origin)
{
    user_rows expected, last;
    user_set known = 0;
    for (std::size_t user = 0; user < d_tracks.size(); ++user) {
        if (has_user(active, user) && !d_tracks[user].past.empty())
            known |= 1u << user;
        expected.push_back(d_basis.to_subcarriers(predictions[user].middle));
        last.push_back(d_tracks[user].last);
    }
    d_common.align(d_wave, heard, last, expected, known, frames, origin);
}

void wiener_predictor::learn(track& own, row subcarriers, const prediction& expected,
                             double variance)
{
    row expansion = d_basis.to_basis(subcarriers);
    const double power = energy(subcarriers.data(), d_subcarriers);
    // The error of the carrier's phase is counted apart from the rest.
    own.innovation = std::arg(correlate(expansion.data(), expected.middle.data(), d_basis_size));
    const sample phasor(std::polar(1.0, own.innovation));
    double seen = 0, claimed = 0;
    for (int order = 0; order < d_basis_size && !own.past.empty(); ++order)
        if (own.powers[order] > significant * own.variance) {
            seen += std::norm(expansion[order] - expected.middle[order] * phasor);
            claimed += expected.variances[order] + variance;
        }

    // This user has stepped its timing, or started again.
    const double phase_step = own.innovation * own.innovation;
    const bool has_changed = seen > user_jump * own.seen && seen > least_jump * power;
    const bool has_stepped =
        phase_step > common_jump * own.usual_innovation && phase_step > least_phase_step;
    double phase = own.phase + own.innovation;
    const bool is_surprise = own.count > 2 && (has_changed || has_stepped);
    const auto [step, coherence] =
        is_surprise
            ? compare(d_wave, { subcarriers }, { d_basis.to_subcarriers(expected.middle) }, 1)
            : std::pair(drift(), 1.0);
    // Fading surprises too, but then a phase and a slope leave much of the surprise.
    const bool is_step =
        seen + phase_step * power > common_jump * (1 - coherence * coherence) * power;
    const bool has_jumped =
        is_jump(is_surprise && (is_step || coherence <= same_channel), own.outliers);
    if (has_jumped) {
        row ramp(d_subcarriers);
        write_ramp(d_wave, { 1, step.phase, step.slope }, ramp.data());
        own.past.resize(coherence > same_channel ? own.past.size() : 0);
        for (sounding& one : own.past) {
            row rotated = d_basis.to_subcarriers(one.expansion);
            multiply(rotated.data(), ramp.data(), d_subcarriers);
            one.expansion = d_basis.to_basis(rotated);
        }
        seen = own.seen;
        phase = own.phase;
        own.news = 0;
    } else if (!own.past.empty()) {
        // Half of the fading's error lies across the gain.
        const double carrier =
            d_carriers.intensity() * carrier_tracker::growth(d_now - own.past[0].time);
        own.news = own.innovation * carrier / (carrier + claimed / (2 * power));
        average(own.usual_innovation, phase_step, own.count, error_memory);
    }

    if (!own.past.empty() && !has_jumped)
        score_spectra(own, expansion);
    average(own.variance, variance, ++own.count, noise_memory);
    const double outside = d_subcarriers - d_basis_size;
    const double beyond = power - energy(expansion.data(), d_basis_size) - variance * outside;
    average(own.beyond, outside > 0 ? std::max(beyond, 0.0) : 0, own.count, noise_memory);
    own.powers.resize(d_basis_size);
    for (int order = 0; order < d_basis_size; ++order) {
        const float now = std::norm(expansion[order]), before = own.powers[order];
        const int memory = now > steep_rise * before ? rising_memory : power_memory;
        own.powers[order] += (now - before) / float(std::min(own.count, memory));
    }
    if (!own.past.empty())
        average_in_db(own.seen, seen, own.count - 1, error_memory);
    if (own.past.size() == 1) // the first guess of the frequency
        own.frequency = (phase - own.past[0].phase) / (d_now - own.past[0].time);

    own.phase = phase;
    own.last = std::move(subcarriers);
    own.past.push_front({ d_now, std::move(expansion), phase });
    own.past.resize(std::min<std::size_t>(own.past.size(), wiener_filter::longest));
}

// Each spectrum forecasts the new sounding y from the older ones, as m with the variance v. The
// carrier's phase is unknown, so the cost is the negative log-likelihood of a Rician variable:
// (|y|^2 + |m|^2) / v + log v - log I0(2 |<y, m>| / v), summed over the strong coefficients,
// with the tails of Student's t.
void wiener_predictor::score_spectra(track& own, const row& expansion) const
{
    const int count = int(own.past.size());
    double ages[wiener_filter::longest];
    sample phasors[wiener_filter::longest];
    for (int k = 0; k < count; ++k) {
        ages[k] = d_now - own.past[k].time;
        phasors[k] = sample(std::polar(1.0, -own.past[k].phase));
    }
    constexpr double freedom = 8,
                     most_error = 9; // so that one surprise does not count for too much
    std::vector<int> strong;
    std::vector<sample> faded; // their past values, without the carrier
    double mean_log = 0;
    for (int order = 0; order < d_basis_size; ++order)
        if (order == 0 || own.powers[order] > significant * own.variance) {
            strong.push_back(order);
            for (int k = 0; k < count; ++k)
                faded.push_back(phasors[k] * own.past[k].expansion[order]);
            mean_log += std::log(own.powers[order] / own.variance + 1);
        }
    const double size = double(strong.size()),
                 snr = std::min(std::exp(mean_log / size), highest_snr);
    for (int spectrum = 0; spectrum < wiener_filter::spectra; ++spectrum) {
        const wiener_filter filter(spectrum, ages, count, snr);
        double weights[wiener_filter::longest];
        for (int k = 0; k < count; ++k)
            weights[k] = filter.present(k);
        const double total_error = filter.solve(weights);
        const double noise_gain = std::inner_product(weights, weights + count, weights, 0.0);
        const double error = std::max(total_error - noise_gain / snr, 0.0);
        double energies = 0, log_variances = 0;
        complex product;
        const sample* past = faded.data();
        for (const int order : strong) {
            sample mean;
            for (int k = 0; k < count; ++k)
                mean += float(weights[k]) * *past++;
            const double variance = error * own.powers[order] + (1 + noise_gain) * own.variance;
            energies += (std::norm(expansion[order]) + std::norm(mean)) / variance;
            product += complex(expansion[order] * std::conj(mean)) / variance;
            log_variances += std::log(variance);
        }
        score& result = own.scores[spectrum];
        const double trust = result.trust(), match = 2 * std::abs(product);
        const double residual = energies - match;
        const double x = match / trust;
        const double log_i0 =
            x < 3 ? std::log(std::cyl_bessel_i(0.0, x)) - x : -std::log(2 * pi * x) / 2;
        const double cost = (freedom + size) * std::log1p(residual / trust / freedom) +
                            log_variances + size * std::log(trust) - log_i0;
        average(result.cost, cost, (own.count + 1) / 2, score_memory);
        average(result.error, std::min(residual / (size - 0.5 * x / (1 + x)), most_error * trust),
                (own.count + 3) / 2, score_memory);
    }
    if (count > 2)
        own.spectrum =
            int(std::min_element(own.scores.begin(), own.scores.end(),
                                 [](const score& a, const score& b) { return a.cost < b.cost; }) -
                own.scores.begin());
}

// A straight line through the two Gauss points fits the stretch best.
wiener_predictor::prediction wiener_predictor::predict(const track& own, double ahead, double half,
                                                       double reference) const
{
    prediction result{ row(d_basis_size), row(d_basis_size), std::vector<double>(d_basis_size) };
    const int count = int(own.past.size()), points = half > 0 ? 2 : 1;
    double ages[wiener_filter::longest];
    double wanted[2][wiener_filter::longest];
    sample phasors[2][wiener_filter::longest];
    for (int k = 0; k < count; ++k)
        for (int point = 0; point < points; ++point) {
            ages[k] = d_now - own.past[k].time;
            const double lag = ages[k] + ahead + (2 * point - 1) * half / std::sqrt(3.0);
            wanted[point][k] = wiener_filter::correlation(own.spectrum, lag);
            phasors[point][k] =
                sample(std::polar(1.0, own.phase - own.past[k].phase +
                                           (own.frequency - reference) * (lag - ages[k])));
        }
    struct {
        bool made = false;
        double error = 0;
        sample weights[2][wiener_filter::longest];
    } filters[classes];
    for (int order = 0; order < d_basis_size && count; ++order) {
        const double power = own.powers[order] - own.variance;
        if (!(power > lowest_snr * own.variance))
            continue;
        const int index = class_of(power / own.variance);
        auto& filter = filters[index];
        if (!std::exchange(filter.made, true)) {
            const wiener_filter solver(own.spectrum, ages, count, snr_of(index));
            for (int point = 0; point < points; ++point) {
                double weights[wiener_filter::longest];
                std::copy_n(wanted[point], count, weights);
                filter.error += solver.solve(weights) / points;
                for (int k = 0; k < count; ++k)
                    filter.weights[point][k] = float(weights[k]) * phasors[point][k];
            }
        }
        sample values[2];
        for (int point = 0; point < points; ++point)
            for (int k = 0; k < count; ++k)
                values[point] += filter.weights[point][k] * own.past[k].expansion[order];
        result.middle[order] = (values[0] + values[points - 1]) / 2.0f;
        result.slope[order] = (values[points - 1] - values[0]) * std::sqrt(0.75f);
        result.variances[order] = filter.error * power;
    }
    return result;
}

std::optional<double> wiener_predictor::sounded_phase(int user, double time) const
{
    for (const sounding& one : d_tracks[user].past)
        if (one.time == time)
            return one.phase;
    return std::nullopt;
}

double wiener_predictor::mean_frequency() const
{
    double sum = 0, heard = 0;
    for (const track& own : d_tracks)
        if (!own.past.empty()) {
            sum += own.frequency;
            ++heard;
        }
    return heard ? sum / heard : 0;
}

double wiener_predictor::phase_at(int user, double time, double reference) const
{
    const track& own = d_tracks[user];
    return own.phase + (own.frequency - reference) * (time - d_now);
}

double wiener_predictor::phase_news(int user, double time) const
{
    const track& own = d_tracks[user];
    // A Kalman filter on this model takes about so much of an innovation for a change of frequency.
    constexpr double frequency_gain = 0.7;
    return own.count > settling ? own.news * (1 + frequency_gain * (time - d_now)) : 0;
}

wiener_predictor::error wiener_predictor::predict(int user, double time, double half,
                                                  complex* gains, complex* slopes, int stride) const
{
    const track& own = d_tracks[user];
    const double ahead = time - d_now;
    const prediction found = predict(own, ahead, half, mean_frequency());
    const row middle = d_basis.to_subcarriers(found.middle),
              slope = d_basis.to_subcarriers(found.slope);
    for (int subcarrier = 0; subcarrier < d_subcarriers; ++subcarrier) {
        gains[subcarrier * stride] = middle[subcarrier];
        slopes[subcarrier * stride] = slope[subcarrier];
    }
    // Until it has been measured, the wander is taken to be that of ends which have only just
    // locked.
    const double wander = std::max(d_wander, d_wander_count < settling ? first_wander : 0);
    // What was measured a frame ahead has the soundings' noise in it too, which does not grow.
    const double growth = carrier_tracker::growth(std::max(ahead, 0.0));
    const double most =
        wander * carrier_tracker::growth(2) + d_carriers.most_own_intensity() * growth;
    const double phase_variance =
        d_tracks.size() > 1 ? std::min({ wander * growth, most, 1.0 }) : 0;

    // The filter's own idea of its error is scaled by how that has turned out.
    const double missed = own.scores[own.spectrum].trust() * sum_of(found.variances);
    return { (std::min(missed, sum_of(own.powers)) + own.beyond) / d_subcarriers, phase_variance,
             own.count > settling ? d_carriers.intensity() : 0 };
}

} // namespace gr::cof
