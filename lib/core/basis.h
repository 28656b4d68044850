// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/types.h>

#include <vector>

namespace gr::cof {

//! LLL over Z[i], in place, on a square matrix of rows.
void reduce_basis(std::vector<complex>& rows);

/*!
 * A reduced basis of the Z[i]-lattice that \p vectors generate. Each has interleaved real and
 * imaginary parts, and the lattice must contain \p period times every unit vector.
 */
std::vector<complex> basis_of(const std::vector<std::vector<int>>& vectors, int period);

} // namespace gr::cof
