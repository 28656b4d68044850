// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "forecast.h"
#include "waveform/waveform.h"

#include <optional>

namespace gr::cof {

//! The largest real or imaginary part of a ramp, which is also the range of the beacon's code.
constexpr float steepest_ramp = 0.3f;

struct subcarrier_plan {
    std::optional<int> level; //!< 0 is a fixed modulus; empty is a subcarrier that is off
    phase_indices indices{};  //!< the weights' places in the codebook
    //! The second user's weight is i times the codebook's, whose phases span only 90 degrees.
    bool has_quarter_turn = false;
    std::array<sample, max_users> weights{};
    //! The share by which each weight changes, from the middle of the payload to its end.
    std::array<sample, max_users> ramps{};
    double rate = 0;            //!< the computation rate that is expected
    double backhaul = INFINITY; //!< the most bits a symbol that can be passed on
};

//! All that is decided about one frame. Feedback, assignments and beacons each carry a part.
struct frame_plan {
    //! Without precoding, and with no equation wanted. The subcarriers of a bit-loaded frame are
    //! off.
    explicit frame_plan(const frame_format& format, frame_number number = 0);

    void precode(const frame_format& format, int subcarrier, const phase_indices& indices);
    //! Turns all of one user's weights.
    void rotate(int user, double radians);

    loading load(const frame_format& format) const;
    void set_load(const loading& load);

    //! One user's payload, whose \p payload has the levels of \p load. A null one has no pilots.
    void write_payload(const frame_format& format, int user, const loading& load,
                       const sample* payload, sample* out, const control_bytes& control = {},
                       const burst_shape* shape = nullptr) const;

    frame_number frame, sounded; //!< the frame that it is for, and the one that it was made from
    std::vector<subcarrier_plan> subcarriers;
    std::vector<sinr_forecast> forecasts; //!< for each subcarrier of a frame with an outer code
    loading coding;                       //!< its loading, but for the levels
    std::vector<class_system> systems;    //!< of each group of the long code on OFDM
    std::vector<coefficients>
        equations;       //!< for each subcarrier and relay: one of its class, or zero
    user_set active = 0; //!< the users in those equations
    double rate = 0;     //!< the smallest computation rate, averaged over the subcarriers
    bool stale = false;  //!< feedback has not been lasting, so there is no precoding
    bool ramped = false, custom = false; //!< some weight moves; the weights are not the codebook's
};

} // namespace gr::cof
