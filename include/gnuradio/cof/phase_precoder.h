// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/cof/frame_format.h>

namespace gr::cof {

/*!
 * \brief Builds one user's frames: the sounding, then pilots and payload turned by the
 * phase that the `feedback` input names for the frame.
 */
class COF_API phase_precoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<phase_precoder>;

    //! \p timeout is how many seconds policy::wait holds a payload for its feedback.
    static sptr make(frame_format::sptr frame, int user, policy timing, double timeout);

    virtual std::map<std::string, std::uint64_t> counters() const = 0;
};

} // namespace gr::cof
