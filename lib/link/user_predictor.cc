// SPDX-License-Identifier: GPL-3.0-or-later
#include "user_predictor.h"

#include "channel_predictor.h"
#include "core/random.h"

#include <algorithm>
#include <utility>

namespace gr::cof {

constexpr std::size_t soundings_kept = 32, longest_horizon = 1024; // frames
constexpr double same_frame = 0.25;                                // frames
constexpr double error_memory = 8;                                 // soundings

user_predictor::user_predictor(const frame_format& format, predictor_function function,
                               user_set users, double period)
    : d_format(format), d_function(std::move(function)), d_period(period)
{
    for (int path = 0; path < format.rows() * format.users(); ++path)
        if (has_user(users, path % format.users()))
            d_paths.push_back(path);
}

void user_predictor::observe(double time, const std::vector<wiener_predictor>& filters)
{
    const std::size_t paths = d_paths.size();
    const int users = d_format.users();
    const double passed = d_history.empty() ? 0 : time - d_history.back().time;
    if (passed <= 0 || passed > double(soundings_kept)) {
        d_history.clear();
        d_pending.clear();
    }
    snapshot now{ time, std::vector<complex>(d_format.subcarriers() * paths),
                  std::vector<double>(paths) };
    std::vector<bool> is_heard(paths);
    for (std::size_t n = 0; n < paths; ++n) {
        const wiener_predictor& filter = filters[d_paths[n] / users];
        const int user = d_paths[n] % users;
        is_heard[n] = filter.sounded_phase(user, time).has_value();
        if (!is_heard[n] && d_history.empty())
            return;
        // A path that was missed keeps its last gains.
        for (std::size_t k = n; k < now.gains.size(); k += paths)
            now.gains[k] =
                is_heard[n] ? complex(filter.aligned(user)[k / paths]) : d_history.back().gains[k];
        now.phases[n] = is_heard[n] ? 0 : d_history.back().phases[n];
    }

    // Each prediction meets the sounding that is nearest to its time.
    const bool is_whole = std::find(is_heard.begin(), is_heard.end(), false) == is_heard.end();
    for (; !d_pending.empty() && d_pending[0].time < now.time + std::min(passed, 1.0) / 2;
         d_pending.pop_front())
        if (is_whole)
            score(d_pending[0], now);
    d_history.push_back(std::move(now));
    if (d_history.size() > soundings_kept)
        d_history.pop_front();
    follow_carriers(filters);
}

// The tracker revises the phases of its last dozen soundings. Older ones move with the oldest.
void user_predictor::follow_carriers(const std::vector<wiener_predictor>& filters)
{
    const int users = d_format.users();
    for (std::size_t n = 0; n < d_paths.size(); ++n) {
        double change = 0;
        for (auto past = d_history.rbegin(); past != d_history.rend(); ++past) {
            const auto phase =
                filters[d_paths[n] / users].sounded_phase(d_paths[n] % users, past->time);
            if (phase && past != d_history.rbegin())
                change = *phase - past->phases[n];
            past->phases[n] = phase.value_or(past->phases[n] + change);
        }
    }
}

// As in the library's predictor, the error of each path's phase is counted apart from the rest, and
// what the users of one antenna share of it does not count.
void user_predictor::score(const snapshot& predicted, const snapshot& heard)
{
    const std::size_t paths = d_paths.size(), users = paths / d_format.rows();
    const double weight = d_errors.empty() ? 1 : 1 / error_memory;
    d_errors.resize(paths);
    std::vector<double> misses(paths);
    for (std::size_t n = 0; n < paths; ++n) {
        complex product;
        double powers = 0;
        for (std::size_t k = n; k < heard.gains.size(); k += paths) {
            product += heard.gains[k] * std::conj(predicted.gains[k]);
            powers += std::norm(heard.gains[k]) + std::norm(predicted.gains[k]);
        }
        misses[n] = std::arg(product);
        const double error = std::max(powers - 2 * std::abs(product), 0.0) / d_format.subcarriers();
        d_errors[n].variance += weight * (error - d_errors[n].variance);
    }
    for (std::size_t n = 0; n < paths && users > 1; ++n) {
        const std::size_t first = n / users * users;
        double squares = 0;
        for (std::size_t other = first; other < first + users; ++other)
            squares += std::pow(std::remainder(misses[n] - misses[other], 2 * pi), 2);
        const double share = squares / double(2 * (users - 1)); // each difference has two users
        d_errors[n].phase_variance += weight * (share - d_errors[n].phase_variance);
    }
}

void user_predictor::rotate(std::vector<complex>& gains, std::size_t path, double radians) const
{
    const complex phasor = std::polar(1.0, radians);
    for (std::size_t k = path; k < gains.size(); k += d_paths.size())
        gains[k] *= phasor;
}

// Each tracked carrier is taken out of what the function sees, and put back into its answer.
user_predictor::snapshot user_predictor::call(double time,
                                              const std::vector<wiener_predictor>& filters) const
{
    std::vector<double> times;
    std::vector<complex> gains;
    for (const snapshot& past : d_history) {
        std::vector<complex> fading = past.gains;
        for (std::size_t n = 0; n < d_paths.size(); ++n)
            rotate(fading, n, -past.phases[n]);
        times.push_back(past.time * d_period);
        gains.insert(gains.end(), fading.begin(), fading.end());
    }
    const int users = d_format.users(), count = int(d_paths.size()) / d_format.rows();
    snapshot answer{ time, d_function(times, gains, count, time * d_period), {} };
    for (std::size_t n = 0; n < d_paths.size(); ++n) {
        const wiener_predictor& filter = filters[d_paths[n] / users];
        rotate(answer.gains, n, filter.phase_at(d_paths[n] % users, time, filter.mean_frequency()));
    }
    return answer;
}

void user_predictor::predict(const payload_time& when, const std::vector<wiener_predictor>& filters,
                             predicted_csi& csi)
{
    if (d_history.empty())
        return;
    const snapshot first = call(when.sounding / d_period, filters),
                   middle = call(first.time + when.lag / d_period, filters);
    const double to_end = when.half / when.lag;
    const std::size_t paths = d_paths.size();
    for (std::size_t k = 0; k < middle.gains.size(); ++k) {
        const std::size_t at = k / paths * csi.errors.size() + d_paths[k % paths];
        csi.gains[at] = middle.gains[k];
        csi.slopes[at] = (middle.gains[k] - first.gains[k]) * to_end;
    }
    // The carriers' own error, which the tracker has given, is there whatever the function does.
    for (std::size_t n = 0; n < d_errors.size(); ++n) {
        double& phase_error = csi.phase_errors[d_paths[n]];
        phase_error = std::max(phase_error, std::min(d_errors[n].phase_variance, 1.0));
        csi.errors[d_paths[n]] = d_errors[n].variance;
    }
    if (!when.will_be_sounded)
        return;
    // A frame may be planned twice, and then the later plan counts.
    if (!d_pending.empty() && d_pending.back().time > first.time - same_frame)
        d_pending.pop_back();
    d_pending.push_back(first);
    if (d_pending.size() > longest_horizon)
        d_pending.pop_front();
}

} // namespace gr::cof
