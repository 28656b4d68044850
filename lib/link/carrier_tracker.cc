// SPDX-License-Identifier: GPL-3.0-or-later
#include "carrier_tracker.h"

#include "dsp/cholesky.h"
#include "running_means.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::cof {
namespace {

//! q is a power of this, in radians squared. The lowest level is below any sounding's noise.
constexpr double level_step = 3;
constexpr int lowest_level = -18, highest_level = -1;
//! The prior variances of the present phase and frequency about their first guesses.
constexpr double vague = 1;
//! A level is left for one whose log-likelihood has been so much greater, or at once for far more.
constexpr double better = 0.3, far_better = 6;
constexpr int least_compared = 4, comparison_memory = 8; // soundings
constexpr int fewest_soundings = 4;                      //!< that tell anything of the noise
constexpr int steps = 2;

//! Fading that fits its model costs about 1 a value. Where it costs more, the model is less sure by
//! that factor. Otherwise free phases would seem to pay, by explaining a part of the misfit.
void allow_for_misfit(carrier_tracker::window& own)
{
    const std::size_t count = own.phases.size();
    double cost = 0;
    for (std::size_t i = 0; i < count; ++i)
        for (std::size_t j = 0; j < count; ++j)
            cost += (own.coupling[i * count + j] * std::polar(1.0, own.phases[i] - own.phases[j]))
                        .real();
    if (cost > own.values)
        for (complex& term : own.coupling)
            term *= own.values / cost;
}

} // namespace

//! The fading's cost to second order, about the first guess. The unknowns are all users' phases in
//! a row, less the line of each user's guessed phase and frequency.
class carrier_tracker::problem
{
public:
    struct solution {
        std::vector<double> phases;
        std::vector<double> weights; //!< K^-1 times those
        double cost;                 //!< the negative logarithm of the marginal likelihood
    };

    explicit problem(const std::vector<window>& users)
    {
        for (const window& own : users) {
            const int count = int(own.ages.size()), first = int(d_entries.size());
            std::vector<complex> phasors;
            for (const double phase : own.phases)
                phasors.push_back(std::polar(1.0, phase));
            for (int i = 0; i < count; ++i) {
                entry row{ own.ages[i], own.phases[i] - own.phase + own.frequency * own.ages[i],
                           first };
                for (int j = 0; j < count; ++j) {
                    const complex term =
                        own.coupling[i * count + j] * phasors[i] * std::conj(phasors[j]);
                    row.gradient -= 2 * term.imag();
                    row.hessian.push_back(2 * term.real());
                }
                d_entries.push_back(std::move(row));
            }
        }
    }

    // With K = L L^T and theta = L u, the step solves (I + L^T H L) u = L^T (H guess - gradient).
    solution solve(const levels& noise) const
    {
        const int size = int(d_entries.size());
        const cholesky prior = covariance(noise);
        std::vector<double> normal(size * size), u(size), product(size);
        for (int i = 0; i < size; ++i) {
            const entry& row = d_entries[i];
            double pull = -row.gradient;
            std::fill(product.begin(), product.end(), 0); // row i of H L
            for (int k = 0, j = row.first; k < int(row.hessian.size()); ++k, ++j) {
                pull += row.hessian[k] * d_entries[j].guess;
                for (int column = 0; column <= j; ++column)
                    product[column] += row.hessian[k] * prior.row(j)[column];
            }
            for (int j = 0; j <= i; ++j) {
                const double factor = prior.row(i)[j];
                u[j] += factor * pull;
                for (int column = 0; column <= j; ++column)
                    normal[j * size + column] += factor * product[column];
            }
            normal[i * size + i] += 1;
        }
        const cholesky posterior(std::move(normal), size, 1);
        posterior.solve_lower(u);
        posterior.solve_upper(u);

        solution found{ {}, u, posterior.log_determinant() / 2 };
        prior.solve_upper(found.weights);
        for (int i = 0; i < size; ++i) {
            found.phases.push_back(std::inner_product(&u[0], &u[0] + i + 1, prior.row(i), 0.0));
            found.cost += u[i] * u[i] / 2;
        }
        const auto moved = [&](int i) { return found.phases[i] - d_entries[i].guess; };
        for (int i = 0; i < size; ++i) {
            const entry& row = d_entries[i];
            double slope = row.gradient;
            for (int k = 0; k < int(row.hessian.size()); ++k)
                slope += row.hessian[k] * moved(row.first + k) / 2;
            found.cost += slope * moved(i);
        }
        return found;
    }

private:
    struct entry {
        double age, guess;
        int first; //!< of its user's entries
        double gradient = 0;
        std::vector<double> hessian = {}; //!< over those
    };

    //! The processes run backwards from the present, where each user's state is vague.
    cholesky covariance(const levels& noise) const
    {
        const double shared = std::pow(level_step, noise[0]), own = std::pow(level_step, noise[1]);
        const int size = int(d_entries.size());
        std::vector<double> rows(size * size);
        for (int i = 0; i < size; ++i)
            for (int j = 0; j <= i; ++j) {
                const entry &a = d_entries[i], &b = d_entries[j];
                const auto [near, far] = std::minmax(a.age, b.age);
                const double unit = near + near * near * (far / 2 - near / 6);
                rows[i * size + j] = shared * unit;
                if (a.first == b.first)
                    rows[i * size + j] += own * unit + vague * (1 + a.age * b.age);
            }
        return { std::move(rows), size, 1e-3 * std::pow(level_step, lowest_level) };
    }

    std::vector<entry> d_entries;
};

double carrier_tracker::intensity() const
{
    return std::pow(level_step, d_levels[0]) + std::pow(level_step, d_levels[1]);
}

double carrier_tracker::most_own_intensity() const { return std::pow(level_step, d_levels[1] + 1); }

void carrier_tracker::fit(std::vector<window>& users)
{
    std::size_t longest = 0, heard = 0;
    for (const window& own : users) {
        longest = std::max(longest, own.ages.size());
        heard += own.ages.empty() ? 0 : 1;
    }
    const bool has_several = heard > 1;
    if (users.size() == 1)
        d_levels[0] = lowest_level;

    for (int step = 0; step < steps && longest > 1; ++step) {
        for (window& own : users)
            if (step > 0)
                allow_for_misfit(own);
        const problem linearised(users);
        const auto found = linearised.solve(d_levels);
        if (!std::isfinite(found.cost))
            return;
        std::size_t at = 0;
        for (window& own : users) {
            const double phase = own.phase, frequency = own.frequency;
            for (std::size_t k = 0; k < own.ages.size(); ++k, ++at) {
                own.phases[k] = found.phases[at] + phase - frequency * own.ages[k];
                own.phase += vague * found.weights[at];
                own.frequency -= vague * own.ages[k] * found.weights[at];
            }
        }
        if (step + 1 == steps && longest >= fewest_soundings)
            choose_levels(linearised, found.cost, has_several);
    }
}

void carrier_tracker::choose_levels(const problem& linearised, double cost, bool has_several)
{
    const auto neighbour = [this](std::size_t index) {
        levels other = d_levels;
        int& level = other[index / 2];
        level = std::clamp(level + (index % 2 ? 1 : -1), lowest_level, highest_level);
        return other;
    };
    ++d_compared;
    for (std::size_t index = has_several ? 0 : 2; index < d_gains.size(); ++index) {
        const levels other = neighbour(index);
        const double gain = other == d_levels ? 0 : cost - linearised.solve(other).cost;
        if (std::isfinite(gain))
            average(d_gains[index], gain, d_compared, comparison_memory);
    }
    const auto best = std::max_element(d_gains.begin(), d_gains.end());
    if (*best > (d_compared < least_compared ? far_better : better)) {
        d_levels = neighbour(best - d_gains.begin());
        d_gains = {};
        d_compared = 0;
    }
}

} // namespace gr::cof
