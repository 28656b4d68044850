// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/types.h>

#include <optional>
#include <string>
#include <vector>

namespace gr::cof {

//! What real radios and real rooms do to a signal.
struct COF_API impairments {
    double frequency = 915e6, sample_rate = 1e6;
    std::vector<double> delay; //!< each user's, in samples; empty for none
    std::vector<double> ppm;   //!< each user's oscillator error against the relays'
    double spread = 0;         //!< the time constant of the echoes' power, in samples
    double doppler = 0;        //!< the largest Doppler shift, in Hz
    double phase_noise = 0;    //!< the receiver's linewidth, in Hz
    complex dc;                //!< added at the receiver
    double clip = 0;           //!< the converter's full scale on each axis; 0 for no limit
    int adc_bits = 0;          //!< 0 for no quantisation

    std::string profile; //!< tgn-a to tgn-f, or tdl-a to tdl-e, in place of spread; empty for none
    std::optional<double> speed;           //!< in km/h, in place of doppler; a profile has its own
    std::optional<double> delay_spread;    //!< the rms of a TDL profile, in seconds
    std::string clock = "ideal";           //!< each radio's oscillator: ideal, ocxo, gpsdo or tcxo
    std::optional<double> antenna_spacing; //!< of one radio's antennas, in wavelengths

    void validate() const;
};

} // namespace gr::cof
