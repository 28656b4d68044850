// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/frame_format.h>

#include "core/loading.h"

// A frame's payload as bytes under the outer code, as digits, and as symbols.

namespace gr::cof {

//! The loading of a frame for which nothing was said.
inline loading first_loading(const frame_format& format)
{
    constexpr int cautious_code_rate = loading::rate_steps / 3;
    if (format.has_long_code() && !format.bit_loaded())
        return { { std::uint8_t(format.first_level()) }, 0, 0, { cautious_code_rate } };
    return { byte_string(format.mcs() ? format.subcarriers() : 0, !format.bit_loaded()) };
}

//! The symbols of a resource block that a burst fills.
inline int used_length(const frame_format& format, const loading& load, int rb)
{
    const int length = format.rb_length(), before = rb % format.segments() * length;
    return std::clamp(load.used_symbols(format.symbols()) - before, 0, length);
}

//! Subcarriers that are off get zeros.
void encode_payload(const frame_format& format, const loading& load, int user, frame_number frame,
                    const digit* digits, sample* out);

//! Digits of one \p level as bits: all of each, or of the long code's only the upper part.
void read_uncoded(const loading& load, int level, bit_reader& reader, digit* digits, int count);
void write_uncoded(const loading& load, int level, const digit* digits, int count,
                   bit_writer& writer);

//! The outer code's bytes fill subcarrier after subcarrier, lowest bit first. With the long code,
//! they first fill the information of each group's two words, and then the digits' upper parts.
void protect(const frame_format& format, const loading& load, const byte_string& data, digit* out);
//! \p rbs says what is thought of each resource block; empty if all are sound.
recovery recover(const frame_format& format, const loading& load, const digit* digits,
                 const std::vector<erasure>& rbs = {});

//! Bytes that anyone with the seed can make again.
byte_string test_bytes(std::uint64_t seed, int user, frame_number frame, std::size_t count);
//! One frame of uniform digits of that kind. With an outer code, those bytes under it.
void test_pattern(const frame_format& format, std::uint64_t seed, int user, frame_number frame,
                  const loading& load, digit* out);

} // namespace gr::cof
