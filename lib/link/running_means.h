// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

namespace gr::cof {

template <typename T>
double sum_of(const std::vector<T>& values)
{
    return std::accumulate(values.begin(), values.end(), 0.0);
}

//! A running mean, which is the plain mean until it has \p memory values.
inline void average(double& mean, double value, double count, double memory)
{
    mean += (value - mean) / std::clamp(count, 1.0, memory);
}

//! The same for errors, which span decades: a start or a jump must not be remembered for long.
inline void average_in_db(double& mean, double value, int count, int memory)
{
    value += 1e-300;
    mean = mean > 0 ? mean * std::pow(value / mean, 1.0 / std::clamp(count / 2, 1, memory)) : value;
}

//! A jump is kept out of the errors. A surprise that goes on is none, or it would never be learned.
inline bool is_jump(bool surprising, int& in_a_row)
{
    in_a_row = surprising ? in_a_row + 1 : 0;
    return surprising && in_a_row <= 2;
}

} // namespace gr::cof
