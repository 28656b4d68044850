// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/types.h>

namespace gr::cof {

//! Who sends and who listens.
struct COF_API network {
    int users = 2;
    int relays = 1;
    bool two_way = false;
    bool qes = false; //!< a lone relay takes the paper's approximate search, not the exact one

    void validate() const;
};

} // namespace gr::cof
