// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/types.h>

#include <functional>
#include <vector>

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

//! How equations are chosen. With any but the first, each relay chooses alone.
enum class equation_search {
    exact,
    qes,   //!< the paper's approximate search
    sum,   //!< always the plain sum
    local, //!< each relay's best, whether or not they can be solved together
    own    //!< a function's
};

//! From channels of the shape (count, antennas, users) and their SNR in dB, to coefficients of the
//! shape (count, users).
using search_function = std::function<std::vector<complex>(const std::vector<complex>& h,
                                                           int antennas, int users, double snr_db)>;

//! Who sends and who listens.
struct COF_API network {
    int users = 2;
    int relays = 1;
    bool two_way = false;
    equation_search search = equation_search::exact;
    int antennas = 1; //!< at each relay
    access_scheme scheme = access_scheme::cof;
    search_function own_search = {};

    bool is_exact() const { return search == equation_search::exact; }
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
