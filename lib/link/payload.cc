// SPDX-License-Identifier: GPL-3.0-or-later
#include "payload.h"

#include "core/random.h"

namespace gr::cof {

void encode_payload(const frame_format& format, const loading& load, int user, frame_number frame,
                    const digit* digits, sample* out)
{
    const int lanes = format.loaded() ? format.lanes() : 1, length = format.length() / lanes,
              words = format.codewords() / lanes;
    for (int lane = 0; lane < lanes; ++lane, digits += length, out += length)
        if (load.is_off(lane))
            std::fill_n(out, length, sample());
        else
            format.code(load.level(lane))
                ->encode(digits, out, words, user, format.position(frame) + lane * words);
}

void protect(const frame_format& format, const loading& load, const byte_string& data, digit* out)
{
    const byte_string coded = load.code(format.lane_length()).encode(data);
    bit_reader reader(coded);
    for (const int level : load.levels)
        for (int k = format.lane_length(); k > 0; --k)
            *out++ = digit(reader.take(level));
}

recovery recover(const frame_format& format, const loading& load, const digit* digits,
                 const std::vector<doubt>& cells)
{
    bit_writer writer;
    std::vector<doubt> doubts(load.bytes(format.lane_length()) + 1, sound);
    const int length = format.cell_length();
    for (int cell = 0, first = 0; cell < format.cells(); ++cell, digits += length) {
        const int level = load.level(cell / format.segments()), end = first + level * length;
        for (int k = 0; k < length; ++k)
            writer(digits[k], level);
        for (int at = first / 8; !cells.empty() && cells[cell] && level && at < (end + 7) / 8; ++at)
            doubts[at] = std::max(doubts[at], cells[cell]);
        first = end;
    }
    return load.code(format.lane_length()).decode(writer.finish(), doubts);
}

byte_string test_bytes(std::uint64_t seed, int user, frame_number frame, std::size_t count)
{
    random_stream random(purpose::message, { seed, std::uint64_t(user) << 32 | frame });
    byte_string bytes(count);
    std::generate(bytes.begin(), bytes.end(), [&] { return std::uint8_t(random() >> 56); });
    return bytes;
}

void test_pattern(const frame_format& format, std::uint64_t seed, int user, frame_number frame,
                  const loading& load, digit* out)
{
    if (format.loaded())
        return protect(format, load,
                       test_bytes(seed, user, frame, load.code(format.lane_length()).capacity()),
                       out);
    random_stream random(purpose::message, { seed, std::uint64_t(user) << 32 | frame });
    const int size = format.code(load.level(0))->alphabet().size();
    std::generate_n(out, format.length(), [&] { return digit(random.below(size)); });
}

} // namespace gr::cof
