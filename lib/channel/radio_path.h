// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "multipath.h"
#include "oscillator.h"

#include <functional>
#include <optional>
#include <string>

namespace gr::cof {

//! What a receiver must know of one transmitting or receiving channel of a radio.
struct antenna {
    //! Makes it that \p channel of a radio. Its antennas stand in a row.
    void assign(const std::string& serial, std::uint64_t channel, const impairments& faults);

    std::uint64_t identity = 0; //!< 0 marks a free place
    std::uint64_t radio = 0;    //!< the same for all its antennas
    double place = 0;           //!< from the first of those, in wavelengths
    oscillator clock;
    double rate = 1e6, frequency = 0, phase = 0, gain = 1;
    double delay = 0; //!< the pipeline's, in seconds
    double mixer = 0; //!< how far the digital mixer takes the frequency from the LO's
    double loss = -1; //!< a model's path loss in dB, where gain makes full scale 0 dBm; else -1
    bool is_cabled = false; //!< its paths are all alike, but for so many metres of cable
    double cable = 0;
    bool droops = false; //!< only a CIC filter lies between its converter and its samples
};

//! The rms of our own bursts, as a share of full scale. An SNR is that of such a burst over a path
//! of unit mean gain, against the noise in the whole sampled band.
constexpr double nominal_rms = 0.17;

std::uint64_t digest(const std::string& name);

//! The way from one antenna to another: two oscillators, two pipelines and the multipath between.
//! The simulated medium and the virtual USRP both hear through it.
class radio_path
{
public:
    //! Copies so many of the sender's samples, from one of its own numbers. False for silence.
    using reader = std::function<bool(std::int64_t, sample*, std::size_t)>;

    //! The same for the same seed and antennas, whichever of them sends, so that it is reciprocal
    //! and outlasts a restart. It fades with the K factor \p rician, or without one has a fixed
    //! gain from 0.7 to 1. \p delay is in samples.
    radio_path(std::uint64_t seed, const antenna& from, const antenna& to,
               const impairments& faults, std::optional<double> rician, double delay = 0);
    radio_path(multipath taps, double delay) : d_taps(std::move(taps)), d_delay(delay) {}

    //! Adds what \p to hears of \p from, starting at its own sample \p first.
    void add(const antenna& from, const antenna& to, double gain, const reader& read,
             std::int64_t first, sample* out, int count) const;

    //! It reads so many samples past those that it adds, and before the last tap's.
    static constexpr int margin = 2 * resample_reach;

private:
    multipath d_taps;
    double d_delay;
};

} // namespace gr::cof
