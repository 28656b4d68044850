// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/ofdm_layout.h>

#include "control_field.h"
#include "ofdm_header.h"
#include "waveform.h"

namespace gr::cof {

/*!
 * An OFDM burst. A delay between users only turns the gains of its subcarriers.
 *
 * Header: padding, two periodic symbols, sounding, header, sounding, one silent symbol.
 * Payload: pilots, then a segment of payload and pilots in turn, then one silent symbol.
 *
 * That is version 1. Bit-loaded frames and the nodes of a beacon link send version 3, in which a
 * shape and a control field take the place of the header's silent symbol.
 *
 * All but the payload is sent in blocks of symbols, over which user l repeats a row of
 * values while turning by 2 pi l / size a symbol. That keeps the users orthogonal.
 */
class ofdm_waveform : public waveform
{
public:
    static constexpr int sync_symbols = 2;

    //! The sizes are of a whole bit-loaded frame's control field, and of a stored burst's
    //! (version2.h).
    ofdm_waveform(int users, const ofdm_layout& layout, int loading_bytes, int version2_bytes);

    const ofdm_layout& layout() const { return d_layout; }
    const header_code& header() const { return d_header; }

    int users() const { return d_users; }
    int symbol_length() const { return d_layout.fft + d_layout.prefix; }
    int sync_period() const { return d_layout.fft / 4; }
    //! A subcarrier's distance from DC, and its place in the transform.
    int subcarrier_offset(int subcarrier) const
    {
        return subcarrier - d_layout.carriers / 2 + (subcarrier >= d_layout.carriers / 2);
    }
    int bin(int subcarrier) const
    {
        return subcarrier_offset(subcarrier) +
               (subcarrier_offset(subcarrier) < 0 ? d_layout.fft : 0);
    }

    // Symbols are counted from the first sounding symbol.
    int header_symbols() const { return (d_header.rows() + 2) * d_users; }
    //! That of a whole frame as it is sent, of a burst that has no shape, and of one that has.
    const burst_geometry& geometry() const { return d_geometry; }
    const burst_geometry& unshaped_geometry() const { return d_unshaped; }
    burst_geometry geometry(const burst_shape& shape) const;
    //! The samples of a burst, with its padding and the silent symbol that follows it.
    int samples(const burst_geometry& burst) const
    {
        return preamble() + (burst.end() + 1) * symbol_length();
    }
    //! The samples of a slot that come before the first sounding symbol.
    int preamble() const { return (d_layout.padding + sync_symbols) * symbol_length(); }
    //! The known value of each subcarrier in a symbol of sounding, header or pilots.
    const sample* scrambler(int symbol) const
    {
        return &d_scrambler[symbol % scrambler_rows * d_size.subcarriers];
    }
    static sample spreading(int user, int symbol, int block_size);

    void write_header(int user, frame_number frame, sample* out) const override;
    //! For version 3. Returns where the control field goes.
    sample* write_header(int user, frame_number frame, const burst_shape& shape, sample* out) const;
    void write_payload(int user, const contents& part, sample* out) const override;
    std::unique_ptr<demodulator> make_demodulator() const override;

private:
    static constexpr int scrambler_rows = 64;

    template <typename Value>
    sample* write_symbol(Value value, sample* out) const;
    sample* write_block(int user, int first, int count, const sample* row, sample* out) const;
    //! A block for each row, in which all users send.
    sample* write_rows(int user, int first, const std::vector<sample>& rows, sample* out) const;

    sample* write_opening(int user, unsigned version, frame_number frame, sample* out) const;
    sample* write_control(int user, const contents& part, const burst_geometry& burst,
                          sample* out) const;

    int d_users;
    ofdm_layout d_layout;
    header_code d_header;
    burst_shape d_shape; //!< of a whole bit-loaded frame
    burst_geometry d_geometry, d_unshaped;
    std::vector<sample> d_scrambler;
};

} // namespace gr::cof
