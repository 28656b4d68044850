// SPDX-License-Identifier: GPL-3.0-or-later
#include "control_field.h"

#include "core/require.h"

#include <boost/crc.hpp>

namespace gr::cof {
namespace {

constexpr int check_bytes = 4;
constexpr float erased_snr = 2, unreliable_snr = 6;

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

outer_code control_code::code() const
{
    const auto spare =
        (coded_bytes() - d_bytes - check_bytes) / outer_code::codewords(coded_bytes());
    return { coded_bytes(), std::min(int(spare), outer_code::most_parity) };
}

void control_code::encode(int user, const byte_string& bytes, sample* out) const
{
    require(int(bytes.size()) == d_bytes, "note must have the layout's size");
    const byte_string coded = code().encode(with_check(user, bytes));
    bit_reader reader(coded);
    for (int subcarrier = 0; subcarrier < d_subcarriers; ++subcarrier)
        for (int row = 0; row < d_rows; ++row) {
            const unsigned bits = reader.take(2);
            out[row * d_subcarriers + subcarrier] =
                sample(bits & 1 ? -1 : 1, bits & 2 ? -1 : 1) * std::sqrt(0.5f);
        }
}

std::optional<byte_string> control_code::decode(int user, const sample* matched,
                                                const float* snrs) const
{
    bit_writer writer;
    std::vector<erasure> erasures(coded_bytes() + 1, reliable);
    for (int subcarrier = 0; subcarrier < d_subcarriers; ++subcarrier)
        for (int row = 0; row < d_rows; ++row) {
            const sample value = matched[row * d_subcarriers + subcarrier];
            writer((value.real() < 0) | (value.imag() < 0) << 1, 2);
            erasure& own = erasures[(subcarrier * d_rows + row) / 4];
            own = std::max(own, snrs[subcarrier] < erased_snr       ? erased
                                : snrs[subcarrier] < unreliable_snr ? unreliable
                                                                    : reliable);
        }
    auto read = code().decode(writer.finish(), erasures).data;
    if (!read)
        return std::nullopt;
    read->resize(d_bytes + check_bytes);
    const byte_string bytes(read->begin(), read->end() - check_bytes);
    return with_check(user, bytes) == *read ? std::optional(bytes) : std::nullopt;
}

} // namespace gr::cof
