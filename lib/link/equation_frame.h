// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "payload.h"

namespace gr::cof {

//! One frame of a combination of the users' digits. A user's own frame is one too.
struct equation_frame {
    static constexpr double certain = 1000; //!< the rate of what was not received

    frame_number frame = 0;
    std::vector<coefficients> a; //!< for each resource block; zero where there is no equation
    std::vector<double> rates;   //!< the computation rate of each resource block
    std::vector<digit> digits;
    loading load;

    //! Makes this a frame of the format's size with no equation in it.
    void erase(const frame_format& format, frame_number number)
    {
        frame = number;
        load = first_loading(format);
        a.assign(format.rbs(), {});
        rates.assign(format.rbs(), 0);
        digits.resize(format.length());
    }
    //! Makes the digits that it has a user's own.
    void own(int user)
    {
        for (auto& one : a)
            one[user] = { 1, 0 };
        std::fill(rates.begin(), rates.end(), certain);
    }
    erasure erasure_of(const frame_format& format, int rb) const;
};

using equation_list = std::vector<const equation_frame*>;

//! The users that have a part in an equation.
inline user_set support(const coefficients& a)
{
    user_set users = 0;
    for (int user = 0; user < max_users; ++user)
        users |= user_set(!a[user].is_zero()) << user;
    return users;
}

//! The loading that a frame's equations share. Empty if they differ, but in a bit-loaded frame, where
//! only the subcarriers that differ are lost.
std::optional<loading> common_loading(const frame_format& format, const equation_list& equations);

//! The users that one resource block's equations can be solved for.
user_set solvable(const ring& alphabet, const equation_list& equations, int rb);

//! Solves a frame's equations. \p digits gets a frame for each user in the returned set.
user_set solve_frame(const frame_format& format, const equation_list& equations, digit* digits);

//! Solves a bit-loaded frame, and decodes the outer code of each \p wanted user that is in it. To that
//! code, a resource block that cannot be solved is an erasure.
std::array<std::optional<recovery>, max_users>
recover_users(const frame_format& format, const equation_list& equations, user_set wanted);

} // namespace gr::cof
