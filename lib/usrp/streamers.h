// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <uhd/stream.hpp>
#include <uhd/types/metadata.hpp>

namespace uhd::rfnoc {
struct action_info;
}

// The methods that later UHD requires of a streamer: actions from 4.8, and stream information
// from 4.11. They are not marked as overrides, so that they suit every version.

namespace gr::cof {

struct receive_streamer : uhd::rx_streamer {
    void post_input_action(const std::shared_ptr<uhd::rfnoc::action_info>&, std::size_t) {}
    uhd::device_addr_t get_stream_info(std::size_t) const { return {}; }
};

struct transmit_streamer : uhd::tx_streamer {
    void post_output_action(const std::shared_ptr<uhd::rfnoc::action_info>&, std::size_t) {}
    uhd::device_addr_t get_stream_info(std::size_t) const { return {}; }
};

} // namespace gr::cof
