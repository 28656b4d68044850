// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/network.h>

#include "equation.h"

#include <optional>

// Relays that choose their equations alone: by any search but the exact one.
namespace gr::cof {

//! \p g has one relay's channel after another, over the root of the \p noise.
std::vector<equation> choose_alone(const network& shape, const std::vector<complex>& g, int users,
                                   double noise);

//! If the best independent equations are solvable, zeroes the others, and returns the largest
//! noise.
//! The \p spans, one for each prime of the modulus, start empty.
std::optional<double> drop_spare(std::vector<residue_span> spans, int users,
                                 std::vector<equation>& equations);

} // namespace gr::cof
