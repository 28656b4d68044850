// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_factor.h"
#include "residue_span.h"

#include <algorithm>
#include <memory>
#include <vector>

// A channel here is g = sqrt(snr) h, so that noise and symbols both have unit power.

namespace gr::cof {

//! Past this |g|^2, double precision no longer orders the equations.
constexpr double max_channel_energy = 1e16;

struct equation {
    coefficients a;
    double noise = 1; //!< the effective noise a M a^H, relative to the symbols' power

    //! The computation rate in bits per complex symbol.
    double rate() const { return rate_of(noise); }
    //! The better one comes first.
    bool operator<(const equation& other) const { return noise < other.noise; }
    static double rate_of(double noise) { return noise < 1 ? -std::log2(noise) : 0; }
};

inline void add_multiple(coefficients& to, gaussian factor, const coefficients& a, int users)
{
    for (int l = 0; l < users; ++l)
        to[l] = to[l] + factor * a[l];
}

//! a M a^H with M = I - g^H g / (1 + |g|^2), summed so that nothing large cancels.
double effective_noise(const complex* g, const coefficients& a, int users);

//! One relay's gains: a row for each antenna.
struct relay_channel {
    relay_channel(const complex* gains, int user_count, int antenna_count = 1, int row_stride = 0)
        : g(gains),
          users(user_count),
          antennas(antenna_count),
          stride(row_stride ? row_stride : users)
    {
    }
    const complex* row(int antenna) const { return g + antenna * stride; }
    channel_factor factor() const { return { g, antennas, users, stride }; }
    double noise(const coefficients& a) const;
    //! The MMSE scale of each antenna.
    void scales(const coefficients& a, complex* out) const;

    const complex* g;
    int users, antennas, stride;
};

//! With two users, M is this matrix over its determinant, which is summed so that nothing cancels.
struct two_user_form {
    explicit two_user_form(const relay_channel& channel);

    double second = 1; //!< 1 + the second user's energy
    complex across;    //!< the first user's gains times the second's conjugates
    double determinant = 1;
};

//! Gauss reduction, as in kernel_set::reduce but for one channel, and keeping both vectors. Then
//! x shorter + y longer has the noise length (|x + y z|^2 + |y|^2 height).
struct gauss_basis {
    explicit gauss_basis(const two_user_form& form)
        : z(-form.across / form.second),
          height(form.determinant / (form.second * form.second)),
          length(form.second / form.determinant)
    {
        for (;;) {
            const complex quotient{ round_to_whole(z.real()), round_to_whole(z.imag()) };
            z -= quotient;
            for (int l = 0; l < 2; ++l)
                longer[l] -= quotient * shorter[l];
            const double ratio = std::norm(z) + height;
            if (!(ratio < 1 - 1e-12))
                return;
            std::swap(longer, shorter);
            const double growth = 1 / ratio;
            z = std::conj(z) * growth;
            height *= growth * growth;
            length *= ratio;
        }
    }

    complex shorter[2] = { 1, 0 }, longer[2] = { 0, 1 };
    complex z;
    double height, length;
};

//! For two users: the best equation, and the best that is independent of it.
std::array<equation, 2> reduced_pair(const relay_channel& channel);

//! The equation of highest computation rate.
equation best_equation(const relay_channel& channel);

//! The same for up to scan_batch channels of two users, one after another, in the processor's
//! lanes. \p a gets two coefficients for each, and \p scales the MMSE scale of each antenna.
void best_pairs(const complex* g, int antennas, std::size_t count, complex* a, complex* scales,
                double* noises);

/*!
 * Coefficient vectors as a lattice whose squared length is the effective noise, with an
 * LLL-reduced basis. Schnorr-Euchner enumeration on it makes each search exact.
 */
class equation_lattice
{
public:
    //! All of Z[i]^users.
    explicit equation_lattice(const relay_channel& channel);

    //! The vectors that are a multiple of \p member modulo \p radical.
    equation_lattice(const relay_channel& channel, const coefficients& member, gaussian radical);

    //! No equation has less noise.
    double lower_bound() const { return *std::min_element(d_length, d_length + d_users); }

    //! The best nonzero equation that lies in none of \p excluded.
    equation shortest(const std::vector<residue_span>& excluded = {}) const;

    //! The best equations, one for each user, that are independent modulo each of the \p spans'
    //! primes. Those start empty.
    void independent_set(std::vector<residue_span> spans, equation* out) const;

    //! The same where each equation may use those before it, which lowers its noise.
    void successive_set(equation* out);

    equation evaluate(const coefficients& a) const
    {
        return { a, d_factor ? d_factor->noise(a) : effective_noise(d_g, a, d_users) };
    }

private:
    struct enumeration;

    void load(const relay_channel& channel);
    //! Changes the basis from \p first on, so that its sum with these weights is a multiple of
    //! that.
    void begin_with(int first, coefficients weights);
    void settle();
    void orthogonalise();
    void reduce();
    void size_reduce(int row, int by);
    void swap_down(int row);

    int d_users;
    complex d_g[max_users];
    std::shared_ptr<const channel_factor> d_factor; //!< in its place, for several antennas
    coefficients d_basis[max_users];
    complex d_mu[max_users][max_users]; //!< Gram-Schmidt coefficients
    double d_length[max_users];         //!< squared Gram-Schmidt lengths
};

} // namespace gr::cof
