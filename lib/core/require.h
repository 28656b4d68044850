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

//! Refuses a bad argument. The message starts with the parameter's name.
template <typename... Parts>
void require(bool condition, const Parts&... message)
{
    if (!condition)
        throw std::invalid_argument(text(message...));
}

inline void require_range(const char* name, double value, double low, double high)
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
