// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/channel_model.h"
#include "link/coordinator.h"
#include "link/tally.h"

#include <functional>

namespace gr::cof {

//! Takes a batch of channels, and returns a weight for each subcarrier and user of each in turn.
using precoder_function = std::function<std::vector<complex>(const std::vector<predicted_csi>&)>;

//! A researcher's own functions, of which all but the poll may be empty.
struct own_functions {
    predictor_function predictor;
    precoder_function precoder;
    loader_function loader;
    std::function<void()> poll; //!< called several times a second; it may throw to end the run
};

//! What became of each frame, frame after frame.
struct frame_records {
    std::vector<double> rates, good_bits;
    std::vector<std::int64_t> errors;
    std::vector<std::uint8_t> lost;
    //! For each subcarrier, and then each equation, or nothing, or each antenna; and each user.
    std::vector<sample> coefficients, weights, gains;
};

/*!
 * Runs frames of uniform messages through the classes that the blocks use, without a
 * scheduler. Calls may run in parallel, and equal ranges give equal results. What learns from
 * frame to frame starts afresh with each call.
 */
tally simulate(const frame_format::sptr& format, const channel_model::settings& air, double snr_db,
               std::uint64_t first, std::uint64_t count, const own_functions& own,
               frame_records* records);

} // namespace gr::cof
