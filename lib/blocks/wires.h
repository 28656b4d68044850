// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

namespace gr::cof {

//! A connection of a running flowgraph. Blocks go by their symbol names.
struct wire {
    std::string source, output, target, input;
    bool is_stream;
};

//! All that can be reached from \p block: along streams either way, and along messages forward.
std::vector<wire> wires_around(gr::block& block);

} // namespace gr::cof
