// SPDX-License-Identifier: GPL-3.0-or-later
// A lattice from any generator matrix, decoded by Schnorr-Euchner enumeration on a reduced basis.

#include "basis.h"
#include "coset_lattices.h"
#include "interrupt.h"
#include "require.h"

#include <algorithm>
#include <numeric>

namespace gr::cof {
namespace {

constexpr int max_rank = 2 * lattice::max_dimension;

class sphere_decoder
{
public:
    explicit sphere_decoder(std::vector<complex> rows)
        : d_rank(2 * int(std::lround(std::sqrt(rows.size()))))
    {
        reduce_basis(rows);
        for (int row = 0; row < d_rank; ++row) {
            for (int k = 0; k < d_rank; k += 2) {
                const complex entry =
                    rows[(row / 2 * d_rank + k) / 2] * (row % 2 ? complex(0, 1) : 1);
                d_basis[row][k] = entry.real(), d_basis[row][k + 1] = entry.imag();
            }
            std::copy_n(d_basis[row], d_rank, d_normal[row]);
            for (int j = 0; j < row; ++j) {
                d_mu[j][row] = dot(d_normal[row], d_normal[j]) / d_length[j];
                for (int k = 0; k < d_rank; ++k)
                    d_normal[row][k] -= d_mu[j][row] * d_normal[j][k];
            }
            d_length[row] = dot(d_normal[row], d_normal[row]);
        }
        for (int row = 0; row < d_rank; ++row) {
            const auto leans = [&](int j) { return std::abs(d_mu[j][row]) > 1e-12; };
            d_starts.push_back(row);
            for (int j = row - 1; j >= 0; --j)
                while (leans(j) && d_starts.back() > j)
                    d_starts.pop_back();
        }
        d_starts.push_back(d_rank);
    }

    void nearest(const double* x, double* out) const
    {
        double best[max_rank] = {};
        for (auto part = d_starts.begin(); part + 1 != d_starts.end(); ++part)
            search(x, part[0], part[1], INFINITY, [&](const double* weights, double distance) {
                std::copy(weights + part[0], weights + part[1], best + part[0]);
                return distance;
            });
        std::fill_n(out, d_rank, 0);
        for (int row = 0; row < d_rank; ++row)
            for (int k = 0; k < d_rank; ++k)
                out[k] += best[row] * d_basis[row][k];
    }

    lattice::shell first_shell() const
    {
        constexpr double same = 1 + 1e-6;
        const double origin[max_rank] = {};
        lattice::shell found{ d_length[0], 0 };
        search(origin, 0, d_rank, found.norm * same, [&](const double*, double distance) {
            if (distance > 0 && distance * same < found.norm)
                found = { distance, 0 };
            found.count += distance > 0;
            return found.norm * same;
        });
        return found;
    }

private:
    double dot(const double* a, const double* b) const
    {
        return std::inner_product(a, a + d_rank, b, 0.0);
    }

    //! Visits each point of the rows from \p first to \p end that is within \p radius of x. The
    //! visitor returns the radius from then on.
    template <typename Visit>
    void search(const double* x, int first, int end, double radius, Visit visit) const
    {
        double target[max_rank], centre[max_rank], weights[max_rank], steps[max_rank],
            above[max_rank];
        for (int row = first; row < end; ++row)
            target[row] = dot(x, d_normal[row]) / d_length[row];
        const auto enter = [&](int level, double distance) {
            centre[level] = target[level];
            for (int row = level + 1; row < end; ++row)
                centre[level] -= weights[row] * d_mu[level][row];
            weights[level] = std::rint(centre[level]);
            steps[level] = centre[level] < weights[level] ? -1 : 1;
            above[level] = distance;
        };
        enter(end - 1, 0);
        for (int level = end - 1;;) {
            const double offset = weights[level] - centre[level],
                         distance = above[level] + offset * offset * d_length[level];
            if (distance < radius && level > first) {
                enter(--level, distance);
                continue;
            }
            if (distance < radius)
                radius = visit(weights, distance);
            else if (++level == end)
                return;
            weights[level] += steps[level];
            steps[level] = -steps[level] - std::copysign(1, steps[level]);
        }
    }

    int d_rank;
    //! Of the runs of rows that are at right angles to all others, and so are searched apart.
    std::vector<int> d_starts;
    double d_basis[max_rank][max_rank], d_normal[max_rank][max_rank], d_mu[max_rank][max_rank],
        d_length[max_rank];
};

class sphere_lattice : public pointwise_lattice
{
public:
    sphere_lattice(const std::vector<complex>& generator, const sphere_decoder& decoder)
        : pointwise_lattice("custom", generator, decoder.first_shell()), d_decoder(decoder)
    {
    }

    void decode(const double* x, double* out) const override
    {
        check_interrupt();
        d_decoder.nearest(x, out);
    }

private:
    const sphere_decoder d_decoder;
};

} // namespace

lattice::sptr lattice::from_generator(const std::vector<complex>& generator)
{
    const std::size_t n = std::lround(std::sqrt(generator.size()));
    require(n >= 1 && n <= max_dimension && n * n == generator.size(),
            "generator must be a square matrix of at most ", max_dimension, " rows");
    return std::make_shared<sphere_lattice>(generator, sphere_decoder(generator));
}

} // namespace gr::cof
