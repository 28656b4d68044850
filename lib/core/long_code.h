// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/types.h>

#include "ldpc_code.h"
#include "loading.h"

namespace gr::cof {

/*!
 * The LLR in nats that a real value came from an even integer, through noise of this variance.
 * Only the nearest even and odd integers count, but where two of one kind are about equally near.
 */
inline float llr_modulo_two(float value, float inverse_variance)
{
    const float distance = std::abs(value - 2 * std::nearbyint(value / 2));
    const float surest = std::max(inverse_variance / 2 - std::log(2.0f), inverse_variance / 8);
    const float nats = (0.5f - distance) * inverse_variance;
    return nats > surest ? surest : nats < -surest ? -surest : nats;
}

/*!
 * The binary code C of a frame, which has a bit for each of its symbols. It is as few LDPC
 * codewords as hold its information, and their bits are spread over the whole frame.
 */
class binary_code
{
public:
    //! Without \p information it has only the word of zeros, and decodes nothing. With
    //! \p takes_second_graph, short words of a low rate have that graph, as in the standard.
    binary_code(int information, int length, bool takes_second_graph = false);
    int information() const { return d_information; }
    int length() const { return d_length; }

    void encode(const bit* information, bit* codeword) const;
    void information_of(const bit* codeword, bit* information) const;
    //! Returns whether it has found a codeword.
    bool decode(const llr* llrs, bit* information) const;

private:
    //! Calls visit(k, symbol) for the k-th bit of the LDPC codewords in a row.
    template <typename Visit>
    void each_bit(Visit visit) const;

    int d_information, d_length, d_step;
    std::vector<ldpc_code> d_blocks;
};

/*!
 * A frame of the Construction A lattice C + iC + 2Z[i]^n.
 *
 * A digit at level k is x + iy modulo (1+i)^k, and is sent as that point of the cubic lattice. The
 * lowest bits of all x are a word of C, and so are those of all y. A digit's other k - 2 bits are
 * its upper part, which is not coded. As C is linear, a combination of frames is a frame again,
 * if its coefficients are the same modulo 2 throughout. So each group of subcarriers has a C of its
 * own.
 */
class long_code
{
public:
    //! A frame has room for so many \p symbols on each subcarrier. The \p load must outlive this.
    long_code(const loading& load, int symbols);

    //! Makes digits without an upper part, from the information of both words.
    void read_information(bit_reader& reader, digit* digits) const;
    void write_information(const digit* digits, bit_writer& writer) const;

    static std::uint32_t upper_part(digit value, int level)
    {
        const int x_bits = (level + 1) / 2;
        return (value & ((1u << x_bits) - 1)) >> 1 | value >> (x_bits + 1) << (x_bits - 1);
    }
    static digit with_upper_part(digit lowest, std::uint32_t upper, int level)
    {
        const int x_bits = (level + 1) / 2;
        return digit(lowest | (upper << 1 & ((1u << x_bits) - 1)) |
                     upper >> (x_bits - 1) << (x_bits + 1));
    }

    /*!
     * Decodes both words from the \p llrs of each x and y, and then takes the nearest of the points
     * that have those bits. \p points are in lattice units. Only the groups in the mask \p wanted
     * are decoded. Returns whether all their words were found.
     */
    bool decode(const sample* points, const llr* llrs, unsigned wanted, digit* digits) const;

private:
    //! Calls visit(level, first digit, first bit) for each subcarrier of a group that is on.
    template <typename Visit>
    void each_subcarrier(int group, Visit visit) const;

    const loading& d_load;
    int d_symbols, d_used;
    std::vector<binary_code> d_codes; //!< of each group
};

} // namespace gr::cof
