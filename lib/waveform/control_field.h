// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/types.h>

#include "core/long_code.h"
#include "core/outer_code.h"

namespace gr::cof {

//! Of unit power. A bit of 1 makes its part negative.
inline sample qpsk(bool real, bool imaginary)
{
    return sample(real ? -1 : 1, imaginary ? -1 : 1) * std::sqrt(0.5f);
}

//! The two bits that qpsk() was most likely given, with the real part's lowest.
inline unsigned qpsk_bits(sample value)
{
    return (value.real() < 0 ? 1 : 0) | (value.imag() < 0 ? 2 : 0);
}

//! Bytes and a CRC-32 in QPSK, under an LDPC code of a rate of at most 5/7.
class control_code
{
public:
    static constexpr int check_bytes = 4;

    //! Of no bytes, it has no rows.
    control_code(int subcarriers, int bytes);

    //! It fills so many rows of one value for each subcarrier.
    int rows() const { return d_rows; }

    void encode(int user, const byte_string& bytes, sample* out) const;

    //! \p matched is what was received times the channel's conjugate. \p snrs are each
    //! subcarrier's, and \p noise is the power in a received value.
    std::optional<byte_string> decode(int user, const sample* matched, const float* snrs,
                                      double noise) const;

    //! Takes the CRC off the bytes that a decoder has \p read. Empty if it fails.
    std::optional<byte_string> verified(int user, byte_string read) const;

private:
    int values() const { return d_rows * d_subcarriers; }
    binary_code ldpc() const;

    int d_subcarriers, d_bytes, d_rows;
};

} // namespace gr::cof
