// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/frame_format.h>
#include <gnuradio/sync_block.h>

namespace gr::cof {

//! \brief Maps digits (shorts) to unit-power lattice codewords, one symbol for each digit.
class COF_API lattice_encoder : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<lattice_encoder>;
    static sptr make(frame_format::sptr frame, int user = 0);
};

//! \brief Maps one user's codewords, at unit gain and with noise, back to digits.
class COF_API lattice_decoder : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<lattice_decoder>;
    static sptr make(frame_format::sptr frame, int user = 0);
};

} // namespace gr::cof
