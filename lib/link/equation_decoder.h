// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coordinator.h"
#include "equation_frame.h"

namespace gr::cof {

//! A relay's work on a payload: choose each cell's equation from the pilots, and decode it.
class equation_decoder
{
public:
    equation_decoder(frame_format::sptr format, int relay);

    //! Without \p assigned, the relay takes its own best equation.
    const equation_frame& decode(const reception& received, const frame_plan* assigned);

    //! Whether the last frame was dropped because its users state different moduli.
    bool mismatched() const { return d_mismatched; }
    //! The scale of each cell of the last frame.
    const std::vector<complex>& alphas() const { return d_alphas; }

    //! The last frame's scaled points, in lattice units.
    void scaled_points(const reception& received, sample* out) const;

private:
    void decode_run(const reception& received, const frame_plan* assigned, int first, int count);

    frame_format::sptr d_format;
    int d_relay;
    bool d_mismatched = false;
    planner d_planner;
    equation_frame d_result;
    std::vector<complex> d_alphas;
};

} // namespace gr::cof
