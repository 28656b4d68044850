// SPDX-License-Identifier: GPL-3.0-or-later
// D4 and the Barnes-Wall lattice in 16 dimensions: x mod 2 is in a code, and the sum is fixed.
#include "basis.h"
#include "coset_lattices.h"

#include <algorithm>
#include <tuple>

namespace gr::cof {
namespace {

//! The integer vectors with an even sum.
class d4 : public pointwise_lattice
{
public:
    d4() : pointwise_lattice("d4", { 1, 1, 0, { 1, 1 } }, { 2, 24 }) {}

    void decode(const double* x, double* out) const override
    {
        const candidate whole[4] = {
            { x[0], 0, 1 }, { x[1], 0, 1 }, { x[2], 0, 1 }, { x[3], 0, 1 }
        };
        settle(whole, 4, 0, out);
    }
};

//! x mod 2 is a first-order Reed-Muller word, and the sum is a multiple of 4.
class barnes_wall : public pointwise_lattice
{
public:
    barnes_wall() : pointwise_lattice("bw16", basis(), { 8, 4320 }) {}

private:
    //! Word w has the value of the affine function w at k.
    static int bit(int word, int k) { return (0x6996 >> (word & k) ^ word >> 4) & 1; }

    static std::vector<complex> basis()
    {
        std::vector<std::vector<int>> vectors(21, std::vector<int>(16));
        for (int k = 0; k < 16; ++k) {
            vectors[k][0] += 2, vectors[k][k] += 2;
            for (int row = 0; row < 5; ++row)
                vectors[16 + row][k] = bit(1 << row, k);
        }
        return basis_of(vectors, 4);
    }

    void decode(const double* x, double* out) const override
    {
        candidate options[16][2];
        double spectrum[16], total = 0;
        for (int k = 0; k < 16; ++k) {
            options[k][0] = { x[k], 0, 2 }, options[k][1] = { x[k], 1, 2 };
            spectrum[k] = (options[k][0].cost - options[k][1].cost) / 2;
            total += (options[k][0].cost + options[k][1].cost) / 2;
        }
        // The Hadamard transform gives each word's cost, but for the parity.
        for (int span = 1; span < 16; span *= 2)
            for (int k = 0; k < 16; k = (k + span + 1) & ~span)
                std::tie(spectrum[k], spectrum[k + span]) =
                    std::pair(spectrum[k] + spectrum[k + span], spectrum[k] - spectrum[k + span]);

        double least = INFINITY;
        int best = 0;
        for (int word = 0; word < 32; ++word) {
            double cost = total + (word < 16 ? spectrum[word] : -spectrum[word - 16]),
                   penalty = INFINITY;
            if (cost >= least)
                continue;
            int parity = 0;
            for (int k = 0; k < 16; ++k) {
                parity ^= options[k][bit(word, k)].parity;
                penalty = std::min(penalty, options[k][bit(word, k)].penalty);
            }
            if ((cost += parity * penalty) < least)
                least = cost, best = word;
        }
        candidate chosen[16];
        for (int k = 0; k < 16; ++k)
            chosen[k] = options[k][bit(best, k)];
        settle(chosen, 16, 0, out);
    }
};

} // namespace

lattice::sptr make_d4() { return std::make_shared<d4>(); }
lattice::sptr make_barnes_wall() { return std::make_shared<barnes_wall>(); }

} // namespace gr::cof
