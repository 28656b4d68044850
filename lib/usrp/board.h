// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/types.h>

#include <string>
#include <vector>

namespace gr::cof {

//! What a kind of USRP can and cannot do. docs/radios.md names the source of each figure.
struct board {
    enum class family { ideal, b2xx, x310, n210, n310 };
    static constexpr double master_clocks[] = { 100e6, 16e6, 200e6, 100e6, 125e6 }; //!< by family
    using names = std::vector<std::string>;
    struct gain_range {
        double most, step;
    };

    //! An empty name gives the ideal radio.
    static const board& named(const std::string& model);
    bool is_ideal() const { return kind == family::ideal; }
    bool is_b2xx() const { return kind == family::b2xx; }
    bool is_x310() const { return kind == family::x310; }

    //! What the board makes of a sample rate, of a frequency for its LO, and for its mixer.
    double rate_near(double wanted, double master_clock) const;
    double lo_near(double wanted) const;
    double mixer_near(double wanted, double master_clock) const;
    //! The master clock after the device is opened. Only a B2xx's can change.
    double first_master_clock() const { return master_clocks[int(kind)]; }
    //! The one that UHD gives a B2xx for a sample rate, when so many channels stream one way.
    static double automatic_master_clock(double rate, int channels);
    //! Whether both channels of one direction have one LO.
    bool shares_lo() const { return is_b2xx() || kind == family::n310; }
    bool has_one_reference_input() const { return model.find("mini") != std::string::npos; }
    //! The samples that one packet from the radio holds.
    int largest_packet() const { return kind == family::n210 ? 363 : 2040; }

    std::string model, name;
    family kind;
    names front_ends, tx_antennas, rx_antennas;
    names references; //!< of the clock, and of the time
    gain_range tx_gain, rx_gain;
    double lowest_frequency;
    int buffer = 0;          //!< samples that wait to be sent; a B2xx shares them between channels
    double full_dbm = 0;     //!< full scale at full gain, were the amplifier linear
    double noise_figure = 0; //!< in dB, at high gain
    double floor_dbfs = 0;   //!< the noise that follows the gain stages, in 1 Hz
    double leakage_dbfs = 0; //!< of the LO, while a burst is sent
    int adc_bits = 12;
};

//! Quadrature imbalance: how much of the mirror image each side adds.
constexpr double rx_image_db = -30, tx_image_db = -40;
//! A B2xx switches its amplifier on for each burst, with this time constant in seconds.
constexpr double switching_time = 50e-6;
//! What the LO leakage of a B2xx rises by, if it calibrates with a narrowed filter.
constexpr double miscalibration_db = 29;
//! The amplifier's limit, as a share of a linear one's full scale at full gain.
constexpr double saturation = 0.7;

} // namespace gr::cof
