// SPDX-License-Identifier: GPL-3.0-or-later
#include "equation.h"

#include "kernels.h"

#include <algorithm>

namespace gr::cof {
namespace {

constexpr double lovasz = 0.99;

//! Values tried on each real axis. A reduced basis needs few; the bound ends a search
//! along a line on which every vector is excluded.
constexpr int max_steps = 16;

//! <a, g> / (1 + |g|^2): the MMSE scale for a signal whose noise has unit power.
complex mmse_scale(const complex* g, const coefficients& a, int users)
{
    complex product;
    for (int l = 0; l < users; ++l)
        product += a[l].value() * std::conj(g[l]);
    return product / (1 + energy_of(g, users));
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

double noise_of_pair(const relay_channel& channel, double determinant, const complex* a)
{
    double sum = std::norm(a[0]) + std::norm(a[1]);
    for (int n = 0; n < channel.antennas; ++n)
        sum += std::norm(channel.row(n)[0] * a[1] - channel.row(n)[1] * a[0]);
    return sum / determinant;
}

equation of_pair(const relay_channel& channel, const two_user_form& form, const complex* a)
{
    equation found{ { gaussian::nearest(a[0]), gaussian::nearest(a[1]) },
                    noise_of_pair(channel, form.determinant, a) };
    normalise(found.a, 2);
    return found;
}

} // namespace

double energy_of(const complex* g, int users)
{
    double energy = 0;
    for (int l = 0; l < users; ++l)
        energy += std::norm(g[l]);
    return energy;
}

two_user_form::two_user_form(const relay_channel& channel)
{
    for (int n = 0; n < channel.antennas; ++n) {
        const complex* g = channel.row(n);
        second += std::norm(g[1]);
        across += g[0] * std::conj(g[1]);
        determinant += std::norm(g[0]) + std::norm(g[1]);
        for (int m = 0; m < n; ++m)
            determinant += std::norm(g[0] * channel.row(m)[1] - g[1] * channel.row(m)[0]);
    }
}

std::array<equation, 2> reduced_pair(const relay_channel& channel)
{
    const two_user_form form(channel);
    gauss_basis basis(form);
    return { of_pair(channel, form, basis.shorter), of_pair(channel, form, basis.longer) };
}

double relay_channel::noise(const coefficients& a) const
{
    return antennas == 1 ? effective_noise(g, a, users) : factor().noise(a);
}

void relay_channel::scales(const coefficients& a, complex* out) const
{
    if (antennas == 1)
        *out = mmse_scale(g, a, users);
    else
        factor().scales(a, out);
}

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

equation best_equation(const relay_channel& channel)
{
    if (channel.users != 2)
        return equation_lattice(channel).shortest();
    const two_user_form form(channel);
    return of_pair(channel, form, gauss_basis(form).shorter);
}

//! \p antennas may be a constant, which makes the loops over them vanish.
template <typename Count>
[[gnu::flatten]] static void search_pairs(const complex* g, Count antennas, std::size_t count,
                                          complex* a, complex* scales, double* noises)
{
    pair_batch batch;
    double determinants[scan_batch];
    for (std::size_t k = 0; k < scan_batch; ++k) {
        const two_user_form form({ g + 2 * antennas * std::min(k, count - 1), 2, antennas });
        const double inverse = 1 / form.second;
        batch.re[k] = -form.across.real() * inverse, batch.im[k] = -form.across.imag() * inverse;
        batch.height_squared[k] = form.determinant * inverse * inverse;
        determinants[k] = form.determinant;
    }
    active_kernels().reduce(batch);
    for (std::size_t k = 0; k < count; ++k, g += 2 * antennas, a += 2, scales += antennas) {
        const relay_channel channel(g, 2, antennas);
        for (int l = 0; l < 2; ++l)
            a[l] = { batch.shortest[2 * l][k], batch.shortest[2 * l + 1][k] };
        noises[k] = noise_of_pair(channel, determinants[k], a);
        // a (I + G^H G)^-1 G^H, by the adjugate, whose cross terms are kept apart.
        for (int n = 0; n < antennas; ++n) {
            const complex* own = channel.row(n);
            complex sum = a[0] * std::conj(own[0]) + a[1] * std::conj(own[1]);
            for (int m = 0; m < antennas; ++m)
                if (const complex* other = channel.row(m); m != n)
                    sum += (a[0] * other[1] - a[1] * other[0]) *
                           std::conj(own[0] * other[1] - own[1] * other[0]);
            scales[n] = sum / determinants[k];
        }
    }
}

void best_pairs(const complex* g, int antennas, std::size_t count, complex* a, complex* scales,
                double* noises)
{
    antennas == 1 ? search_pairs(g, std::integral_constant<int, 1>(), count, a, scales, noises)
                  : search_pairs(g, antennas, count, a, scales, noises);
}

void equation_lattice::load(const relay_channel& channel)
{
    d_users = channel.users;
    std::copy_n(channel.g, d_users, d_g);
    if (channel.antennas > 1)
        d_factor = std::make_shared<channel_factor>(channel.factor());
    for (int k = 0; k < d_users; ++k)
        d_basis[k][k] = { 1, 0 };
}

// The second round removes the rounding error that a skewed first basis leaves.
void equation_lattice::settle()
{
    for (int round = 0; round < 2; ++round) {
        orthogonalise();
        reduce();
    }
}

equation_lattice::equation_lattice(const relay_channel& channel)
{
    load(channel);
    if (d_factor) {
        settle();
        return;
    }
    // M is the identity less a matrix of rank one, so its factors have a closed form.
    double tail = 1;
    for (int k = d_users - 1; k >= 0; --k) {
        for (int row = k + 1; row < d_users; ++row)
            d_mu[row][k] = -std::conj(d_g[row]) * d_g[k] / tail;
        d_length[k] = tail / (tail + std::norm(d_g[k]));
        tail += std::norm(d_g[k]);
    }
    reduce();
}

equation_lattice::equation_lattice(const relay_channel& channel, const coefficients& member,
                                   gaussian radical)
{
    load(channel);
    begin_with(0, member);
    for (int k = 1; k < d_users; ++k)
        for (auto& entry : d_basis[k])
            entry = entry * radical;
    settle();
}

// Euclid's algorithm on the weights, mirrored on the basis.
void equation_lattice::begin_with(int first, coefficients weights)
{
    for (int k = first + 1; k < d_users; ++k)
        while (!weights[k].is_zero()) {
            const gaussian quotient = weights[first] / weights[k];
            weights[first] = weights[first] - quotient * weights[k];
            add_multiple(d_basis[k], quotient, d_basis[first], d_users);
            std::swap(weights[first], weights[k]);
            std::swap(d_basis[first], d_basis[k]);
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
        if (d_factor)
            d_factor->embed(d_basis[k], rows[k]);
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
    int lowest = 0; //!< lengths are taken at right angles to the basis vectors before this one
    int inside[max_spans] = {}; //!< how many leading basis vectors each span contains
    coefficients weights = {}, best_weights = {};
    equation best{ {}, INFINITY };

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
                if (zero ? level == lowest : zero_above && !(re.value > 0 && im.value >= 0))
                    continue;
                if (!can_escape(level))
                    continue;
                if (level > lowest) {
                    descend(level - 1, noise, zero);
                    continue;
                }
                best = { vector_from(lowest), noise };
                best_weights = weights;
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

// A Korkine-Zolotarev basis, which is the best set for successive integer forcing (Ordentlich,
// Erez and Nazer, 2013).
void equation_lattice::successive_set(equation* out)
{
    const std::vector<residue_span> none;
    for (int level = 0; level < d_users; ++level) {
        enumeration search{ *this, none, level };
        search.descend(d_users - 1, 0, true);
        begin_with(level, search.best_weights);
        orthogonalise();
        reduce();
        out[level] = { d_basis[level], d_length[level] };
        normalise(out[level].a, d_users);
    }
}

void equation_lattice::independent_set(std::vector<residue_span> spans, equation* out) const
{
    for (int k = 0; k < d_users; ++k) {
        out[k] = shortest(spans);
        push_to_each(spans, out[k].a);
    }
}

} // namespace gr::cof
