// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/attributes.h>

#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <cstdint>

#ifdef gnuradio_cof_EXPORTS
#define COF_API __GR_ATTR_EXPORT
#else
#define COF_API __GR_ATTR_IMPORT
#endif

namespace gr::cof {

using sample = std::complex<float>;
using complex = std::complex<double>;

//! An element of Z[i]/a, numbered from 0 to |a|^2 - 1. One digit makes one symbol.
using digit = std::uint16_t;

constexpr int max_users = 8;
constexpr int max_relays = 16; //!< and their antennas, all together
constexpr int max_antennas = 8;
//! An adaptive frame has a level from 1 to this, and the modulus (1+i)^level. Others have level 0.
constexpr int max_level = 16;

//! To the nearest integer, for |x| < 2^51. Unlike std::rint, it is no call on a plain x86-64.
inline double round_to_whole(double x) { return (x + 0x1.8p52) - 0x1.8p52; }

//! A Gaussian integer.
struct gaussian {
    std::int64_t re = 0;
    std::int64_t im = 0;

    std::int64_t norm() const { return re * re + im * im; }
    bool is_zero() const { return (re | im) == 0; }
    gaussian conj() const { return { re, -im }; }
    complex value() const { return { double(re), double(im) }; }
    static gaussian nearest(complex z) { return { std::llrint(z.real()), std::llrint(z.imag()) }; }
};

inline gaussian operator+(gaussian a, gaussian b) { return { a.re + b.re, a.im + b.im }; }
inline gaussian operator-(gaussian a, gaussian b) { return { a.re - b.re, a.im - b.im }; }
inline gaussian operator*(gaussian a, gaussian b)
{
    return { a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re };
}
inline bool operator==(gaussian a, gaussian b) { return a.re == b.re && a.im == b.im; }

//! The quotient that leaves the smallest remainder.
inline gaussian operator/(gaussian a, gaussian b)
{
    return gaussian::nearest((a * b.conj()).value() / double(b.norm()));
}
inline gaussian operator%(gaussian a, gaussian b) { return a - b * (a / b); }

//! An equation's coefficient for each user; zero beyond the last user.
using coefficients = std::array<gaussian, max_users>;

//! A set of users: bit l stands for user l, counted from 0.
using user_set = unsigned;

constexpr user_set all_users(int users) { return (1u << users) - 1; }
constexpr bool has_user(user_set set, int user) { return (set >> user) & 1; }

//! How a block treats a message that the current frame needs but that has not come.
enum class policy {
    wait,  //!< Hold the frame, for a limited time. Runs repeat exactly.
    latest //!< Use the newest message, and never stall. For radios.
};

} // namespace gr::cof
