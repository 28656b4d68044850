// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stations.h"

// With a fixed modulus, the relay sends its equation on with the same code as it came in.

namespace gr::cof {

class fixed_relay : public relay_station
{
public:
    fixed_relay(beacon_cycle cycle, frame_number first, scheme way, bool predicts)
        : relay_station(std::move(cycle), first, way, predicts)
    {
    }

private:
    void on_note(const reception& received) override;
    std::optional<equation_frame> on_payload(const reception& received, double shift) override;
    void compose(frame_number number, double lead, sample* out) override;

    int d_age = 1; //!< cycles from a sounding to its use, if the ends' lead is ours
    bool d_all_heard = false;
    std::deque<equation_frame> d_queue;
};

class fixed_end : public end_station
{
public:
    fixed_end(beacon_cycle cycle, int user);
    //! The burst of a frame that is due().
    timed_burst transmit(frame_number frame, const digit* digits) const;

private:
    void on_note(const reception& received) override;
    std::optional<equation_frame> on_payload(const reception& received, double shift) override;
    bool has_plan(frame_number frame) const override { return d_answerable == frame; }

    std::optional<frame_number> d_answerable;
};

} // namespace gr::cof
