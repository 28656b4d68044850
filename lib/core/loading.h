// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/network.h>

#include "classes.h"
#include "ldpc_code.h"
#include "outer_code.h"
#include "run_code.h"

#include <algorithm>
#include <numeric>

namespace gr::cof {

//! How a frame's subcarriers are filled. Sender and receiver must agree on it exactly.
struct loading {
    static constexpr int top_level = 12; //!< of a subcarrier
    static constexpr int rate_steps = 64, highest_code_rate = 58;
    static constexpr int most_long_parity = 126; //!< even, as a plain frame's header has half of it
    static constexpr int coded_bits = 2; //!< of a digit of the long code, and so its least level
    static constexpr int most_groups = 8;

    //! Each subcarrier's bits a symbol, where 0 is a subcarrier that is off. Empty for a fixed
    //! modulus.
    byte_string levels;
    int parity = 0;  //!< of the outer code's codewords
    int symbols = 0; //!< of a burst that ends before its frame does; 0 for all
    //! Of each group's binary code, in rate_steps. Empty for any code but the long one.
    std::vector<int> code_rates = {};
    byte_string groups = {}; //!< each subcarrier's; empty if there is one group, and no system
    std::vector<class_system> systems = {}; //!< of each group; empty if they are left to the relay

    static loading silent(int subcarriers) { return { byte_string(subcarriers) }; }

    //! Of a frame that has room for \p all.
    int used_symbols(int all) const { return symbols > 0 && symbols < all ? symbols : all; }

    //! For frame_format::code().
    int level(int subcarrier) const { return levels.empty() ? 0 : levels[subcarrier]; }
    bool is_off(int subcarrier) const { return !levels.empty() && !levels[subcarrier]; }
    int bits() const { return std::accumulate(levels.begin(), levels.end(), 0); }
    bool is_silent() const { return !levels.empty() && !bits(); }
    bool is_long() const { return !code_rates.empty(); }
    int group(int subcarrier) const { return groups.empty() ? 0 : groups[subcarrier]; }
    bool has_the_groups_of(const loading& other) const
    {
        return code_rates == other.code_rates && groups == other.groups;
    }
    bool has_the_code_of(const loading& other) const
    {
        return levels == other.levels && has_the_groups_of(other);
    }
    int subcarriers_on() const
    {
        return int(levels.size() - std::count(levels.begin(), levels.end(), 0));
    }
    int subcarriers_on(int group) const;
    //! The bits in a word of a group's binary code; 0 if it would be too short for any.
    int information(int group, int all) const;
    //! In one word of each group together.
    int information(int all) const;
    //! What the digits hold, with the outer code's parity.
    std::size_t bytes(int all) const;
    outer_code code(int all) const { return { bytes(all), parity }; }

    //! docs/formats.md has the layout. After reading, is_valid() must be asked.
    static void each_field(const loading& self, bit_writer& writer);
    static void each_field(loading& self, bit_reader& reader);
    //! All but the levels.
    static void each_code_field(loading& self, bit_reader& reader);
    byte_string compact() const;

    //! The most groups that a network's frames have.
    static int groups_for(const network& shape);
    //! The most that compact() takes, with and without the long code.
    static int longest_compact(int subcarriers, const network& shape, bool is_long_code);
    //! Whether it has code rates just if its format has the long code.
    bool suits(bool is_long_code) const { return is_silent() || is_long() == is_long_code; }
    bool is_valid(int top = top_level) const;
    //! Whether its systems name only users and slots that the network has.
    bool suits(const network& shape) const;
};

} // namespace gr::cof
