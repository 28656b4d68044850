// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/coordinator.h"
#include "link/equation_decoder.h"

#include <pmt/pmt.h>

// The dictionaries that blocks exchange; docs/blocks.md lists their keys. A parser checks
// everything that later code relies on, and throws std::invalid_argument with the cause.

namespace gr::cof {

namespace key {
#define COF_KEY(name)                                                                              \
    inline const pmt::pmt_t& name()                                                                \
    {                                                                                              \
        static const pmt::pmt_t symbol = pmt::intern(#name);                                       \
        return symbol;                                                                             \
    }
COF_KEY(ack)
COF_KEY(active)
COF_KEY(alpha)
COF_KEY(assignment)
COF_KEY(bits)
COF_KEY(burst_length)
COF_KEY(carrier_offset)
COF_KEY(channel)
COF_KEY(classes)
COF_KEY(code_rates)
COF_KEY(coefficients)
COF_KEY(equation)
COF_KEY(failed)
COF_KEY(feedback)
COF_KEY(first_sample)
COF_KEY(frame)
COF_KEY(groups)
COF_KEY(indices)
COF_KEY(lag)
COF_KEY(level)
COF_KEY(levels)
COF_KEY(live)
COF_KEY(noise)
COF_KEY(origins)
COF_KEY(parity)
COF_KEY(code_rate)
COF_KEY(phases)
COF_KEY(plan)
COF_KEY(ramps)
COF_KEY(rate)
COF_KEY(rates)
COF_KEY(relay)
COF_KEY(report)
COF_KEY(rx_freq)
COF_KEY(rx_rate)
COF_KEY(rx_time)
COF_KEY(slot)
COF_KEY(snr_db)
COF_KEY(sounded)
COF_KEY(stale)
COF_KEY(status)
COF_KEY(strain)
COF_KEY(true_noise)
COF_KEY(unprecoded)
COF_KEY(variance)
COF_KEY(weights)
#undef COF_KEY
} // namespace key

frame_number parse_frame_number(const pmt::pmt_t& value);

//! From a frame's `level` tag, or its `plan` tag if it is bit-loaded. Other tags leave \p load as
//! it is.
void read_loading_tag(const frame_format& format, const pmt::pmt_t& key, const pmt::pmt_t& value,
                      loading& load);

//! What an `ack` says of the outer code, for a planner that waits until all users' are in.
class parity_inbox
{
public:
    void put(const pmt::pmt_t& ack);
    //! Hands on what is known of frames three back, whose acks cannot race with a sounding.
    void apply(frame_number sounded, coordinator& planner);

private:
    std::deque<std::pair<frame_number, double>> d_waiting;
};

pmt::pmt_t feedback_message(const frame_format& format, const frame_plan& plan);
frame_plan parse_feedback(const frame_format& format, const pmt::pmt_t& message);

pmt::pmt_t assignment_message(const frame_format& format, const frame_plan& plan);
frame_plan parse_assignment(const frame_format& format, const pmt::pmt_t& message);

pmt::pmt_t report_message(int relay, const reception& sounded, bool precoding);
report parse_report(const frame_format& format, const pmt::pmt_t& message);

//! The value of the `equation` tag, and the `status` message.
pmt::pmt_t equation_message(const frame_format& format, int relay, const reception& received,
                            const equation_frame& decoded, const std::vector<complex>& alphas);

//! Fills in all of \p out but its digits.
void parse_equation(const frame_format& format, const pmt::pmt_t& message, equation_frame& out);

} // namespace gr::cof
