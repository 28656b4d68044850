// SPDX-License-Identifier: GPL-3.0-or-later
// The Leech lattice: m + 2c + 4z, with m all zeros or all ones, c a Golay word, and the sum of
// z of the parity of m.
//
// The Golay code is taken as a 4 by 6 array. Its rows have the labels 0, 1, w and w + 1 of GF(4),
// and a column's score is the sum of the labels of its ones. The scores form a word of the
// hexacode, and every column has the parity of the top row.
#include "basis.h"
#include "coset_lattices.h"
#include "leech_kernel.h"

#include <algorithm>

namespace gr::cof {
namespace {

//! Single precision orders two classes whose costs differ by this.
constexpr float safe_margin = 1e-4f;

//! The state of \p a on the cheapest way to \p target.
inline int split(const states<double>& a, const states<double>& b, int target)
{
    int best = 0;
    for (int s = 1; s < 4; ++s)
        best = a.cost[s] + b.cost[s ^ target] < a.cost[best] + b.cost[best ^ target] ? s : best;
    return best;
}

struct golay_array {
    golay_array()
    {
        // Words are (ab cd ef) with the same a + b in each pair, and a + c + e = w (a + b).
        for (int n = 0; n < 64; ++n) {
            const int slope = n >> 4, a = n >> 2 & 3, c = n & 3, e = a ^ c ^ times_w[slope];
            hexacode[n] = { a, a ^ slope, c, c ^ slope, e, e ^ slope };
        }
        for (const auto& scores : hexacode)
            for (int tops = 0; tops < 64; ++tops) {
                std::uint32_t word = 0;
                for (int column = 0; column < 6; ++column)
                    word |= pattern(scores[column], __builtin_parity(tops), tops >> column & 1)
                            << 4 * column;
                words.push_back(word);
            }
        // Multiplying by i must be a symmetry. It swaps each place with its partner, which
        // keeps the code, and changes the sign on a word that has one place of each pair.
        const auto partner = [](int place) { return (place ^ 4) ^ (place >> 1 & 1); };
        const std::uint32_t signs =
            *std::find_if(words.begin(), words.end(), [&](std::uint32_t word) {
                int split_pairs = 0;
                for (int k = 0; k < 24; ++k)
                    split_pairs += (word >> k ^ word >> partner(k)) & 1;
                return split_pairs == 24;
            });
        for (int place = 0, next = 0; place < 24; ++place)
            if (signs >> place & 1)
                coordinate[place] = next++, coordinate[partner(place)] = next++;
    }

    std::vector<complex> basis() const
    {
        std::vector<std::vector<int>> vectors(25, std::vector<int>(24));
        for (int k = 0; k < 24; ++k) {
            vectors[k][0] += 4, vectors[k][k] += 4;
            vectors[24][k] = k ? 1 : -3;
        }
        for (int n = 1; n < 4096; n *= 2) {
            auto& vector = vectors.emplace_back(24);
            for (int place = 0; place < 24; ++place)
                vector[coordinate[place]] = 2 * int(words[n] >> place & 1);
        }
        return basis_of(vectors, 8);
    }

    std::array<int, 6> hexacode[64];
    std::vector<std::uint32_t> words;
    int coordinate[24] = {}; //!< of each place in the array
};

class leech : public lattice
{
public:
    explicit leech(golay_array array)
        : lattice("leech", array.basis(), { 32, 196560 }), d_array(std::move(array))
    {
    }

    void nearest(const complex* in, complex* out, std::size_t count) const override
    {
        for (std::size_t first = 0; first < count; first += leech_batch) {
            const std::size_t run = std::min(leech_batch, count - first);
            const auto* x = reinterpret_cast<const double*>(in + 12 * first);
            leech_ranking batch{};
            for (std::size_t k = 0; k < run; ++k)
                for (int place = 0; place < 24; ++place) {
                    const double value = x[24 * k + d_array.coordinate[place]];
                    batch.x[place][k] = float(value - 8 * round_to_whole(value / 8));
                }
            active_kernels().rank_leech(batch);
            for (std::size_t k = 0; k < run; ++k, x += 24)
                decode(x, batch.margin[k] < safe_margin ? break_tie(x) : int(batch.best[k]),
                       reinterpret_cast<double*>(out + 12 * (first + k)));
        }
    }

private:
    int break_tie(const double* x) const
    {
        double costs[256], point[24];
        for (int choice = 0; choice < 256; ++choice)
            costs[choice] = decode(x, choice, point);
        return int(std::min_element(costs, costs + 256) - costs);
    }

    //! The nearest point of one class, and its cost. The bits of \p choice are m, the columns'
    //! parity, and six for the word of the hexacode.
    double decode(const double* x, int choice, double* out) const
    {
        const int m = choice >> 7, parity = choice >> 6 & 1;
        candidate options[6][2][4]; // for each column, top bit and row
        states<double> columns[6], partial[6];
        for (int column = 0; column < 6; ++column) {
            for (int top = 0; top < 2; ++top) {
                const int bits = pattern(d_array.hexacode[choice & 63][column], parity, top);
                double cost = 0, penalty = INFINITY;
                int z = 0;
                for (int row = 0; row < 4; ++row) {
                    const candidate& one =
                        options[column][top][row] = { x[d_array.coordinate[4 * column + row]],
                                                      double(m + 2 * (bits >> row & 1)), 4 };
                    cost += one.cost, z ^= one.parity, penalty = std::min(penalty, one.penalty);
                }
                columns[column].cost[top | z << 1] = cost;
                columns[column].cost[top | !z << 1] = cost + penalty;
            }
            partial[column] = column ? partial[column - 1] + columns[column] : columns[0];
        }
        for (int column = 5, target = choice >> 6; column >= 0; --column) {
            const int state = column ? split(columns[column], partial[column - 1], target) : target;
            double values[4];
            settle(options[column][state & 1], 4, state >> 1, values);
            for (int row = 0; row < 4; ++row)
                out[d_array.coordinate[4 * column + row]] = values[row];
            target ^= state;
        }
        return partial[5].cost[choice >> 6];
    }

    const golay_array d_array;
};

} // namespace

lattice::sptr make_leech() { return std::make_shared<leech>(golay_array()); }

} // namespace gr::cof
