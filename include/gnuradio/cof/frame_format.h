// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/codebook.h>
#include <gnuradio/cof/lattice_code.h>
#include <gnuradio/cof/network.h>
#include <gnuradio/cof/ofdm_layout.h>

namespace gr::cof {

class mcs_table;
class waveform;

//! Frames are numbered modulo 2^32.
using frame_number = std::uint32_t;

//! How far \p a is ahead of \p b, across the wrap; negative when it is behind.
constexpr std::int32_t frames_ahead(frame_number a, frame_number b) { return std::int32_t(a - b); }

/*!
 * \brief All that the nodes of a link must agree on. Immutable.
 *
 * A frame's payload is cut into subcarriers of equal length, each with its own precoder. A frame
 * of plain symbols counts as one subcarrier. A subcarrier is cut in time into segments. One segment
 * of one subcarrier is a resource block (rb), which has its own equations.
 */
class COF_API frame_format
{
public:
    using sptr = std::shared_ptr<frame_format>;
    static constexpr int max_length = 1 << 20;

    //! Plain symbols: \p sounding, then \p pilots precoded like the \p length of payload.
    //! If \p adaptive, the feedback names each frame's modulus, and that of \p code must be 1+i.
    static sptr make(lattice_code::sptr code, codebook::sptr book, network shape, int length,
                     int sounding, int pilots, bool adaptive = false);

    static sptr make(lattice_code::sptr code, codebook::sptr book, network shape,
                     const ofdm_layout& layout);
    frame_format(lattice_code::sptr code, codebook::sptr book, network shape,
                 std::shared_ptr<const waveform> wave, bool adaptive = false);

    const lattice_code::sptr& code(int level = 0) const;
    //! The modulation and coding table; null unless the modulus is adaptive.
    const mcs_table* mcs() const { return d_mcs.get(); }
    //! Whether each subcarrier has a level of its own, under an outer code.
    bool bit_loaded() const { return d_mcs && subcarriers() > 1; }
    //! The level of a frame for which nothing was said.
    int first_level() const { return d_has_long_code ? 2 : d_mcs ? 1 : 0; }
    //! Whether an LDPC code spans each frame.
    bool has_long_code() const { return d_has_long_code; }
    //! Whether a frame's digits are made of bytes under a Reed-Solomon code.
    bool has_outer_code() const { return bit_loaded() || d_has_long_code; }
    const codebook::sptr& book() const { return d_codebook; }
    const network& shape() const { return d_network; }
    const waveform& wave() const { return *d_waveform; }
    bool is(topology kind) const { return d_network.kind() == kind; }
    int users() const { return d_network.users; }
    int relays() const { return d_network.relays; }
    int antennas() const { return d_network.antennas; }
    int rows() const { return d_network.rows(); }
    //! The users whose payload a frame may have.
    user_set senders(frame_number frame) const
    {
        return d_network.scheme == access_scheme::tdma ? 1u << frame % users() : all_users(users());
    }

    int subcarriers() const;
    int symbols() const; //!< of payload, on each subcarrier
    int segments() const;
    int rbs() const { return subcarriers() * segments(); }
    int rb_length() const { return symbols() / segments(); }

    //! Payload symbols, codewords and samples in a frame.
    int length() const { return subcarriers() * symbols(); }
    int codewords() const { return length() / d_code->dimension(); }
    int samples() const;

    //! The position of a frame's first codeword, which selects its dither.
    std::uint64_t position(frame_number frame) const { return std::uint64_t(frame) * codewords(); }

private:
    lattice_code::sptr d_code;
    codebook::sptr d_codebook;
    network d_network;
    std::shared_ptr<const waveform> d_waveform;
    std::shared_ptr<const mcs_table> d_mcs;
    bool d_has_long_code = false;
};

} // namespace gr::cof
