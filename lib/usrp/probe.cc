// SPDX-License-Identifier: GPL-3.0-or-later
// Compiled at configure time: whether this UHD asks for just the methods that the plug-in has.
#include "streamers.h"

#include <uhd/device.hpp>

struct receiver : gr::cof::receive_streamer {
    size_t get_num_channels() const override;
    size_t get_max_num_samps() const override;
    void issue_stream_cmd(const uhd::stream_cmd_t&) override;
    size_t recv(const buffs_type&, size_t, uhd::rx_metadata_t&, double, bool) override;
} rx;

struct transmitter : gr::cof::transmit_streamer {
    size_t get_num_channels() const override;
    size_t get_max_num_samps() const override;
    bool recv_async_msg(uhd::async_metadata_t&, double) override;
    size_t send(const buffs_type&, size_t, const uhd::tx_metadata_t&, double) override;
} tx;

struct radio : uhd::device {
    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t&) override;
    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t&) override;
    bool recv_async_msg(uhd::async_metadata_t&, double) override;
} device;
