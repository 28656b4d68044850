// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/lattice.h>

// Lattices whose points are 2c + 4z, shifted or scaled: c is a word of a binary code, and z is
// a vector of integers with a given parity of its sum.

namespace gr::cof {

//! A lattice whose points are decoded one by one, as interleaved real and imaginary parts.
class pointwise_lattice : public lattice
{
protected:
    using lattice::lattice;

    //! \p x may equal \p out.
    virtual void decode(const double* x, double* out) const = 0;

    void nearest(const complex* in, complex* out, std::size_t count) const override
    {
        for (; count > 0; --count, in += dimension(), out += dimension())
            decode(reinterpret_cast<const double*>(in), reinterpret_cast<double*>(out));
    }
};

lattice::sptr make_d4();
lattice::sptr make_barnes_wall();
lattice::sptr make_leech();

//! The value nearest to x among first + step * z.
struct candidate {
    candidate() = default;
    candidate(double x, double first, double step)
    {
        const double steps = (x - first) * (1 / step), z = round_to_whole(steps);
        const double error = (steps - z) * step;
        value = first + z * step;
        other = value + std::copysign(step, error);
        cost = error * error;
        penalty = step * (step - 2 * std::abs(error));
        parity = int(std::int64_t(z) & 1);
    }

    double value, cost;
    double other, penalty; //!< the nearest with the other parity of z, and what more it costs
    int parity;
};

//! Writes the candidates' values, with the cheapest change that gives the sum this \p parity.
inline void settle(const candidate* chosen, int count, int parity, double* out)
{
    int weakest = 0;
    for (int k = 0; k < count; ++k) {
        out[k] = chosen[k].value;
        parity ^= chosen[k].parity;
        weakest = chosen[k].penalty < chosen[weakest].penalty ? k : weakest;
    }
    if (parity)
        out[weakest] = chosen[weakest].other;
}

} // namespace gr::cof
