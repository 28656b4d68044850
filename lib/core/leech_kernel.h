// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels.h"
#include "quantisers.h"

#include <cstring>

// The search of leech.cc, which has the construction, with a point in each lane.

namespace gr::cof {
namespace {

constexpr int times_w[4] = { 0, 2, 3, 1 };

//! The column of a score, a parity and a top bit. Bit r is row r.
constexpr int pattern(int score, int parity, int top)
{
    const int lower = (1 << score) & 14;
    return ((score != 0) ^ top) == parity ? lower | top : (lower ^ 14) | top;
}

//! The least cost of each state: bit 0 is the top row's parity, and bit 1 that of z's sum.
template <typename V>
struct states {

    V with(const states& other, int s) const
    {
        const V *a = cost, *b = other.cost;
        return smaller(smaller(a[0] + b[s], a[1] + b[s ^ 1]),
                       smaller(a[2] + b[s ^ 2], a[3] + b[s ^ 3]));
    }
    states operator+(const states& b) const
    {
        return { { with(b, 0), with(b, 1), with(b, 2), with(b, 3) } };
    }

    V cost[4];
};

//! For each parity and score, from a column's four coordinates.
template <typename V>
inline void tabulate_column(const V* x, int m, states<V> (*out)[4])
{
    V rows[4][2][2], halves[2][4][2]; // the last index is the parity of z
    for (int row = 0; row < 4; ++row)
        for (int bit = 0; bit < 2; ++bit) {
            const V offset = x[row] - float(m + 2 * bit), size = -smaller(offset, -offset),
                    even = smaller(size, 8 - size), odd = 4 - even;
            rows[row][bit][0] = even * even, rows[row][bit][1] = odd * odd;
        }
    const auto both = [&](const V* a, const V* b, int z) {
        return smaller(a[0] + b[z], a[1] + b[1 - z]);
    };
    for (int half = 0; half < 2; ++half)
        for (int bits = 0; bits < 4; ++bits)
            for (int z = 0; z < 2; ++z)
                halves[half][bits][z] =
                    both(rows[2 * half][bits & 1], rows[2 * half + 1][bits >> 1], z);
#pragma GCC unroll 8
    for (int k = 0; k < 8; ++k)
        for (int s = 0; s < 4; ++s) {
            const int bits = pattern(k & 3, k >> 2, s & 1);
            out[k >> 2][k & 3].cost[s] = both(halves[0][bits & 3], halves[1][bits >> 2], s >> 1);
        }
}

template <typename V>
void rank_leech(leech_ranking& batch)
{
    for (std::size_t lane = 0; lane < leech_batch; lane += sizeof(V) / sizeof(float)) {
        V x[24], first = V{} + 1e9f, second = first, best = {}, choice = {};
        for (int place = 0; place < 24; ++place)
            std::memcpy(&x[place], &batch.x[place][lane], sizeof(V));
        for (int m = 0; m < 2; ++m) {
            states<V> columns[6][2][4];
            for (int column = 0; column < 6; ++column)
                tabulate_column(x + 4 * column, m, columns[column]);
            for (int group = 0; group < 8; ++group) {
                const int parity = group >> 2, slope = group & 3;
                states<V> pairs[3][4];
                for (int k = 0; k < 3; ++k)
                    for (int a = 0; a < 4; ++a)
                        pairs[k][a] =
                            columns[2 * k][parity][a] + columns[2 * k + 1][parity][a ^ slope];
                for (int a = 0; a < 4; ++a)
                    for (int c = 0; c < 4; ++c, choice += 1) {
                        const V cost = (pairs[0][a] + pairs[1][c])
                                           .with(pairs[2][a ^ c ^ times_w[slope]], 2 * m + parity);
                        second = smaller(second, first < cost ? cost : first);
                        best = cost < first ? choice : best;
                        first = smaller(first, cost);
                    }
            }
        }
        second -= first;
        std::memcpy(batch.best + lane, &best, sizeof best);
        std::memcpy(batch.margin + lane, &second, sizeof second);
    }
}

} // namespace
} // namespace gr::cof
