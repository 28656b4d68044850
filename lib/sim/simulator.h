// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/channel_model.h"
#include "link/equation_frame.h"

namespace gr::cof {

//! One frame of uniform digits that anyone with the seed can make again.
void test_pattern(const frame_format& format, std::uint64_t seed, int user, frame_number frame,
                  int level, digit* out);

/*!
 * Runs frames of uniform messages through the classes that the blocks use, without a
 * scheduler. Calls may run in parallel, and equal ranges give equal results.
 */
tally simulate(const frame_format::sptr& format, const channel_model::settings& air, double snr_db,
               std::uint64_t first, std::uint64_t count);

} // namespace gr::cof
