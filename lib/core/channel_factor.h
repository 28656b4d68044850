// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/types.h>

namespace gr::cof {

double energy_of(const complex* g, int users);

/*!
 * A relay's channel G, with a row of gains for each antenna, as the triangular factor R of
 * I + G^H G. An equation's effective noise is |a R^-1|^2. No inverse is ever formed, since
 * that would lose the weak directions at high SNR.
 */
class channel_factor
{
public:
    //! The rows of \p g are \p stride apart, and must outlive this.
    channel_factor(const complex* g, int antennas, int users, int stride);

    //! a R^-1, whose squared length is the effective noise.
    void embed(const coefficients& a, complex* out) const;
    double noise(const coefficients& a) const;
    //! The MMSE scale of each antenna.
    void scales(const coefficients& a, complex* out) const;
    //! log2 of the determinant: the users' sum capacity.
    double capacity() const;

private:
    const complex* d_g;
    int d_antennas, d_users, d_stride;
    // The union keeps the room for absent users from being cleared, which would take most of the
    // time.
    union {
        complex d_r[max_users][max_users];
    };
};

} // namespace gr::cof
