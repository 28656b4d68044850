// SPDX-License-Identifier: GPL-3.0-or-later
#include "outer_code.h"

#include "require.h"

#include <algorithm>
#include <map>
#include <memory>
#include <mutex>

extern "C" {
#include <gnuradio/fec/rs.h>
}

namespace gr::cof {
namespace {

/*!
 * gr-fec's codec of one parity, with a table that divides by its generator polynomial a whole byte
 * at a time. That is the encoder. A word has the same errors as its remainder, which is mostly
 * zeros, and gr-fec finds them sooner there.
 */
class reed_solomon
{
public:
    static const reed_solomon& of(int parity)
    {
        static std::mutex guard;
        static std::map<int, reed_solomon> made;
        const std::lock_guard lock(guard);
        return made.try_emplace(parity, parity).first->second;
    }

    explicit reed_solomon(int parity)
        : d_parity(parity),
          d_codec(init_rs_char(8, 0x11d, 1, 1, parity), free_rs_char),
          d_words((parity + 7) / 8),
          d_rows(256 * d_words)
    {
        std::uint8_t data[outer_code::longest] = {};
        for (int value = 1; value < 256; value *= 2) {
            std::uint8_t row[outer_code::most_parity];
            data[outer_code::longest - parity - 1] = std::uint8_t(value);
            encode_rs_char(d_codec.get(), data, row);
            for (int k = 0; k < parity; ++k)
                d_rows[value * d_words + k / 8] |= std::uint64_t(row[k]) << 8 * (k % 8);
            for (int k = d_words; k < value * d_words; ++k) // the code is linear
                d_rows[value * d_words + k] = d_rows[value * d_words + k % d_words] ^ d_rows[k];
        }
    }

    //! Adds the parity of \p count bytes to \p out.
    void add_parity(const std::uint8_t* data, int count, std::uint8_t* out) const
    {
        std::uint64_t state[outer_code::most_parity / 8 + 2] = {};
        std::uint64_t first = 0; // stands for state[0], which each byte waits for
        for (int at = 0; at < count; ++at) {
            const std::uint64_t* row = &d_rows[std::uint8_t(data[at] ^ first) * d_words];
            first = (first >> 8 | state[1] << 56) ^ row[0];
            for (int k = 1; k < d_words; ++k)
                state[k] = (state[k] >> 8 | state[k + 1] << 56) ^ row[k];
        }
        state[0] = first;
        for (int k = 0; k < d_parity; ++k)
            out[k] ^= std::uint8_t(state[k / 8] >> 8 * (k % 8));
    }

    //! Corrects a whole \p block. Returns the bytes that were wrong or erased, or -1.
    int correct(std::uint8_t* block, int* erasures, int erased) const
    {
        const int data = outer_code::longest - d_parity;
        std::uint8_t remainder[outer_code::longest] = {}, codeword[outer_code::longest];
        std::copy_n(block + data, d_parity, remainder + data);
        add_parity(block, data, remainder + data);
        if (std::count(remainder + data, std::end(remainder), 0) == d_parity)
            return 0;
        std::copy(std::begin(remainder), std::end(remainder), codeword);
        const int corrected = decode_rs_char(d_codec.get(), codeword, erasures, erased);
        for (int k = 0; k < outer_code::longest; ++k)
            block[k] ^= remainder[k] ^ codeword[k];
        return corrected;
    }

private:
    int d_parity;
    std::shared_ptr<void> d_codec;
    int d_words; //!< of 64 bits, in a row
    std::vector<std::uint64_t> d_rows;
};

} // namespace

outer_code::outer_code(std::size_t bytes, int parity)
    : d_bytes(bytes), d_words(codewords(bytes)), d_parity(parity)
{
    require_range("parity", parity, 0, most_parity);
}

std::size_t outer_code::capacity() const
{
    return d_words && length(d_words - 1) > d_parity ? d_bytes - d_words * d_parity : 0;
}

byte_string outer_code::encode(byte_string data) const
{
    require(data.size() <= capacity(), "data must fit the frame's ", capacity(), " bytes");
    data.resize(capacity());
    byte_string coded(d_bytes);
    const std::uint8_t* next = data.data();
    for (std::size_t word = 0; word < d_words && capacity(); ++word) {
        std::uint8_t block[longest] = {};
        const int size = length(word), first = longest - size;
        std::copy_n(next, size - d_parity, block + first);
        next += size - d_parity;
        if (d_parity)
            reed_solomon::of(d_parity).add_parity(block + first, size - d_parity,
                                                  block + longest - d_parity);
        for (int k = 0; k < size; ++k)
            coded[word + k * d_words] = block[first + k];
    }
    return coded;
}

recovery outer_code::decode(const byte_string& coded, const std::vector<erasure>& erasures) const
{
    if (!capacity())
        return {};
    recovery result{ byte_string(), 0 };
    for (std::size_t word = 0; word < d_words; ++word) {
        const int size = length(word), first = longest - size;
        std::uint8_t block[longest];
        int used = -1, tried = -1;
        for (const int erasing : { int(erased), int(unreliable), erased + 1 }) {
            int places[longest], erasure_count = 0;
            std::fill_n(block, first, 0);
            for (int k = 0; k < size; ++k) {
                block[first + k] = coded[word + k * d_words];
                if (erasures[word + k * d_words] >= erasing)
                    places[erasure_count++] = first + k;
            }
            // With no parity to spare, any bytes would pass for a codeword.
            if (erasure_count == tried || (erasure_count && erasure_count > d_parity - 4))
                continue;
            tried = erasure_count;
            const int corrected =
                d_parity ? reed_solomon::of(d_parity).correct(block, places, erasure_count) : 0;
            const int spent = 2 * std::max(corrected, erasure_count) - erasure_count;
            if (corrected >= 0 && spent <= d_parity &&
                std::count(block, block + first, 0) == first) {
                used = spent;
                break;
            }
        }
        if (used < 0)
            return {};
        result.parity_used = std::max(result.parity_used, double(used) / std::max(d_parity, 1));
        result.data->insert(result.data->end(), block + first, block + longest - d_parity);
    }
    return result;
}

} // namespace gr::cof
