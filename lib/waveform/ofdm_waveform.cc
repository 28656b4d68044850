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
    require_range("version", layout.version, 1 + layout.loaded, 2);
    require(!layout.loaded || layout.symbols * layout.carriers >= least_bit_loaded_symbols,
            "symbols: with the modulus auto, a frame needs ", least_bit_loaded_symbols,
            " or more in all, not ", layout.symbols * layout.carriers);
    const double samples = double(layout.symbols) * (layout.fft + layout.prefix);
    require(samples <= 4.0 * frame_format::max_length, "symbols of this size must take at most ",
            4 * frame_format::max_length, " samples, not ", samples);
    return layout;
}

} // namespace

ofdm_waveform::ofdm_waveform(int users, const ofdm_layout& layout)
    : d_users(users),
      d_layout(checked(layout)),
      d_header(layout.carriers, layout.loaded ? 0 : layout.note_bytes),
      d_control(layout.carriers,
                layout.loaded ? loading::packed_bytes(layout.carriers) + layout.note_bytes : 0)
{
    d_size = { layout.carriers, layout.symbols, layout.symbols / layout.segment,
               preamble() + first_control() * symbol_length(), 0 };
    d_size.payload = (end_symbol() + 1 - first_control()) * symbol_length();
    random_stream random(purpose::training, { layout.downlink });
    for (int k = 0; k < scrambler_rows * layout.carriers; ++k)
        d_scrambler.push_back(sample(std::polar(1.0, pi / 2 * random.below(4))));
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

void ofdm_waveform::write_header(int user, frame_number frame, const control_bytes& control,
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

    ofdm_header header{ d_layout.version, d_layout.signature & ofdm_header::signature_mask, frame,
                        control };
    if (control.empty() || d_layout.loaded)
        header.control.assign(d_layout.loaded ? 0 : d_layout.note_bytes, 0);
    std::vector<sample> rows((d_header.rows() + 2) * subcarriers, 1);
    d_header.encode(user, header, &rows[subcarriers]);
    for (int row = 0; row < d_header.rows() + 2; ++row)
        out = write_block(user, row * d_users, d_users, &rows[row * subcarriers], out);
    std::fill_n(out, length, sample());
}

void ofdm_waveform::write_payload(int user, const contents& part, sample* out) const
{
    const int subcarriers = d_size.subcarriers;
    if (d_layout.loaded) {
        bit_writer writer;
        loading::each_field(part.load, writer);
        control_bytes bytes = writer.finish();
        bytes.insert(bytes.end(), part.control.begin(), part.control.end());
        bytes.resize(loading::packed_bytes(subcarriers) + d_layout.note_bytes);
        std::vector<sample> rows(d_control.rows() * subcarriers);
        d_control.encode(user, bytes, rows.data());
        for (int row = 0; row < d_control.rows(); ++row)
            out = write_block(user, first_control() + row * d_users, d_users,
                              &rows[row * subcarriers], out);
    }
    std::vector<sample> moving(part.ramps ? subcarriers : 0);
    const auto weights_at = [&](double symbol) {
        const auto place = float((symbol - middle_symbol()) / (end_symbol() - middle_symbol()));
        for (std::size_t subcarrier = 0; subcarrier < moving.size(); ++subcarrier)
            moving[subcarrier] = part.weights[subcarrier] + part.ramps[subcarrier] * place;
        return part.ramps ? moving.data() : part.weights;
    };
    for (int block = 0; block <= d_size.segments; ++block) {
        const int first = first_pilot(block), pilots = pilot_symbols();
        out = write_block(user, first, pilots, weights_at(first + pilots / 2.0), out);
        for (int k = 0; k < d_layout.segment && block < d_size.segments; ++k) {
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
