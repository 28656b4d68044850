// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/types.h>

namespace gr::cof {

//! What the relays' equations must do, and so who chooses them.
enum class topology {
    lone_relay,  //!< any equation serves, as in the paper
    two_way,     //!< each end must be able to take its own message out
    coordinated, //!< several relays' equations must be solvable together
    full_set     //!< one relay decodes an equation for each user, and is its own destination
};

//! How the users share the air. All but the first are baselines.
enum class access_scheme {
    cof,   //!< compute-and-forward
    tdma,  //!< equal turns
    mmse,  //!< each user alone, with the others as noise
    sic,   //!< the same, taking each user out once it is decoded, in the best order
    joint, //!< the symmetric capacity: a limit, with no decoder
    qf     //!< the same, of what the relays can quantise within their backhaul
};

//! Who sends and who listens.
struct COF_API network {
    int users = 2;
    int relays = 1;
    bool two_way = false;
    bool qes = false; //!< a lone relay takes the paper's approximate search, not the exact one
    int antennas = 1; //!< at each relay
    access_scheme scheme = access_scheme::cof;

    topology kind() const
    {
        const bool hears_all = (antennas > 1 && antennas >= users) || scheme != access_scheme::cof;
        return relays > 1  ? topology::coordinated
               : two_way   ? topology::two_way
               : hears_all ? topology::full_set
                           : topology::lone_relay;
    }
    bool is_limit() const { return scheme == access_scheme::joint || scheme == access_scheme::qf; }
    //! The equations that each relay decodes, and that all do.
    int slots() const { return kind() == topology::full_set ? users : 1; }
    int equations() const { return relays * slots(); }
    //! The receiving antennas, relay after relay.
    int rows() const { return relays * antennas; }
    void validate() const;
};

} // namespace gr::cof
