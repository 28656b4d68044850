// SPDX-License-Identifier: GPL-3.0-or-later
#include "version2.h"

namespace gr::cof::version2 {

int control_size(int subcarriers, bool is_two_way, bool has_long_code)
{
    const int report = is_two_way ? 5 + (5 * subcarriers + 7) / 8 : 0;
    return (has_long_code ? 3 : 1) + subcarriers / 2 + report;
}

// The field is under the outer code. A byte runs along one subcarrier, so that a faded one spoils
// few of them, and the receiver knows which.
std::optional<loading> read_loading(int subcarriers, int bytes, int user, const sample* matched,
                                    const float* snrs)
{
    constexpr float erased_snr = 2, unreliable_snr = 6;
    const control_code field(subcarriers, bytes);
    const std::size_t coded = field.rows() * subcarriers / 4;
    bit_writer writer;
    std::vector<erasure> erasures(coded + 1, reliable);
    for (int subcarrier = 0; subcarrier < subcarriers; ++subcarrier)
        for (int row = 0; row < field.rows(); ++row) {
            writer(qpsk_bits(matched[row * subcarriers + subcarrier]), 2);
            erasure& own = erasures[(subcarrier * field.rows() + row) / 4];
            own = std::max(own, snrs[subcarrier] < erased_snr       ? erased
                                : snrs[subcarrier] < unreliable_snr ? unreliable
                                                                    : reliable);
        }
    const auto spare = (coded - bytes - field.check_bytes) / outer_code::codewords(coded);
    const outer_code code(coded, std::min(int(spare), outer_code::most_parity));
    const auto corrected = code.decode(writer.finish(), erasures).data;
    const auto read = corrected ? field.verified(user, *corrected) : std::nullopt;
    if (!read)
        return std::nullopt;

    bit_reader reader(*read);
    loading stated = loading::silent(subcarriers);
    loading::each_code_field(stated, reader);
    for (auto& level : stated.levels)
        reader(level, 4);
    return stated;
}

} // namespace gr::cof::version2
