// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/ofdm_layout.h>

#include "control_field.h"
#include "ofdm_header.h"
#include "waveform.h"

namespace gr::cof {

/*!
 * An OFDM burst. Each subcarrier is a subcarrier, so that a delay between users only turns its
 * gains.
 *
 * Header: padding, two periodic symbols, sounding, header, sounding, one silent symbol.
 * Payload: a control field if it is bit-loaded, pilots, then a segment of payload and pilots in
 * turn, then one silent symbol.
 *
 * All but the payload is sent in blocks of symbols, over which user l repeats a row of
 * values while turning by 2 pi l / size a symbol. That keeps the users orthogonal.
 */
class ofdm_waveform : public waveform
{
public:
    static constexpr int sync_symbols = 2;

    ofdm_waveform(int users, const ofdm_layout& layout);

    const ofdm_layout& layout() const { return d_layout; }
    const header_code& header() const { return d_header; }
    const control_code& control() const { return d_control; }
    int users() const { return d_users; }
    int symbol_length() const { return d_layout.fft + d_layout.prefix; }
    int sync_period() const { return d_layout.fft / 4; }
    //! A subcarrier's carrier, counted from DC, and its place in the transform.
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
    int pilot_symbols() const { return d_users + 1; }
    int first_control() const { return header_symbols() + 1; }
    int first_pilot(int block) const
    {
        return first_control() + d_control.rows() * d_users +
               block * (pilot_symbols() + d_layout.segment);
    }
    int end_symbol() const { return first_pilot(d_size.segments) + pilot_symbols(); }
    double middle_symbol() const { return (first_pilot(0) + end_symbol()) / 2.0; }
    //! The samples of a slot that come before the first sounding symbol.
    int preamble() const { return (d_layout.padding + sync_symbols) * symbol_length(); }
    //! The known value of each subcarrier in a symbol of sounding, header or pilots.
    const sample* scrambler(int symbol) const
    {
        return &d_scrambler[symbol % scrambler_rows * d_size.subcarriers];
    }
    static sample spreading(int user, int symbol, int block_size);

    void write_header(int user, frame_number frame, const control_bytes& control,
                      sample* out) const override;
    void write_payload(int user, const contents& part, sample* out) const override;
    std::unique_ptr<demodulator> make_demodulator() const override;

private:
    static constexpr int scrambler_rows = 64;

    template <typename Value>
    sample* write_symbol(Value value, sample* out) const;
    sample* write_block(int user, int first, int count, const sample* row, sample* out) const;

    int d_users;
    ofdm_layout d_layout;
    header_code d_header;
    control_code d_control;
    std::vector<sample> d_scrambler;
};

} // namespace gr::cof
