// SPDX-License-Identifier: GPL-3.0-or-later
#include "equation.h"

#include <algorithm>
#include <limits>

namespace gr::cof {
namespace {

constexpr double lovasz = 0.99;

//! Values tried on each real axis. A reduced basis needs few; the bound ends a search
//! along a line on which every vector is excluded.
constexpr int max_steps = 16;

double energy_of(const complex* g, int users)
{
    double energy = 0;
    for (int l = 0; l < users; ++l)
        energy += std::norm(g[l]);
    return energy;
}

void add_multiple(coefficients& to, gaussian factor, const coefficients& a, int users)
{
    for (int l = 0; l < users; ++l)
        to[l] = to[l] + factor * a[l];
}

//! Turns the vector by a unit, so that its first nonzero entry has Re > 0 and Im >= 0.
void normalise(coefficients& a, int users)
{
    const auto first = std::find_if(a.begin(), a.end(), [](gaussian z) { return !z.is_zero(); });
    while (first != a.end() && !(first->re > 0 && first->im >= 0))
        for (int l = 0; l < users; ++l)
            a[l] = a[l] * gaussian{ 0, 1 };
}

//! The integers in order of distance from a centre.
struct zigzag {
    explicit zigzag(double centre)
        : value(std::llrint(centre)), step(centre < double(value) ? -1 : 1)
    {
    }
    bool more() const { return std::abs(step) <= max_steps; }
    void next()
    {
        value += step;
        step = step > 0 ? -step - 1 : -step + 1;
    }
    std::int64_t value;
    int step;
};

//! Gauss reduction, as in kernel_set::scan but keeping the basis.
equation best_of_two(const complex* g)
{
    const double second = 1 + std::norm(g[1]);
    complex z = -std::conj(g[1]) * g[0] / second;
    double height = (second + std::norm(g[0])) / (second * second); // squared
    complex shorter[2] = { 1, 0 }, longer[2] = { 0, 1 };
    for (;;) {
        const complex quotient{ round_to_whole(z.real()), round_to_whole(z.imag()) };
        z -= quotient;
        const double length = std::norm(z) + height;
        if (!(length < 1 - 1e-12))
            break;
        for (int l = 0; l < 2; ++l) {
            longer[l] -= quotient * shorter[l];
            std::swap(longer[l], shorter[l]);
        }
        const double growth = 1 / length;
        z = std::conj(z) * growth;
        height *= growth * growth;
    }
    equation best{ { gaussian::nearest(shorter[0]), gaussian::nearest(shorter[1]) } };
    normalise(best.a, 2);
    best.noise = effective_noise(g, best.a, 2);
    return best;
}

} // namespace

double effective_noise(const complex* g, const coefficients& a, int users)
{
    double sum = 0;
    for (int l = 0; l < users; ++l) {
        sum += double(a[l].norm());
        for (int m = 0; m < l; ++m)
            sum += std::norm(g[l] * a[m].value() - g[m] * a[l].value());
    }
    return sum / (1 + energy_of(g, users));
}

complex mmse_scale(const complex* g, const coefficients& a, int users)
{
    complex product;
    for (int l = 0; l < users; ++l)
        product += a[l].value() * std::conj(g[l]);
    return product / (1 + energy_of(g, users));
}

equation best_equation(const complex* g, int users)
{
    return users == 2 ? best_of_two(g) : equation_lattice(g, users).shortest();
}

equation_lattice::equation_lattice(const complex* g, int users) : d_users(users)
{
    std::copy_n(g, users, d_g);
    // M is the identity less a matrix of rank one, so its factors have a closed form.
    double tail = 1;
    for (int k = users - 1; k >= 0; --k) {
        d_basis[k][k] = { 1, 0 };
        for (int row = k + 1; row < users; ++row)
            d_mu[row][k] = -std::conj(g[row]) * g[k] / tail;
        d_length[k] = tail / (tail + std::norm(g[k]));
        tail += std::norm(g[k]);
    }
    reduce();
}

equation_lattice::equation_lattice(const complex* g, int users, const coefficients& member,
                                   gaussian radical)
    : d_users(users)
{
    std::copy_n(g, users, d_g);
    // Euclid's algorithm on the entries, mirrored on the basis, until the member is a
    // multiple of the first basis vector.
    coefficients entries = member;
    for (int k = 0; k < users; ++k)
        d_basis[k][k] = { 1, 0 };
    for (int k = 1; k < users; ++k) {
        while (!entries[k].is_zero()) {
            const gaussian quotient = entries[0] / entries[k];
            entries[0] = entries[0] - quotient * entries[k];
            add_multiple(d_basis[k], quotient, d_basis[0], users);
            std::swap(entries[0], entries[k]);
            std::swap(d_basis[0], d_basis[k]);
        }
        for (auto& entry : d_basis[k])
            entry = entry * radical;
    }
    // The second round removes the rounding error that a skewed first basis leaves.
    for (int round = 0; round < 2; ++round) {
        orthogonalise();
        reduce();
    }
}

void equation_lattice::orthogonalise()
{
    // a -> a - shrink <a, g> g takes the effective noise to the Euclidean length.
    const double root = std::sqrt(1 + energy_of(d_g, d_users));
    const double shrink = root / (root + 1);
    complex rows[max_users][max_users];
    for (int k = 0; k < d_users; ++k) {
        const complex along = shrink * mmse_scale(d_g, d_basis[k], d_users);
        for (int l = 0; l < d_users; ++l)
            rows[k][l] = d_basis[k][l].value() - along * d_g[l];
        for (int j = 0; j < k; ++j) {
            complex product;
            for (int l = 0; l < d_users; ++l)
                product += rows[k][l] * std::conj(rows[j][l]);
            d_mu[k][j] = product / d_length[j];
            for (int l = 0; l < d_users; ++l)
                rows[k][l] -= d_mu[k][j] * rows[j][l];
        }
        d_length[k] = energy_of(rows[k], d_users);
    }
}

void equation_lattice::size_reduce(int row, int by)
{
    const gaussian quotient = gaussian::nearest(-d_mu[row][by]);
    if (quotient.is_zero())
        return;
    add_multiple(d_basis[row], quotient, d_basis[by], d_users);
    d_mu[row][by] += quotient.value();
    for (int k = 0; k < by; ++k)
        d_mu[row][k] += quotient.value() * d_mu[by][k];
}

void equation_lattice::swap_down(int row)
{
    const int above = row - 1;
    const complex mu = d_mu[row][above];
    const double length = d_length[row] + std::norm(mu) * d_length[above];
    const double ratio = d_length[above] / length;
    d_mu[row][above] = std::conj(mu) * ratio;
    d_length[row] *= ratio;
    d_length[above] = length;
    std::swap_ranges(d_basis[row].begin(), d_basis[row].begin() + d_users, d_basis[above].begin());
    std::swap_ranges(d_mu[row], d_mu[row] + above, d_mu[above]);
    for (int k = row + 1; k < d_users; ++k) {
        const complex old = d_mu[k][row];
        d_mu[k][row] = d_mu[k][above] - mu * old;
        d_mu[k][above] = old + d_mu[row][above] * d_mu[k][row];
    }
}

void equation_lattice::reduce()
{
    for (int row = 1; row < d_users;) {
        size_reduce(row, row - 1);
        if (d_length[row] < (lovasz - std::norm(d_mu[row][row - 1])) * d_length[row - 1]) {
            swap_down(row);
            row = std::max(row - 1, 1);
        } else {
            for (int by = row - 2; by >= 0; --by)
                size_reduce(row, by);
            ++row;
        }
    }
}

struct equation_lattice::enumeration {
    //! A modulus has at most five primes, and a two-way relay two spans for each.
    static constexpr std::size_t max_spans = 10;

    const equation_lattice& space;
    const std::vector<residue_span>& excluded;
    int inside[max_spans] = {}; //!< how many leading basis vectors each span contains
    gaussian weights[max_users] = {};
    equation best{ {}, std::numeric_limits<double>::infinity() };

    coefficients vector_from(int level) const
    {
        coefficients a;
        for (int k = level; k < space.d_users; ++k)
            add_multiple(a, weights[k], space.d_basis[k], space.d_users);
        return a;
    }

    //! False when every choice on the lower levels ends inside an excluded span.
    bool can_escape(int level) const
    {
        for (std::size_t k = 0; k < excluded.size(); ++k)
            if (inside[k] >= level && excluded[k].contains(vector_from(level)))
                return false;
        return true;
    }

    void descend(int level, double above, bool zero_above)
    {
        complex centre;
        for (int k = level + 1; k < space.d_users; ++k)
            centre -= weights[k].value() * space.d_mu[k][level];
        const auto cost = [&](double distance) {
            return distance * distance * space.d_length[level];
        };
        for (zigzag re(centre.real()); re.more(); re.next()) {
            const double partial = above + cost(double(re.value) - centre.real());
            if (partial >= best.noise)
                break;
            for (zigzag im(centre.imag()); im.more(); im.next()) {
                const double noise = partial + cost(double(im.value) - centre.imag());
                if (noise >= best.noise)
                    break;
                weights[level] = { re.value, im.value };
                const bool zero = zero_above && weights[level].is_zero();
                // Multiples by a unit are the same equation: keep one quadrant.
                if (zero ? level == 0 : zero_above && !(re.value > 0 && im.value >= 0))
                    continue;
                if (!can_escape(level))
                    continue;
                if (level == 0)
                    best = { vector_from(0), noise };
                else
                    descend(level - 1, noise, zero);
            }
        }
    }
};

equation equation_lattice::shortest(const std::vector<residue_span>& excluded) const
{
    enumeration search{ *this, excluded };
    for (std::size_t k = 0; k < excluded.size(); ++k)
        while (search.inside[k] < d_users && excluded[k].contains(d_basis[search.inside[k]]))
            ++search.inside[k];
    if (excluded.empty())
        search.best = { d_basis[0], d_length[0] };
    search.descend(d_users - 1, 0, true);
    normalise(search.best.a, d_users);
    return evaluate(search.best.a);
}

} // namespace gr::cof
