// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/types.h>

#include "core/outer_code.h"

namespace gr::cof {

//! Bytes and a CRC under the outer code, in QPSK. A byte runs along one subcarrier, so that a faded
//! carrier spoils few of them, and the receiver knows which.
class control_code
{
public:
    //! Of no bytes, it has no rows.
    control_code(int subcarriers, int bytes);

    //! It fills so many rows of one value for each subcarrier.
    int rows() const { return d_rows; }
    void encode(int user, const byte_string& bytes, sample* out) const;
    //! \p matched is what was received times the channel's conjugate, and \p snrs each
    //! subcarrier's.
    std::optional<byte_string> decode(int user, const sample* matched, const float* snrs) const;

private:
    std::size_t coded_bytes() const { return std::size_t(d_rows) * d_subcarriers / 4; }
    outer_code code() const;

    int d_subcarriers, d_bytes, d_rows;
};

} // namespace gr::cof
