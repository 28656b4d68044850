// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "downlink.h"
#include "stations.h"

#include <utility>

namespace gr::cof {

//! An end of a bit-loaded link. Without a plan for a frame it sends only its header and its report.
class loaded_end : public end_station
{
public:
    //! The other end's packet of one frame; empty if the outer code could not correct it.
    using delivery = std::pair<frame_number, std::optional<byte_string>>;

    loaded_end(beacon_cycle cycle, int user);

    //! The bytes that a frame which is due() carries.
    std::size_t capacity(frame_number frame) const;
    timed_burst transmit(frame_number frame, const byte_string& packet);
    std::vector<delivery> take_deliveries() { return std::exchange(d_deliveries, {}); }
    //! Beacons for this end whose payload could not be corrected.
    std::uint64_t downlink_errors() const { return d_downlink_errors; }

private:
    struct sent_frame {
        equation_frame own;
        byte_string packet;
    };

    void on_note(const reception& received) override;
    std::optional<equation_frame> on_payload(const reception& received, double shift) override;
    bool has_plan(frame_number frame) const override { return plan_of(frame); }
    const frame_plan* plan_of(frame_number frame) const;
    void take(const record& found);

    coordinator d_forecaster; //!< of the downlink
    end_report d_report;
    std::deque<frame_plan> d_plans;
    std::deque<sent_frame> d_sent;
    record_reader d_readers[4]; //!< by audience
    std::vector<delivery> d_deliveries;
    std::uint64_t d_downlink_errors = 0;
};

} // namespace gr::cof
