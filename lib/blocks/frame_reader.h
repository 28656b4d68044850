// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/equation_frame.h"

#include <gnuradio/block.h>

namespace gr::cof {

/*!
 * Cuts one of a block's digit inputs into frames.
 *
 * A tag starts a frame: `equation` on a relay's stream, `frame` on a user's. Where it is
 * missing, the frame follows the last one by count; a relay's is then without equation.
 */
class frame_reader
{
public:
    //! \p user is the sender of the stream, or negative for a relay's.
    frame_reader(frame_format::sptr format, int port, int user);

    //! Consumes from the \p available items, until \p most frames are complete.
    std::vector<equation_frame> read(gr::block& block, const digit* in, std::size_t available,
                                     std::size_t most);

    //! Tags that were missing, doubled, misplaced or malformed.
    std::uint64_t bad_tags() const { return d_bad_tags; }

    //! How many frames of a relay's stream have begun, if none of them had a tag; else 0.
    std::uint64_t untagged() const { return d_tagged ? 0 : d_bad_tags; }

private:
    void begin(const gr::tag_t* tag);
    void read_level(gr::block& block, std::uint64_t offset);

    frame_format::sptr d_format;
    int d_port, d_user;
    equation_frame d_frame;
    frame_number d_next = 0;
    bool d_tagged = false;
    std::size_t d_filled = 0;
    std::uint64_t d_bad_tags = 0;
};

} // namespace gr::cof
