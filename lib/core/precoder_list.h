// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/codebook.h>

namespace gr::cof {

//! With three users or more, the search is exhaustive up to this many precoders.
constexpr double max_exhaustive_precoders = 4096;

//! One precoder for each set of phase differences modulo 90 degrees, the neutral one first.
struct precoder_list {
    std::vector<phase_indices> indices; //!< empty if they are too many to try

    //! Of each of three users or more, by index. Empty if they have more than 8 bits.
    std::vector<std::vector<complex>> weights;
    //! The place in \p indices of each choice of weights. The first user's counts fastest.
    std::vector<int> places;

    //! With two users: exp(i (first phase - second phase)), padded for kernel_set::scan.
    std::vector<double> phasor_re, phasor_im;
};

//! The members of a user_set, in order.
struct user_list {
    explicit user_list(user_set members) : set(members)
    {
        for (int user = 0; user < max_users; ++user)
            if (has_user(set, user))
                users[count++] = user;
    }
    int operator[](int k) const { return users[k]; }

    user_set set;
    int count = 0;
    int users[max_users] = {};
};

} // namespace gr::cof
