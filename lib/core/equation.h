// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "residue_span.h"

#include <vector>

// A channel here is g = sqrt(snr) h, so that noise and symbols both have unit power.

namespace gr::cof {

//! Past this |g|^2, double precision no longer orders the equations.
constexpr double max_channel_energy = 1e16;

struct equation {
    coefficients a;
    double noise = 1; //!< the effective noise a M a^H, relative to the symbols' power

    //! The computation rate in bits per complex symbol.
    double rate() const { return noise < 1 ? -std::log2(noise) : 0; }
};

//! a M a^H with M = I - g^H g / (1 + |g|^2), summed so that nothing large cancels.
double effective_noise(const complex* g, const coefficients& a, int users);

//! <a, g> / (1 + |g|^2): the MMSE scale for a signal whose noise has unit power.
complex mmse_scale(const complex* g, const coefficients& a, int users);

//! The equation of highest computation rate.
equation best_equation(const complex* g, int users);

/*!
 * Coefficient vectors as a lattice whose squared length is the effective noise, with an
 * LLL-reduced basis. Schnorr-Euchner enumeration on it makes each search exact.
 */
class equation_lattice
{
public:
    //! All of Z[i]^users.
    equation_lattice(const complex* g, int users);

    //! The vectors that are a multiple of \p member modulo \p radical.
    equation_lattice(const complex* g, int users, const coefficients& member, gaussian radical);

    //! The best nonzero equation that lies in none of \p excluded.
    equation shortest(const std::vector<residue_span>& excluded = {}) const;

    equation evaluate(const coefficients& a) const
    {
        return { a, effective_noise(d_g, a, d_users) };
    }

private:
    struct enumeration;

    void orthogonalise();
    void reduce();
    void size_reduce(int row, int by);
    void swap_down(int row);

    int d_users;
    complex d_g[max_users];
    coefficients d_basis[max_users];
    complex d_mu[max_users][max_users]; //!< Gram-Schmidt coefficients
    double d_length[max_users];         //!< squared Gram-Schmidt lengths
};

} // namespace gr::cof
