// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "forecast.h"
#include "payload.h"

// Bit loading: each subcarrier's level, and the codes' redundancy, that carry the most.
namespace gr::cof {

//! A subcarrier's rate for each of the outcomes, in bits a symbol.
using rate_row = std::array<float, std::size(outcomes)>;

//! The mean over the outcomes of a table's row, which \p row_at gives for a rate.
template <typename Table>
auto expected_row(const rate_row& rates, Table row_at)
{
    std::decay_t<decltype(row_at(0))> mean{};
    for (std::size_t index = 0; index < rates.size(); ++index) {
        const auto& row = row_at(rates[index]);
        for (std::size_t k = 0; k < row.size(); ++k)
            mean[k] += outcomes[index].probability * row[k];
    }
    return mean;
}

struct load_request {
    std::vector<rate_row> rates;
    const std::vector<sinr_forecast>& groups; //!< of which only the long code's groups are read
    double limit;                             //!< the loading holds no more bytes than so many need
    int symbols;                              //!< of the burst, or 0 for all of the frame's
    std::optional<byte_string> levels;        //!< given ones are sent as they are, or not at all
};

struct allocation {
    loading load;
    bool is_full = false; //!< the limit took next to nothing off
};

constexpr std::size_t least_bytes = 128; //!< of a burst: a packet's header and ack, and some data
constexpr double full_above = 0.97;      //!< of what a frame could carry

/*!
 * For a lattice that is decoded word by word. A subcarrier takes the level k that maximises
 * k (1 - price * cost(k)), where the cost is the share of its bytes that parity must make up for.
 * Of several prices, the one that leaves the most bytes after the parity is kept.
 */
allocation load_short_code(const frame_format& format, const load_request& request);

/*!
 * For the long code. A level k carries k - 2 + 2 I bits, where I is the mutual information modulo
 * 2, less a price for the errors of its upper part. The binary code's rate is a little under the
 * frame's mean I, and the parity covers those errors.
 */
allocation load_long_code(const frame_format& format, const load_request& request);

} // namespace gr::cof
