// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels.h"
#include "ldpc_graph.h"

#include <vector>

namespace gr::cof {

using bit = std::uint8_t;
using llr = std::int8_t; //!< in llr_steps a nat

//! As the decoder takes it. A value that is not a number becomes 0.
inline llr to_llr(float nats)
{
    constexpr float surest = 63;
    const float steps = nats * llr_steps;
    const float held = steps > surest ? surest : steps < -surest ? -surest : steps;
    return llr(held == held ? held + (held < 0 ? -0.5f : 0.5f) : 0);
}

/*!
 * A binary LDPC code of 5G NR, on either base graph, with the rate matching of redundancy version 0
 * (3GPP TS 38.212, 5.3.2 and 5.4.2.1).
 *
 * The information is filled up with zeros to 22 or 10 columns of Z bits. A codeword leaves out
 * those zeros and the first two columns. Below a rate of about 1/3 or 1/5 it starts again, and
 * repeats bits.
 */
class ldpc_code
{
public:
    static constexpr int least_information = 24, usual_iterations = 30;
    static constexpr int most_information = 22 * base_graph::largest_lifting;
    static constexpr double highest_rate = 0.93; //!< 5G NR's highest MCS has 948/1024

    ldpc_code(int information, int length, int graph = 1);
    //! The base graph that the standard takes (7.2.2), as far as one codeword of it is long enough.
    static int standard_graph(int information, int length);
    int information() const { return d_information; }
    int length() const { return d_length; }

    void encode(const bit* information, bit* codeword) const;
    //! For a codeword without errors.
    void information_of(const bit* codeword, bit* information) const;
    //! Returns whether it has found a codeword. A null \p kernel is the fastest that fits.
    bool decode(const llr* llrs, bit* information, int iterations = usual_iterations,
                ldpc_kernel kernel = nullptr) const;

    //! The ones of the parity-check matrix, as a check and a variable each. The variables are the
    //! information, the zeros that fill it up, and the parity.
    std::vector<std::pair<int, int>> ones() const;
    //! The variable of each bit of a codeword.
    std::vector<int> variables() const;

private:
    //! Calls visit(variable, place, count) for each run of a codeword that lies in one column.
    template <typename Visit>
    void each_run(Visit visit) const;
    //! Adds to \p sums what a layer's checks have of the columns from \p first to before \p end.
    void add_checks(const bit* variables, int layer, int first, int end, bit* sums) const;
    //! Sets one column so that a layer's checks hold, if they have these \p sums without it.
    void solve(const bit* sums, int layer, int column, bit* variables) const;

    const base_graph::graph* d_graph;
    int d_information, d_length, d_lifting = base_graph::largest_lifting;
    std::vector<int> d_degrees, d_starts; //!< of each layer that a codeword reaches, in the edges
    std::vector<ldpc_edge> d_edges;
};

} // namespace gr::cof
