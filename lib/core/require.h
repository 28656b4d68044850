// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <sstream>
#include <stdexcept>
#include <string>

namespace gr::cof {

template <typename... Parts>
std::string text(const Parts&... parts)
{
    std::ostringstream out;
    out.precision(10);
    (out << ... << parts);
    return out.str();
}

template <typename... Parts>
[[noreturn, gnu::cold, gnu::noinline]] void refuse(const Parts&... message)
{
    throw std::invalid_argument(text(message...));
}

//! Refuses a bad argument. The message starts with the parameter's name.
template <typename... Parts>
inline void require(bool condition, const Parts&... message)
{
    if (!condition)
        refuse(message...);
}

inline void require_range(std::string_view name, double value, double low, double high)
{
    require(value >= low && value <= high, name, " must be from ", low, " to ", high, ", not ",
            value);
}

constexpr double max_snr_db = 120;

inline double snr_from_db(double snr_db)
{
    require_range("snr_db", snr_db, -max_snr_db, max_snr_db);
    return std::pow(10.0, snr_db / 10);
}

} // namespace gr::cof
