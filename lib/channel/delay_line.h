// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/impairments.h>

#include <vector>

namespace gr::cof {

//! The statistics of a tapped delay line: a standard profile, or the exponential one of `spread`.
struct delay_line {
    struct tap {
        double delay, power; //!< in samples, and as a share of all
    };
    //! No tap is later than so many samples.
    static constexpr int longest = 256;

    //! Refuses settings that contradict each other.
    explicit delay_line(const impairments& settings);

    //! The Doppler shift, in radians a sample, above which lies this \p share of a tap's power.
    double shift_above(double share) const;
    //! The angle from an array's broadside below which lies this \p share of a tap's power.
    double angle(std::size_t tap, double share) const;

    //! The delay of the last tap, in whole samples.
    int span() const;
    //! Refuses a Rician factor for a profile that has a line of sight of its own.
    void check_rician(double factor) const;

    std::vector<tap> taps;
    double doppler = 0;             //!< f_d, in radians a sample
    bool is_bell = false;           //!< TGn's Doppler spectrum; otherwise it is Clarke's
    bool has_clusters = false;      //!< TGn D's; otherwise rays come from all sides, as for Clarke
    bool has_line_of_sight = false; //!< the first tap does not fade
};

} // namespace gr::cof
