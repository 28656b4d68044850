// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm_waveform.h"

#include "core/random.h"
#include "core/require.h"
#include "dsp/fourier.h"
#include "ofdm_demodulator.h"

#include <algorithm>

namespace gr::cof {
namespace {

//! At the top level they hold twice the smallest packet.
constexpr int least_bit_loaded_symbols = 171;

const ofdm_layout& checked(const ofdm_layout& layout)
{
    require_range("fft", layout.fft, 32, 2048);
    require(layout.fft % 4 == 0, "fft must be a multiple of 4, not ", layout.fft);
    require_range("prefix", layout.prefix, 4, layout.fft / 2);
    require_range("carriers", layout.carriers, 24, layout.fft - 2);
    require(layout.carriers % 2 == 0, "carriers must be even, not ", layout.carriers);
    require_range("symbols", layout.symbols, 1, frame_format::max_length / layout.carriers);
    require_range("segment", layout.segment, 1, layout.symbols);
    require(layout.symbols % layout.segment == 0, "segment must divide the ", layout.symbols,
            " symbols, but is ", layout.segment);
    require_range("padding", layout.padding, 1, 1000);
    require(!layout.loaded || layout.symbols * layout.carriers >= least_bit_loaded_symbols,
            "symbols: with the modulus auto, a frame needs ", least_bit_loaded_symbols,
            " or more in all, not ", layout.symbols * layout.carriers);
    const double samples = double(layout.symbols) * (layout.fft + layout.prefix);
    require(samples <= 4.0 * frame_format::max_length, "symbols of this size must take at most ",
            4 * frame_format::max_length, " samples, not ", samples);
    return layout;
}

} // namespace

ofdm_waveform::ofdm_waveform(int users, const ofdm_layout& layout, int loading_bytes,
                             int version2_bytes)
    : d_users(users),
      d_layout(checked(layout)),
      d_header(layout.carriers),
      d_shape{ layout.symbols, loading_bytes }
{
    const int first = header_symbols() + 1;
    const int rows = control_code(layout.carriers, version2_bytes).rows();
    d_unshaped = { version2_bytes, first,          first + rows * users,
                   users + 1,      layout.segment, layout.symbols };
    d_geometry = layout.loaded ? geometry(d_shape) : d_unshaped;
    const int header = preamble() + d_geometry.first_control * symbol_length();
    d_size = { layout.carriers, layout.symbols, layout.symbols / layout.segment, header,
               samples(d_geometry) - header };

    random_stream random(purpose::training, { layout.downlink });
    for (int k = 0; k < scrambler_rows * layout.carriers; ++k)
        d_scrambler.push_back(sample(std::polar(1.0, pi / 2 * random.below(4))));
}

burst_geometry ofdm_waveform::geometry(const burst_shape& shape) const
{
    const int first = header_symbols() + d_header.rows() * d_users;
    const int rows = control_code(d_layout.carriers, shape.control_bytes).rows();
    return { shape.control_bytes,    first,
             first + rows * d_users, (shape.is_solo ? 1 : d_users) + 1,
             d_layout.segment,       shape.symbols };
}

sample ofdm_waveform::spreading(int user, int symbol, int block_size)
{
    return sample(std::polar(1.0, 2 * pi * user * symbol / block_size));
}

template <typename Value>
sample* ofdm_waveform::write_symbol(Value value, sample* out) const
{
    auto& transform = fourier<false>(d_layout.fft);
    sample* bins = transform.get_inbuf();
    std::fill_n(bins, d_layout.fft, sample());
    const float unit_power = 1 / std::sqrt(float(d_size.subcarriers));
    for (int subcarrier = 0; subcarrier < d_size.subcarriers; ++subcarrier)
        bins[bin(subcarrier)] = value(subcarrier) * unit_power;
    transform.execute();
    out =
        std::copy_n(transform.get_outbuf() + d_layout.fft - d_layout.prefix, d_layout.prefix, out);
    return std::copy_n(transform.get_outbuf(), d_layout.fft, out);
}

sample* ofdm_waveform::write_block(int user, int first, int count, const sample* row,
                                   sample* out) const
{
    for (int symbol = 0; symbol < count; ++symbol) {
        const sample *known = scrambler(first + symbol), rotation = spreading(user, symbol, count);
        out = write_symbol(
            [&](int subcarrier) { return row[subcarrier] * known[subcarrier] * rotation; }, out);
    }
    return out;
}

sample* ofdm_waveform::write_rows(int user, int first, const std::vector<sample>& rows,
                                  sample* out) const
{
    for (std::size_t at = 0; at < rows.size(); at += d_size.subcarriers, first += d_users)
        out = write_block(user, first, d_users, &rows[at], out);
    return out;
}

sample* ofdm_waveform::write_opening(int user, unsigned version, frame_number frame,
                                     sample* out) const
{
    const int subcarriers = d_size.subcarriers, length = symbol_length();
    out = std::fill_n(out, d_layout.padding * length, sample());
    // Every fourth subcarrier gives a quarter of the period, which runs on through both symbols.
    const sample* known = scrambler(scrambler_rows - 1 - user);
    write_symbol(
        [&](int subcarrier) {
            return subcarrier_offset(subcarrier) % 4 ? sample() : 2.0f * known[subcarrier];
        },
        out);
    for (int k = length; k < sync_symbols * length; ++k)
        out[k] = out[k - sync_period()];
    out += sync_symbols * length;

    std::vector<sample> rows((d_header.rows() + 2) * subcarriers, 1);
    d_header.encode(user, { version, d_layout.signature, frame }, &rows[subcarriers]);
    return write_rows(user, 0, rows, out);
}

void ofdm_waveform::write_header(int user, frame_number frame, sample* out) const
{
    if (d_layout.loaded)
        write_header(user, frame, d_shape, out);
    else
        std::fill_n(write_opening(user, 1, frame, out), symbol_length(), sample());
}

// The shape has the code of a header, and stands where that has its frame number.
sample* ofdm_waveform::write_header(int user, frame_number frame, const burst_shape& shape,
                                    sample* out) const
{
    require_range("symbols", shape.symbols, 0, d_layout.symbols);
    require_range("control bytes", shape.control_bytes, 1, burst_shape::most_control_bytes);
    out = write_opening(user, burst_shape::version, frame, out);
    std::vector<sample> rows(d_header.rows() * d_size.subcarriers);
    d_header.encode(user, { burst_shape::version, d_layout.signature, shape.pack() }, rows.data());
    return write_rows(user, header_symbols(), rows, out);
}

sample* ofdm_waveform::write_control(int user, const contents& part, const burst_geometry& burst,
                                     sample* out) const
{
    control_bytes bytes = d_layout.loaded ? part.load.compact() : control_bytes();
    bytes.insert(bytes.end(), part.control.begin(), part.control.end());
    bytes.resize(burst.control_bytes);

    const control_code code(d_size.subcarriers, burst.control_bytes);
    std::vector<sample> rows(code.rows() * d_size.subcarriers);
    code.encode(user, bytes, rows.data());
    return write_rows(user, burst.first_control, rows, out);
}

void ofdm_waveform::write_payload(int user, const contents& part, sample* out) const
{
    const burst_geometry burst = part.shape ? geometry(*part.shape) : d_geometry;
    if (burst.control_bytes)
        out = write_control(user, part, burst, out);

    std::vector<sample> moving(part.ramps ? d_size.subcarriers : 0);
    const auto weights_at = [&](double symbol) {
        const auto place = float((symbol - burst.middle()) / (burst.end() - burst.middle()));
        for (std::size_t subcarrier = 0; subcarrier < moving.size(); ++subcarrier)
            moving[subcarrier] = part.weights[subcarrier] + part.ramps[subcarrier] * place;
        return part.ramps ? moving.data() : part.weights;
    };
    const int pilot_code = part.shape && part.shape->is_solo ? 0 : user;
    for (int block = 0; block <= burst.segments() && burst.symbols; ++block) {
        const int first = burst.first_pilot(block), pilots = burst.pilots;
        out = write_block(pilot_code, first, pilots, weights_at(first + pilots / 2.0), out);
        for (int k = 0; k < burst.symbols_in(block); ++k) {
            const sample *weights = weights_at(first + pilots + k + 0.5),
                         *column = part.payload + block * d_layout.segment + k;
            out = write_symbol(
                [&](int subcarrier) {
                    return column[subcarrier * d_layout.symbols] * weights[subcarrier];
                },
                out);
        }
    }
    std::fill_n(out, symbol_length(), sample());
}

std::unique_ptr<demodulator> ofdm_waveform::make_demodulator() const
{
    return std::make_unique<ofdm_demodulator>(*this);
}

} // namespace gr::cof
