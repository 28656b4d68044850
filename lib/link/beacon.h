// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "equation_frame.h"
#include "plan.h"

#include <optional>

namespace gr::cof {

//! How an end sends one burst, so that it arrives in time and in tune. All are in its own samples.
struct precorrection {
    double start;
    double step;             //!< samples of the burst for each of its own
    double phase, frequency; //!< of the carrier, at the start
};

//! What the relay tells all users, once a cycle. Nothing in it depends on an earlier one.
struct beacon {
    static constexpr float max_timing = 1e5f; //!< the largest timing advance, in samples

    //! It asks for no payload.
    explicit beacon(const frame_format& uplink)
        : plan(uplink), second(loading::silent(uplink.subcarriers()))
    {
        plan.set_load(second);
    }

    frame_plan plan;              //!< of which it carries the precoders and the loading
    bool multiple_access = false; //!< all users send in one slot; otherwise it is TDMA
    std::array<float, max_users> timing_advances{}; //!< samples
    std::array<int, max_users> back_offs{};         //!< of each user's power, in dB
    bool ranged = false;       //!< every user's delay is known, so all send their headers together
    bool predicts = false;     //!< the users are to predict the downlink
    bool wanders = false;      //!< their carriers do, so they are to correct by this beacon
    user_set destinations = 0; //!< the ends that the payload is for
    //! The second user's, if it has a slot of its own or levels of its own; otherwise it is silent.
    loading second;
    int report_bytes = 0; //!< the size of each user's control field
    int forwarded = 0;    //!< samples of an earlier uplink that follow the beacon, amplified

    // The cycle, in the relay's samples.
    std::uint32_t time = 0; //!< of this beacon's start, modulo 2^32
    int ahead = 0;          //!< cycles from this one to the plan's
    int offset = 0;         //!< from this beacon's start to the plan's slot; 0 if there is no plan
    int second_offset = 0;  //!< from that slot to the second user's own; 0 if it has none
    int repeat = 0;         //!< the slot comes again with this period; 0 if it does not
    int horizon = 0;        //!< from that slot to the payload that the users' reports are for
};

/*!
 * The bursts of a cycle, which the relay times: its beacon, and then the users' slot or slots.
 *
 * A beacon is a bit-loaded burst of one user, whatever the uplink's modulus is. Its control field
 * states the cycle (beacon_codec.cc), and its payload has what the relay forwards.
 */
class beacon_cycle
{
public:
    //! \p downlink_code is the uplink's lattice with the modulus 1+i.
    beacon_cycle(frame_format::sptr uplink, lattice_code::sptr downlink_code, double frequency,
                 double sample_rate);

    const frame_format::sptr& uplink() const { return d_uplink; }
    const frame_format::sptr& downlink() const { return d_downlink; }
    double sample_rate() const { return d_sample_rate; }

    //! A clock that is one sample ahead has a carrier that is so many radians ahead.
    double carrier_radians() const { return d_carrier_radians; }

    control_bytes pack(const beacon& message) const;

    //! Empty if a value is out of range.
    std::optional<beacon> parse(const reception& heard) const;

    //! Whether a beacon is laid out as another release does it.
    static bool is_of_another_release(const reception& heard);

    //! The relay's burst. \p digits is null for pilots alone.
    std::vector<sample> downlink_burst(frame_number cycle, const beacon& message,
                                       const loading& load, const digit* digits) const;

    //! An end's burst, from the sample floor(correction.start). \p digits may be null.
    std::vector<sample> uplink_burst(int user, const frame_plan& plan, const digit* digits,
                                     const control_bytes& control, const precorrection& correction,
                                     const burst_shape& shape) const;

private:
    frame_format::sptr d_uplink, d_downlink;
    double d_sample_rate, d_carrier_radians;
};

} // namespace gr::cof
