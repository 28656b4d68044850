// SPDX-License-Identifier: GPL-3.0-or-later
#include "payload.h"

#include "core/long_code.h"
#include "core/random.h"

#include <algorithm>

namespace gr::cof {

void encode_payload(const frame_format& format, const loading& load, int user, frame_number frame,
                    const digit* digits, sample* out)
{
    const int subcarriers = format.subcarriers(), length = format.symbols();
    const int words = format.codewords() / subcarriers;
    const int used = load.used_symbols(length) / format.code()->dimension();
    for (int subcarrier = 0; subcarrier < subcarriers;
         ++subcarrier, digits += length, out += length)
        if (load.is_off(subcarrier))
            std::fill_n(out, length, sample());
        else
            format.code(load.level(subcarrier))
                ->encode(digits, out, used, user, format.position(frame) + subcarrier * words);
}

static int uncoded_bits(const loading& load, int level)
{
    return load.is_long() && level ? level - loading::coded_bits : level;
}

void read_uncoded(const loading& load, int level, bit_reader& reader, digit* digits, int count)
{
    const int bits = uncoded_bits(load, level);
    if (!load.is_long())
        std::generate_n(digits, count, [&] { return digit(reader.take(bits)); });
    else if (bits)
        for (int k = 0; k < count; ++k)
            digits[k] = long_code::with_upper_part(digits[k], reader.take(bits), level);
}

void write_uncoded(const loading& load, int level, const digit* digits, int count,
                   bit_writer& writer)
{
    const int bits = uncoded_bits(load, level);
    for (int k = 0; k < count && bits; ++k)
        writer(load.is_long() ? long_code::upper_part(digits[k], level) : digits[k], bits);
}

void protect(const frame_format& format, const loading& load, const byte_string& data, digit* out)
{
    const byte_string coded = load.code(format.symbols()).encode(data);
    bit_reader reader(coded);
    const int used = load.used_symbols(format.symbols());
    if (load.is_long())
        long_code(load, format.symbols()).read_information(reader, out);
    else
        std::fill_n(out, format.length(), 0);
    for (const int level : load.levels) {
        read_uncoded(load, level, reader, out, used);
        out += format.symbols();
    }
}

recovery recover(const frame_format& format, const loading& load, const digit* digits,
                 const std::vector<erasure>& rbs)
{
    if (!load.bytes(format.symbols()))
        return {};
    bit_writer writer;
    if (load.is_long())
        long_code(load, format.symbols()).write_information(digits, writer);
    std::vector<erasure> erasures(load.bytes(format.symbols()) + 1, reliable);
    int first = loading::coded_bits * load.information(format.symbols());
    for (int rb = 0; rb < format.rbs(); ++rb, digits += format.rb_length()) {
        const int length = used_length(format, load, rb),
                  level = load.level(rb / format.segments());
        const int end = first + uncoded_bits(load, level) * length;
        write_uncoded(load, level, digits, length, writer);
        for (int at = first / 8; !rbs.empty() && rbs[rb] && end > first && at < (end + 7) / 8; ++at)
            erasures[at] = std::max(erasures[at], rbs[rb]);
        first = end;
    }
    return load.code(format.symbols()).decode(writer.finish(), erasures);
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
    if (format.has_outer_code())
        return protect(format, load,
                       test_bytes(seed, user, frame, load.code(format.symbols()).capacity()), out);
    random_stream random(purpose::message, { seed, std::uint64_t(user) << 32 | frame });
    const int size = format.code(load.level(0))->alphabet().size();
    std::generate_n(out, format.length(), [&] { return digit(random.below(size)); });
}

} // namespace gr::cof
