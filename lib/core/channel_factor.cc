// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_factor.h"

#include <algorithm>

namespace gr::cof {

// Givens rotations take each antenna's row into the factor.
channel_factor::channel_factor(const complex* g, int antennas, int users, int stride)
    : d_g(g), d_antennas(antennas), d_users(users), d_stride(stride)
{
    for (int k = 0; k < users; ++k)
        for (int l = k; l < users; ++l)
            d_r[k][l] = k == l;
    for (int antenna = 0; antenna < antennas; ++antenna) {
        complex row[max_users];
        std::copy_n(g + antenna * stride, users, row);
        for (int k = 0; k < users; ++k) {
            const double pivot = d_r[k][k].real(),
                         size = std::sqrt(pivot * pivot + std::norm(row[k]));
            const double cosine = pivot / size;
            const complex sine = row[k] / size;
            d_r[k][k] = size;
            for (int l = k + 1; l < users; ++l) {
                const complex above = d_r[k][l];
                d_r[k][l] = cosine * above + std::conj(sine) * row[l];
                row[l] = cosine * row[l] - sine * above;
            }
        }
    }
}

void channel_factor::embed(const coefficients& a, complex* out) const
{
    for (int l = 0; l < d_users; ++l) {
        complex rest = a[l].value();
        for (int k = 0; k < l; ++k)
            rest -= out[k] * d_r[k][l];
        out[l] = rest / d_r[l][l].real();
    }
}

double channel_factor::noise(const coefficients& a) const
{
    complex z[max_users];
    embed(a, z);
    return energy_of(z, d_users);
}

void channel_factor::scales(const coefficients& a, complex* out) const
{
    complex z[max_users];
    embed(a, z);
    for (int l = d_users - 1; l >= 0; --l) {
        for (int k = l + 1; k < d_users; ++k)
            z[l] -= z[k] * std::conj(d_r[l][k]);
        z[l] /= d_r[l][l].real();
    }
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        out[antenna] = 0;
        for (int l = 0; l < d_users; ++l)
            out[antenna] += z[l] * std::conj(d_g[antenna * d_stride + l]);
    }
}

double channel_factor::capacity() const
{
    double bits = 0;
    for (int k = 0; k < d_users; ++k)
        bits += 2 * std::log2(d_r[k][k].real());
    return bits;
}

} // namespace gr::cof
