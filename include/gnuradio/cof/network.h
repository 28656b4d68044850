// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/types.h>

namespace gr::cof {

//! What the relays' equations must do, and so who chooses them.
enum class topology {
    lone_relay, //!< any equation serves, as in the paper
    two_way,    //!< each end must be able to take its own message out
    coordinated //!< several relays' equations must be solvable together
};

//! Who sends and who listens.
struct COF_API network {
    int users = 2;
    int relays = 1;
    bool two_way = false;
    bool qes = false; //!< a lone relay takes the paper's approximate search, not the exact one

    topology kind() const
    {
        return relays > 1 ? topology::coordinated
               : two_way  ? topology::two_way
                          : topology::lone_relay;
    }
    void validate() const;
};

} // namespace gr::cof
