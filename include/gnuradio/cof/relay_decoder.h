// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/cof/frame_format.h>

namespace gr::cof {

/*!
 * \brief Decodes an integer combination of the users' frames.
 *
 * Output 0 has the equation's digits, with an `equation` tag on each frame. The optional
 * output 1 has the scaled points. There is an input for each antenna, and a relay that decodes
 * a full set has an output for each equation before that of the points. A lone relay searches the
 * codebook and sends `feedback`; one of several sends a `report` to the coordinator, and obeys its
 * `assignment`.
 */
class COF_API relay_decoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<relay_decoder>;

    //! With \p perfect_csi, the noise level comes from the channel's `true_noise` tags.
    static sptr make(frame_format::sptr frame, int relay, policy timing, double timeout,
                     bool perfect_csi);

    //! Switched off, a lone relay feeds back the precoder that changes nothing.
    virtual void set_precoding(bool on) = 0;

    virtual std::map<std::string, std::uint64_t> counters() const = 0;
};

} // namespace gr::cof
