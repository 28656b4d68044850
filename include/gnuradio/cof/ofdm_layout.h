// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::cof {

//! The shape of an OFDM burst. docs/formats.md has the order of its symbols.
struct ofdm_layout {
    int fft = 64;
    int prefix = 16;
    int carriers = 48;           //!< half on each side of an empty DC carrier
    int symbols = 144;           //!< OFDM symbols of payload
    int segment = 24;            //!< payload symbols between blocks of pilots
    int padding = 2;             //!< silent symbols before the burst
    std::uint32_t signature = 0; //!< a digest of the link's settings, which the header carries
    bool downlink = false;       //!< a relay's burst, whose training differs from the users'
    bool loaded = false;         //!< each carrier has a level, which a control field states
};

} // namespace gr::cof
