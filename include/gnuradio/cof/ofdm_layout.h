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
    int note_bytes = 0;          //!< what each user's header carries for the layers above
    bool downlink = false;       //!< a relay's burst, whose training differs from the users'
    //! A level for each carrier. The body begins with a control field, which takes the note.
    bool loaded = false;
    unsigned version = 1; //!< which the header states
};

} // namespace gr::cof
