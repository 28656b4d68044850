// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/impairments.h>

#include <vector>

namespace gr::cof {

//! What a simulated channel does to the users' signals.
struct channel_settings {
    //! Shape (frames, subcarriers, antennas of all relays, users), used in order and cycling.
    //! Empty: Rayleigh.
    std::vector<sample> gains;
    int subcarriers = 1;

    std::uint64_t seed = 0;

    //! Leaves sounding and pilots free of noise, so that a relay measures the true channel.
    bool perfect_csi = false;
    impairments faults; //!< for OFDM
    //! For the simulator: the age in seconds of the sounding that chooses the precoder.
    double feedback_delay = 0;
    //! For the simulator: the planner predicts the channel, which then lasts for many frames.
    bool predicts = false;
    std::vector<double> path_gains; //!< each user's mean amplitude; empty for 1
    double rician = 0;              //!< the direct path's power over that of the scattered ones
};

} // namespace gr::cof
