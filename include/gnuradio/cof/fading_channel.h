// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/cof/channel_settings.h>
#include <gnuradio/cof/frame_format.h>

namespace gr::cof {

/*!
 * \brief The multiple-access channel: an input for each user, an output for each relay.
 *
 * A user whose stream has ended is silent. The block ends when all have.
 */
class COF_API fading_channel : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<fading_channel>;
    static sptr make(frame_format::sptr frame, double snr_db, const channel_settings& settings);

    //! Takes effect from the next frame.
    virtual void set_snr_db(double snr_db) = 0;
    virtual double snr_db() const = 0;

    //! Replaces one fixed matrix of the shape (antennas of all relays, users), from the next frame.
    virtual void set_gains(const std::vector<sample>& gains) = 0;
};

} // namespace gr::cof
