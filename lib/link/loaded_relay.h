// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "downlink.h"
#include "stations.h"

namespace gr::cof {

/*!
 * A relay that loads both hops, for whichever scheme.
 *
 * It sends on an equation as it is, errors and all, for the ends' outer code to correct. A single
 * user's packet it decodes first. It asks for no more than the downlink can take, and it has the
 * users take turns while that promises more than sending together does.
 */
class loaded_relay : public relay_station
{
public:
    loaded_relay(beacon_cycle cycle, frame_number first, scheme way, bool predicts);
    void set_prediction(bool on) override;

private:
    struct end {
        explicit end(int subcarriers) : forecasts(subcarriers) {}
        std::vector<sinr_forecast> forecasts;
        outer_loop downlink;
        int ahead = 0;
    };

    void on_note(const reception& received) override;
    std::optional<equation_frame> on_payload(const reception& received, double shift) override;
    void compose(frame_number number, double lead, sample* out) override;
    coordinator& planner_of(user_set users);
    loading load_downlink(user_set audience, byte_limit limit = {}, bool* is_full = nullptr) const;
    byte_limit room_for(user_set audience, bool with_parity) const;
    double net_bytes(const frame_plan& plan) const;
    void plan_uplink(frame_number frame);
    void pair_packets();

    std::vector<end> d_ends;
    std::optional<coordinator> d_second; //!< plans the second slot, whose sounding is its own
    record_queue d_queues[4];            //!< by audience
    std::size_t d_capacities[4] = {};
    double d_bytes_together = 0, d_bytes_in_turns = 0; //!< running means, for a cycle
    bool d_prefers_turns = false, d_can_predict;
    frame_number d_unpaired = 0;
    byte_string d_packets[2]; //!< of that frame, for their XOR
};

} // namespace gr::cof
