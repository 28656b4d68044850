// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/frame_format.h>

namespace gr::cof {

//! One frame of a combination of the users' digits. A user's own frame is one too.
struct equation_frame {
    frame_number frame = 0;
    std::vector<coefficients> a; //!< for each cell; zero where there is no equation
    std::vector<double> rates;   //!< the computation rate of each cell
    std::vector<digit> digits;
    int level = 0;

    //! Makes this a frame of the format's size with no equation in it.
    void erase(const frame_format& format, frame_number number)
    {
        frame = number;
        level = format.first_level();
        a.assign(format.cells(), {});
        rates.assign(format.cells(), 0);
        digits.resize(format.length());
    }
};

//! The users that have a part in an equation.
inline user_set support(const coefficients& a)
{
    user_set users = 0;
    for (int user = 0; user < max_users; ++user)
        users |= user_set(!a[user].is_zero()) << user;
    return users;
}

//! The level that a frame's equations share, or -1 if they differ.
int common_level(const frame_format& format, const std::vector<const equation_frame*>& equations);

//! Solves a frame's equations. \p digits gets a frame for each user in the returned set.
user_set solve_frame(const frame_format& format,
                     const std::vector<const equation_frame*>& equations, digit* digits);

//! Running totals over frames. A codeword slot is in error if any needed equation is wrong.
struct tally {
    std::uint64_t frames = 0, codewords = 0, errors = 0, frame_errors = 0;
    double squared_errors = 0; //!< of each frame's count, for the confidence interval
    double rate = 0;           //!< the sum of the frames' smallest computation rates
    double good_bits = 0;      //!< per payload symbol, summed over the error-free frames

    double outages = 0; //!< frames, or shares of them, whose computation rate is below the code's

    //! \p sent has each user's digits, or null for a user that was silent, at their common \p
    //! level.
    void add(const frame_format& format, const digit* const* sent, int level,
             const std::vector<const equation_frame*>& equations);
    //! Frames of which nothing was heard.
    void add_missed(const frame_format& format, std::uint64_t count);
};

} // namespace gr::cof
