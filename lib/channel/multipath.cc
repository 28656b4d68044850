// SPDX-License-Identifier: GPL-3.0-or-later
#include "multipath.h"

#include "core/require.h"

#include <algorithm>

namespace gr::cof {
namespace {

constexpr double radians_between_knots = 0.25;
//! One filter serves a piece of samples while f_d turns so many radians, and while the position
//! slips by so much of a sample. Each error is then 70 dB down.
constexpr double radians_held = 1e-3, slip_held = 1e-3;
//! Gains that run straight stay as near for so many times as long as gains that are held.
constexpr double straight_over_held = 16;
//! That takes a second filter, which pays once it stands in for so many pieces.
constexpr double pieces_saved = 4;
constexpr double shortest_piece = 16, longest_piece = 256;
//! A measurement's gains are held for this share of the time between its rows.
constexpr double share_of_row_held = 0.01;
//! The Doppler shift of a TDL profile's line of sight, as a share of f_d (TR 38.901, 7.7.2).
constexpr double line_of_sight_shift = 0.7;

} // namespace

multipath::multipath(random_stream& random, const delay_line& line, double rician, double scale,
                     int rays, const std::vector<double>& places)
{
    if (line.doppler > 0) {
        d_spacing = std::min(radians_between_knots / line.shift_above(0), 1e9);
        d_steady_for = radians_held / line.doppler;
    } else if (places.empty()) {
        rays = 1;
    }
    for (const auto& [delay, power] : line.taps) {
        const std::size_t tap = d_delays.size();
        d_delays.push_back(delay);
        if (tap == 0 && line.has_line_of_sight) {
            const complex gain = std::polar(std::sqrt(power), 2 * pi * random.uniform());
            d_rays.push_back({ gain, line_of_sight_shift * line.doppler, tap });
            continue;
        }
        for (int k = 0; k < rays; ++k) {
            const complex gain = random.complex_normal() * std::sqrt(power / rays);
            d_rays.push_back({ gain, line.shift_above((k + random.uniform()) / rays), tap });
        }
    }
    for (ray& part : d_rays)
        part.gain *= scale / std::sqrt(1 + rician);
    if (rician > 0) {
        const double size = scale * std::sqrt(rician / (1 + rician));
        d_rays.push_back({ std::polar(size, 2 * pi * random.uniform()), 0, 0 });
    }
    for (const double place : places)
        for (ray& part : d_rays)
            part.gain *=
                std::polar(1.0, 2 * pi * place * std::sin(line.angle(part.tap, random.uniform())));
}

void measured_taps::validate() const
{
    const auto stalls = [](double earlier, double later) { return !(later > earlier); };
    require(!times.empty() && times[0] == 0 && std::isfinite(times.back()) &&
                std::adjacent_find(times.begin(), times.end(), stalls) == times.end(),
            "the times of a measured channel must rise from 0");
    require(taps > 0 && !gains.empty() && gains.size() % (times.size() * taps) == 0,
            "a measured channel must have a gain for each link, time and tap");
}

multipath::multipath(std::shared_ptr<const measured_taps> table, std::size_t link,
                     double sample_rate, double scale)
    : d_table(std::move(table)), d_link(link), d_sample_rate(sample_rate), d_scale(scale)
{
    require(link < d_table->links(), "channels must have a gain for each relay and user");
    for (int tap = 0; tap < d_table->taps; ++tap)
        d_delays.push_back(tap);
    if (const auto& times = d_table->times; times.size() > 1)
        d_steady_for = share_of_row_held * sample_rate * times.back() / double(times.size());
}

int multipath::span() const
{
    return int(std::ceil(*std::max_element(d_delays.begin(), d_delays.end())));
}

// From one knot to the next, a product takes the place of a sine and a cosine.
void multipath::advance_to(double knot) const
{
    if (!(knot >= d_knot && knot <= d_knot + knots)) {
        d_knot = knot - knots;
        d_phasors.clear();
        for (const ray& part : d_rays)
            d_phasors.push_back(part.gain *
                                std::polar(1.0, part.frequency * (knot - 1) * d_spacing));
    }
    for (std::size_t k = d_steps.size(); k < d_rays.size(); ++k)
        d_steps.push_back(std::polar(1.0, d_rays[k].frequency * d_spacing));
    for (; d_knot < knot; ++d_knot) {
        std::rotate(d_sums.begin(), d_sums.begin() + 1, d_sums.end());
        d_sums.back().assign(d_delays.size(), 0);
        for (std::size_t k = 0; k < d_rays.size(); ++k) {
            d_sums.back()[d_rays[k].tap] += d_phasors[k];
            d_phasors[k] *= d_steps[k];
        }
    }
}

// A cubic Hermite spline. A row's slope is the secant of its two neighbours, which stays bounded
// where rows come close together.
void multipath::interpolate_table(double seconds) const
{
    const std::vector<double>& times = d_table->times;
    const std::size_t last = times.size() - 1, taps = d_delays.size();
    const sample* rows = &d_table->gains[d_link * times.size() * taps];
    if (last == 0) {
        std::transform(rows, rows + taps, d_gains.begin(),
                       [this](sample gain) { return d_scale * complex(gain); });
        return;
    }
    const double time = std::abs(std::remainder(seconds, 2 * times.back()));
    const std::size_t to = std::upper_bound(times.begin(), times.end() - 1, time) - times.begin();
    const std::size_t from = to - 1;
    const double gap = times[to] - times[from], u = (time - times[from]) / gap;
    for (std::size_t tap = 0; tap < taps; ++tap) {
        const auto value = [&](std::size_t row) { return complex(rows[row * taps + tap]); };
        const auto slope = [&](std::size_t row) {
            if (row == 0 || row == last) // where it turns back
                return complex();
            return gap * (value(row + 1) - value(row - 1)) / (times[row + 1] - times[row - 1]);
        };
        d_gains[tap] = d_scale * (value(from) + (value(to) - value(from)) * u * u * (3 - 2 * u) +
                                  (slope(from) * (1 - u) - slope(to) * u) * u * (1 - u));
    }
}

const std::vector<complex>& multipath::gains_at(double time) const
{
    d_gains.resize(d_delays.size());
    if (d_table) {
        interpolate_table(time / d_sample_rate);
        return d_gains;
    }
    const double place = d_spacing > 0 ? time / d_spacing : 0, u = place - std::floor(place);
    advance_to(std::floor(place));
    // Lagrange's cubic through the knots at -1, 0, 1 and 2.
    const double outer = u * (u - 1) / 6, inner = (u + 1) * (u - 2) / 2;
    for (std::size_t tap = 0; tap < d_gains.size(); ++tap)
        d_gains[tap] = outer * ((u + 1) * d_sums[3][tap] - (u - 2) * d_sums[0][tap]) +
                       inner * ((u - 1) * d_sums[1][tap] - u * d_sums[2][tap]);
    return d_gains;
}

complex multipath::response(double frequency, double time) const
{
    const std::vector<complex>& gains = gains_at(time);
    complex sum;
    for (std::size_t tap = 0; tap < gains.size(); ++tap)
        sum += gains[tap] * std::polar(1.0, -frequency * d_delays[tap]);
    return sum;
}

void multipath::add(const sample* x, sweep path, double scale, double time, sample* out,
                    int count) const
{
    // Rays whose sum cannot be held for long run straight instead. A table's rows may be uneven.
    const double slips_after = std::min(slip_held / std::abs(path.step - 1), longest_piece);
    const bool moves =
        !d_table && pieces_saved * d_steady_for < std::min<double>(slips_after, count);
    const double steady =
        std::min(moves ? straight_over_held * d_steady_for : d_steady_for, slips_after);
    const int piece = int(std::max(steady / shortest_piece, 1.0)) * shortest_piece;
    for (int done = 0; done < count; done += piece) {
        const int size = std::min(piece, count - done);
        const double middle = time + done + size / 2.0;
        if (moves)
            d_slopes = gains_at(middle - 1);
        add_delayed(x, path.after(done), scale, d_delays, gains_at(middle), out + done, size);
        if (!moves)
            continue;
        for (std::size_t tap = 0; tap < d_slopes.size(); ++tap)
            d_slopes[tap] = d_gains[tap] - d_slopes[tap];
        sample change[int(longest_piece)];
        add_delayed(x, path.after(done), scale, d_delays, d_slopes, change, size);
        for (int k = 0; k < size; ++k)
            out[done + k] += change[k] * (float(k) - float(size) / 2);
    }
}

} // namespace gr::cof
