// SPDX-License-Identifier: GPL-3.0-or-later
#include "control_field.h"

#include <boost/crc.hpp>

namespace gr::cof {
namespace {

//! No value is trusted beyond this SNR, as drift and distortion are not in the noise estimate.
constexpr float surest_snr = 16;

byte_string with_check(int user, byte_string bytes)
{
    boost::crc_32_type crc;
    crc.process_byte(std::uint8_t(user));
    crc.process_bytes(bytes.data(), bytes.size());
    bit_writer check;
    check(crc.checksum(), 32);
    bytes.insert(bytes.end(), check.finish().begin(), check.finish().end());
    return bytes;
}

} // namespace

// Parity adds at least two fifths.
control_code::control_code(int subcarriers, int bytes)
    : d_subcarriers(subcarriers),
      d_bytes(bytes),
      d_rows(bytes ? (4 * ((bytes + check_bytes) * 7 / 5 + 1) + subcarriers - 1) / subcarriers : 0)
{
}

binary_code control_code::ldpc() const { return { 8 * (d_bytes + check_bytes), 2 * values() }; }

std::optional<byte_string> control_code::verified(int user, byte_string read) const
{
    read.resize(d_bytes + check_bytes);
    const byte_string bytes(read.begin(), read.end() - check_bytes);
    return with_check(user, bytes) == read ? std::optional(bytes) : std::nullopt;
}

void control_code::encode(int user, const byte_string& bytes, sample* out) const
{
    const byte_string checked = with_check(user, bytes);
    std::vector<bit> information(8 * checked.size()), word(2 * values());
    bit_reader(checked).take_each(information);
    ldpc().encode(information.data(), word.data());
    for (int k = 0; k < values(); ++k)
        out[k] = qpsk(word[2 * k], word[2 * k + 1]);
}

// A part of y h* has the LLR 2 sqrt(2) times itself over the noise.
std::optional<byte_string> control_code::decode(int user, const sample* matched, const float* snrs,
                                                double noise) const
{
    std::vector<llr> llrs(2 * values());
    for (int subcarrier = 0; subcarrier < d_subcarriers; ++subcarrier) {
        const auto scale = float(std::sqrt(8.0) / noise / (1 + snrs[subcarrier] / surest_snr));
        for (int k = subcarrier; k < values(); k += d_subcarriers) {
            llrs[2 * k] = to_llr(scale * matched[k].real());
            llrs[2 * k + 1] = to_llr(scale * matched[k].imag());
        }
    }
    std::vector<bit> information(8 * (d_bytes + check_bytes));
    if (!ldpc().decode(llrs.data(), information.data()))
        return std::nullopt;
    bit_writer writer;
    writer.put_each(information);
    return verified(user, writer.finish());
}

} // namespace gr::cof
