// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/channel_settings.h>

#include "link/tally.h"

namespace gr::cof {

/*!
 * A relay and its ends as they are on radios, each with its own oscillator, and with a channel of
 * its own each way. They start cold, and \p count cycles are counted once they have settled. The
 * goodput of a bit-loaded two-way link is what reaches the other end. \p episode selects the channels.
 */
tally simulate_beacon(const frame_format::sptr& format, const channel_settings& air, double snr_db,
                      std::uint64_t episode, std::uint64_t count);

} // namespace gr::cof
