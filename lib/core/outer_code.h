// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bits.h"

#include <optional>

namespace gr::cof {

//! What a receiver thinks of a byte, or of a resource block, before decoding it.
enum erasure : std::uint8_t { reliable, unreliable, erased };

struct recovery {
    static constexpr double failed = 2;

    std::optional<byte_string> data;
    double parity_used = failed; //!< the largest share of a codeword's parity that was used up
};

//! Shortened Reed-Solomon codewords over bytes, from gr-fec, interleaved byte by byte.
class outer_code
{
public:
    static constexpr int longest = 255, most_parity = 200;

    //! \p parity is that of each codeword.
    outer_code(std::size_t bytes, int parity);
    static std::size_t codewords(std::size_t bytes) { return (bytes + longest - 1) / longest; }

    //! The data that fits; 0 if the codewords are too short for their parity.
    std::size_t capacity() const;
    //! Fills short \p data with zeros.
    byte_string encode(byte_string data) const;
    //! Tries with the erased bytes erased, then with the unreliable ones too, and then with none.
    recovery decode(const byte_string& coded, const std::vector<erasure>& erasures) const;

private:
    int length(std::size_t word) const { return int((d_bytes - word + d_words - 1) / d_words); }

    std::size_t d_bytes, d_words;
    int d_parity;
};

} // namespace gr::cof
