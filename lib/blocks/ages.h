// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

namespace gr::cof {

//! How many frames after their soundings the plans were used.
class feedback_ages
{
public:
    void note(int frames)
    {
        ++d_counts[std::clamp(frames, 0, int(d_counts.size()) - 1)];
        ++d_total;
    }

    //! 0 before the first.
    int median() const
    {
        int age = 0;
        for (std::uint64_t below = d_counts[0]; 2 * below < d_total;)
            below += d_counts[++age];
        return age;
    }

private:
    std::array<std::uint64_t, 1024> d_counts{};
    std::uint64_t d_total = 0;
};

} // namespace gr::cof
