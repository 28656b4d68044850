// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "downlink_forecast.h"
#include "equation_frame.h"
#include "plan.h"

// What a two-way relay and its ends tell each other. relay_messages.cc has the layouts.

namespace gr::cof {

//! The note in an end's control field.
struct end_report {
    explicit end_report(int subcarriers) : depths(subcarriers) {}
    //! For a beacon that comes a cycle later than the one that it was made for.
    void age();
    //! With too little \p room, neighbouring subcarriers share a depth until it fits.
    control_bytes pack(std::size_t room) const;
    static std::optional<end_report> parse(const control_bytes& bytes, int subcarriers);

    //! Quantises the downlink that the end expects, and gives it back.
    void describe(const predicted_csi& csi);
    forecast_row forecasts() const;
    int lead = 0;    //!< the end's, in samples
    int waiting = 0; //!< bytes that it has yet to send, after this cycle's
    int size = 0;    //!< the bytes that the whole report would take; pack() works it out
    //! The most parity that each hop used since the last report, as 1 + percent; 0 for no frame.
    int uplink = 0, downlink = 0;
    int peak = 0, error = 0; //!< the best subcarrier's SNR, or 0 if unknown; the forecast's error
    std::vector<int> depths; //!< how far each subcarrier is below the peak
};

//! About the size of what pack_equation() makes of a frame.
std::size_t equation_bytes(const frame_format& format, const loading& load);

//! The resource blocks of an equation that are worth forwarding, as the body of a record.
byte_string pack_equation(const frame_format& format, const equation_frame& decoded);
//! \p load is the frame's. Empty if the bytes do not fit it.
std::optional<equation_frame> unpack_equation(const frame_format& format, frame_number frame,
                                              const loading& load, const byte_string& bytes);

//! Its own inverse. It gives a burst that is mostly empty the power of any other.
byte_string scramble(frame_number frame, byte_string bytes);

} // namespace gr::cof
