// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm_header.h"

#include "control_field.h"

#include <boost/crc.hpp>

namespace gr::cof {
namespace {

constexpr int header_bytes = 8, pairs = 4 * header_bytes, copies = 3;

// The version (4 bits), the signature (12), the frame (32), and a CRC-16 that also covers the user.
byte_string serialise(int user, const ofdm_header& header)
{
    bit_writer writer;
    writer(header.version, 4);
    writer(header.signature, 12);
    writer(header.frame, 32);
    boost::crc_ccitt_type crc;
    crc.process_byte(std::uint8_t(user));
    crc.process_bytes(writer.finish().data(), writer.finish().size());
    writer(crc.checksum(), 16);
    return writer.finish();
}

} // namespace

header_code::header_code(int subcarriers)
{
    d_rows = (copies * pairs + subcarriers - 1) / subcarriers;
    // Each copy starts a third of the band on from the last.
    const int skip = ((pairs - subcarriers / copies) % subcarriers + subcarriers) % subcarriers;
    for (int place = 0; place < d_rows * subcarriers; ++place)
        d_source.push_back((place + place / pairs * skip) % pairs);
}

void header_code::encode(int user, const ofdm_header& header, sample* out) const
{
    const auto bytes = serialise(user, header);
    for (const int pair : d_source) {
        const int bits = bytes[pair / 4] >> 2 * (pair % 4);
        *out++ = qpsk(bits & 1, bits & 2);
    }
}

std::optional<ofdm_header> header_code::decode(int user, const sample* matched) const
{
    std::vector<sample> sums(pairs);
    for (const int pair : d_source)
        sums[pair] += *matched++;
    bit_writer writer;
    for (const sample sum : sums)
        writer(qpsk_bits(sum), 2);
    const byte_string& bytes = writer.finish();
    bit_reader reader(bytes);
    const ofdm_header header{ reader.take(4), reader.take(12), reader.take(32) };
    return serialise(user, header) == bytes ? std::optional(header) : std::nullopt;
}

} // namespace gr::cof
