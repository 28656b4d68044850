// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/network.h>

#include "classes.h"
#include "equation.h"

// The best equations within classes modulo 2. Silent users have the gain 0.
namespace gr::cof {

//! Of two users: the best equation of each of the six classes, from one reduced basis.
class pair_classes
{
public:
    pair_classes() = default;
    explicit pair_classes(const relay_channel& channel);

    double noise(equation_class residues) const { return d_best[residues].noise; }
    coefficients best(equation_class residues) const;

private:
    struct combination {
        std::int8_t x_re, x_im, y_re, y_im;
        float noise;
    };

    complex d_shorter[2] = { 1, 0 }, d_longer[2] = { 0, 1 };
    combination d_best[16] = {}; //!< x shorter + y longer, by class
};

//! The classes of \p equations, which has one for each slot of each relay, or zeros.
class_system system_of(const network& shape, const equation* equations, int count);

//! One relay's best equations in its classes of the \p system, one for each slot. Their residues
//! are the classes' own, and not i times those. Returns the largest noise, or 0 if it has no part.
double equations_in(const network& shape, const class_system& system, int relay,
                    const relay_channel& channel, equation* out);

} // namespace gr::cof
