// SPDX-License-Identifier: GPL-3.0-or-later
// The Leech lattice: m + 2c + 4z, with m all zeros or all ones, c a Golay word, and the sum of
// z of the parity of m.
//
// The Golay code is taken as a 4 by 6 array. Its rows have the labels 0, 1, w and w + 1 of GF(4),
// and a column's score is the sum of the labels of its ones. The scores form a word of the
// hexacode, and every column has the parity of the top row.
#include "basis.h"
#include "coset_lattices.h"

#include <algorithm>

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
using states = std::array<double, 4>;

inline states join(const states& a, const states& b)
{
    states sum;
    for (int s = 0; s < 4; ++s)
        sum[s] = std::min(std::min(a[0] + b[s], a[1] + b[s ^ 1]),
                          std::min(a[2] + b[s ^ 2], a[3] + b[s ^ 3]));
    return sum;
}

//! The state of \p a on the cheapest way to \p target.
inline int split(const states& a, const states& b, int target)
{
    int best = 0;
    for (int s = 1; s < 4; ++s)
        best = a[s] + b[s ^ target] < a[best] + b[best ^ target] ? s : best;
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
        for (; count > 0; --count, in += 12, out += 12)
            decode(reinterpret_cast<const double*>(in), reinterpret_cast<double*>(out));
    }

private:
    //! One choice of m and of the columns' parity: bits 1 and 0 of its number and of its target.
    struct quarter {
        states columns[6][4];
        double least[6][4];
    };

    static void tabulate(const candidate (*rows)[2], int column, quarter* both)
    {
        struct pair {
            double cost, penalty;
            int parity;
        } halves[2][4];
        for (int half = 0; half < 2; ++half)
            for (int bits = 0; bits < 4; ++bits) {
                const candidate &a = rows[2 * half][bits & 1], &b = rows[2 * half + 1][bits >> 1];
                halves[half][bits] = { a.cost + b.cost, std::min(a.penalty, b.penalty),
                                       a.parity ^ b.parity };
            }
        for (int parity = 0; parity < 2; ++parity)
            for (int score = 0; score < 4; ++score) {
                states& costs = both[parity].columns[column][score];
                double plain[2];
                for (int top = 0; top < 2; ++top) {
                    const int bits = pattern(score, parity, top);
                    const pair &a = halves[0][bits & 3], &b = halves[1][bits >> 2];
                    const int state = top | (a.parity ^ b.parity) << 1;
                    costs[state] = plain[top] = a.cost + b.cost;
                    costs[state ^ 2] = plain[top] + std::min(a.penalty, b.penalty);
                }
                both[parity].least[column][score] = std::min(plain[0], plain[1]);
            }
    }

    //! Writes the cost of the first 1 to 5 columns, and returns that of all six.
    double chain(const quarter* quarters, int choice, states* partial) const
    {
        const auto& columns = quarters[choice >> 6].columns;
        const auto& scores = d_array.hexacode[choice & 63];
        partial[0] = columns[0][scores[0]];
        for (int k = 1; k < 5; ++k)
            partial[k] = join(partial[k - 1], columns[k][scores[k]]);
        return join(partial[4], columns[5][scores[5]])[choice >> 6];
    }

    void decode(const double* x, double* out) const
    {
        candidate options[2][24][2];
        quarter quarters[4];
        for (int m = 0; m < 2; ++m) {
            for (int place = 0; place < 24; ++place)
                for (int bit = 0; bit < 2; ++bit)
                    options[m][place][bit] = { x[d_array.coordinate[place]], m + 2.0 * bit, 4 };
            for (int column = 0; column < 6; ++column)
                tabulate(&options[m][4 * column], column, &quarters[2 * m]);
        }

        // Without the two parities, a word's cost is a sum of three. That bound rules out most.
        double bounds[256];
        for (int group = 0; group < 16; ++group) {
            const auto& least = quarters[group >> 2].least;
            const int slope = group & 3;
            double pairs[3][4];
            for (int k = 0; k < 3; ++k)
                for (int a = 0; a < 4; ++a)
                    pairs[k][a] = least[2 * k][a] + least[2 * k + 1][a ^ slope];
            for (int a = 0; a < 4; ++a)
                for (int c = 0; c < 4; ++c)
                    bounds[16 * group + 4 * a + c] =
                        pairs[0][a] + pairs[1][c] + pairs[2][a ^ c ^ times_w[slope]];
        }
        states partial[5];
        int best = int(std::min_element(bounds, bounds + 256) - bounds);
        double least = chain(quarters, best, partial);
        int rivals[256], count = 0;
        for (int choice = 0; choice < 256; ++choice) {
            rivals[count] = choice;
            count += bounds[choice] < least;
        }
        for (int k = 0; k < count; ++k)
            if (bounds[rivals[k]] < least)
                if (const double cost = chain(quarters, rivals[k], partial); cost < least)
                    least = cost, best = rivals[k];

        chain(quarters, best, partial);
        for (int column = 5, target = best >> 6; column >= 0; --column) {
            const int score = d_array.hexacode[best & 63][column];
            const int state = column ? split(quarters[best >> 6].columns[column][score],
                                             partial[column - 1], target)
                                     : target;
            const int bits = pattern(score, best >> 6 & 1, state & 1);
            const candidate* chosen[4];
            for (int row = 0; row < 4; ++row)
                chosen[row] = &options[best >> 7][4 * column + row][bits >> row & 1];
            double values[4];
            settle(chosen, 4, state >> 1, values);
            for (int row = 0; row < 4; ++row)
                out[d_array.coordinate[4 * column + row]] = values[row];
            target ^= state;
        }
    }

    const golay_array d_array;
};

} // namespace

lattice::sptr make_leech() { return std::make_shared<leech>(golay_array()); }

} // namespace gr::cof
