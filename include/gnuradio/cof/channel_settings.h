// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/impairments.h>

#include <memory>
#include <vector>

namespace gr::cof {

//! A measured channel that moves: for each link, the gains of taps a sample apart at each time.
struct COF_API measured_taps {
    std::vector<double> times; //!< in seconds, rising from 0
    int taps = 1;
    std::vector<sample> gains; //!< shape (links, times, taps); links are (antennas, users)

    //! Throws std::invalid_argument unless the times and the shape are as above.
    void validate() const;
    std::size_t links() const { return gains.size() / times.size() / taps; }
};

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
    std::vector<sample> earlier; //!< for plain symbols: the gains as that sounding meets them
    //! For the simulator: the planner predicts the channel, which then lasts for many frames.
    bool predicts = false;
    //! For the simulator: the bits a symbol that each relay can pass to the destination.
    double backhaul = INFINITY;
    //! For the simulator: the probability that a bit of feedback is wrong, and that a user misses
    //! all of it, and whether a relay of plain symbols decodes as if neither had happened.
    double feedback_errors = 0, feedback_loss = 0;
    bool trusts_feedback = false;
    int frames_held = 1; //!< random fading lasts for so many frames
    //! The mean amplitude of each user, or of each antenna and user; empty for 1.
    std::vector<double> path_gains;
    double rician = 0; //!< the direct path's power over that of the scattered ones
    //! For OFDM, in place of gains and of the faults' multipath; or null.
    std::shared_ptr<const measured_taps> measured;
};

} // namespace gr::cof
