// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

// Fields of up to 32 bits, lowest bit first. A writer and a reader take the same call, so one
// function over either states a format.

namespace gr::cof {

using byte_string = std::vector<std::uint8_t>;

class bit_writer
{
public:
    template <typename T>
    void operator()(T value, int bits)
    {
        d_held |= (std::uint32_t(value) & ((std::uint64_t(1) << bits) - 1)) << d_count;
        for (d_count += bits; d_count >= 8; d_count -= 8, d_held >>= 8)
            d_bytes.push_back(std::uint8_t(d_held));
    }
    //! Takes a bit from each byte.
    void put_each(const byte_string& bits)
    {
        for (std::size_t first = 0; first < bits.size(); first += 32) {
            const int count = int(std::min<std::size_t>(bits.size() - first, 32));
            std::uint32_t word = 0;
            for (int k = 0; k < count; ++k)
                word |= std::uint32_t(bits[first + k]) << k;
            (*this)(word, count);
        }
    }
    //! Fills the last byte with zeros.
    byte_string& finish()
    {
        (*this)(0, -d_count & 7);
        return d_bytes;
    }

private:
    byte_string d_bytes;
    std::uint64_t d_held = 0;
    int d_count = 0;
};

//! Past the end, all bits are 0.
class bit_reader
{
public:
    explicit bit_reader(const byte_string& bytes) : d_bytes(bytes) {}

    std::uint32_t take(int bits)
    {
        for (; d_count < bits; d_count += 8, ++d_used)
            d_held |= std::uint64_t(d_used < d_bytes.size() ? d_bytes[d_used] : 0) << d_count;
        const auto word = std::uint32_t(d_held & ((std::uint64_t(1) << bits) - 1));
        d_held >>= bits, d_count -= bits;
        return word;
    }
    template <typename T>
    void operator()(T& value, int bits)
    {
        value = T(take(bits));
    }
    //! Gives each byte a bit.
    void take_each(byte_string& bits)
    {
        for (std::size_t first = 0; first < bits.size(); first += 32) {
            const int count = int(std::min<std::size_t>(bits.size() - first, 32));
            std::uint8_t* out = &bits[first];
            for (std::uint32_t k = 0, word = take(count); int(k) < count; ++k)
                out[k] = word >> k & 1;
        }
    }
    //! The bytes that have been begun, which may be more than there are.
    std::size_t used() const { return d_used; }

private:
    const byte_string& d_bytes;
    std::size_t d_used = 0;
    std::uint64_t d_held = 0;
    int d_count = 0;
};

} // namespace gr::cof
