// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "payload.h"

#include <map>

namespace gr::cof {

//! One frame of a combination of the users' digits. A user's own frame is one too.
struct equation_frame {
    static constexpr double certain = 1000; //!< the rate of what was not received

    frame_number frame = 0;
    int relay = 0;
    std::vector<coefficients> a; //!< for each resource block; zero where there is no equation
    std::vector<double> rates;   //!< the computation rate of each resource block
    std::vector<digit> digits;
    loading load;
    bool has_failed = false; //!< the long code's decoder found no codeword

    //! Makes this a frame of the format's size with no equation in it.
    void erase(const frame_format& format, frame_number number)
    {
        frame = number;
        has_failed = false;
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

    //! Of two users: writes a resource block's digits divided by its first coefficient, and returns
    //! the second coefficient divided by the same. That is 0 if the first is no unit.
    digit normalise(const frame_format& format, int rb, digit* out) const;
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

//! The loading that a frame's equations share. Empty if they differ, but in a bit-loaded frame,
//! where only the subcarriers that differ are lost.
std::optional<loading> common_loading(const frame_format& format, const equation_list& equations);

//! The users that one resource block's equations can be solved for.
user_set solvable(const ring& alphabet, const equation_list& equations, int rb);

//! What a frame's equations tell of one user.
struct solved_user {
    std::vector<digit> digits;
    std::vector<erasure> erasures; //!< for each resource block; erased where it is not solvable
    loading load;
    bool has_failed = false; //!< as one of the equations that it needs

    bool is_whole() const { return !std::count(erasures.begin(), erasures.end(), erased); }
    //! Decodes the outer code of a frame that has one.
    recovery decode(const frame_format& format) const
    {
        return has_failed ? recovery() : recover(format, load, digits.data(), erasures);
    }
};

//! Solves a frame's equations for each \p wanted user that has a part in one.
std::map<int, solved_user> solve_frame(const frame_format& format, const equation_list& equations,
                                       user_set wanted);

} // namespace gr::cof
