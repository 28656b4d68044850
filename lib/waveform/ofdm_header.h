// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/frame_format.h>

#include <optional>

namespace gr::cof {

//! What each user says of its burst, in QPSK that needs no equation to be read.
struct ofdm_header {
    static constexpr unsigned signature_mask = 0xfff;

    unsigned version = 1;
    unsigned signature = 0;
    frame_number frame = 0;
};

//! Sends a header and its CRC three times or more, on subcarriers far apart.
class header_code
{
public:
    explicit header_code(int subcarriers);

    //! The header fills so many rows of one value for each subcarrier.
    int rows() const { return d_rows; }
    //! The CRC also covers \p user, so that what leaks from one user is not taken for another.
    void encode(int user, const ofdm_header& header, sample* out) const;
    //! \p matched is what was received times the channel's conjugate. Empty if the CRC fails.
    std::optional<ofdm_header> decode(int user, const sample* matched) const;

private:
    int d_rows;
    std::vector<int> d_source; //!< the pair of bits that each place carries
};

} // namespace gr::cof
