// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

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
    //! No parity is this. It says that the parity and a code rate follow.
    static constexpr int has_code_rate = 255;

    //! Each subcarrier's bits a symbol, where 0 is a subcarrier that is off. Empty for a fixed
    //! modulus.
    byte_string levels;
    int parity = 0;    //!< of the outer code's codewords
    int symbols = 0;   //!< of a burst that ends before its frame does; 0 for all
    int code_rate = 0; //!< of the long code's binary code, in rate_steps; 0 for any other code

    static loading silent(int subcarriers) { return { byte_string(subcarriers) }; }

    //! Of a frame that has room for \p all.
    int used_symbols(int all) const { return symbols > 0 && symbols < all ? symbols : all; }

    //! For frame_format::code().
    int level(int subcarrier) const { return levels.empty() ? 0 : levels[subcarrier]; }
    bool is_off(int subcarrier) const { return !levels.empty() && !levels[subcarrier]; }
    int bits() const { return std::accumulate(levels.begin(), levels.end(), 0); }
    bool is_silent() const { return !levels.empty() && !bits(); }
    bool has_the_code_of(const loading& other) const
    {
        return levels == other.levels && code_rate == other.code_rate;
    }
    int subcarriers_on() const
    {
        return int(levels.size() - std::count(levels.begin(), levels.end(), 0));
    }
    //! The bits in a word of the long code's binary code; 0 if it would be too short for any.
    int information(int all) const
    {
        const int count = subcarriers_on() * used_symbols(all) * code_rate / rate_steps;
        return count < ldpc_code::least_information ? 0 : count;
    }
    //! What the digits hold, with the outer code's parity.
    std::size_t bytes(int all) const
    {
        if (!code_rate)
            return std::size_t(bits()) * used_symbols(all) / 8;
        const std::size_t upper = bits() - coded_bits * subcarriers_on(), coded = information(all);
        return coded ? (upper * used_symbols(all) + coded_bits * coded) / 8 : 0;
    }
    outer_code code(int all) const { return { bytes(all), parity }; }

    //! For a bit_writer or a bit_reader, after which is_valid() must be asked.
    template <typename Self, typename Field>
    static void each_field(Self& self, Field& field)
    {
        each_code_field(self, field);
        code_row(field, self.levels, 4);
    }
    template <typename Self, typename Field>
    static void each_code_field(Self& self, Field& field)
    {
        int first = self.code_rate ? has_code_rate : self.parity;
        field(first, 8);
        if (first == has_code_rate) {
            field(self.parity, 8);
            field(self.code_rate, 8);
        } else if constexpr (!std::is_const_v<Self>) {
            self.parity = first;
            self.code_rate = 0;
        }
    }
    byte_string compact() const
    {
        bit_writer writer;
        each_field(*this, writer);
        return writer.finish();
    }
    //! The most that compact() takes.
    static int longest_compact(int subcarriers) { return 4 + subcarriers / 2; }

    //! Whether it has a code rate just if its format has the long code.
    bool suits(bool is_long_code) const { return is_silent() || (code_rate > 0) == is_long_code; }
    bool is_valid(int top = top_level) const
    {
        const auto fits = [&](int k) { return k <= top && !(code_rate && k == 1); };
        return parity >= 0 && parity <= outer_code::most_parity && code_rate >= 0 &&
               code_rate <= highest_code_rate && std::all_of(levels.begin(), levels.end(), fits);
    }
};

} // namespace gr::cof
