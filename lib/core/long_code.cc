// SPDX-License-Identifier: GPL-3.0-or-later
#include "long_code.h"

#include <numeric>

namespace gr::cof {
namespace {

//! Steps of this share of a frame never bring neighbours close together again.
constexpr double golden_share = 0.381966;
//! A point beyond this is noise, and would overflow an integer.
constexpr float largest_coordinate = 1e6f;

//! The integer with this lowest bit that is nearest to \p value.
std::int32_t nearest_with(float value, std::int32_t lowest)
{
    const float held = std::abs(value) < largest_coordinate ? value : 0;
    const float half = (held - float(lowest)) / 2;
    return lowest + 2 * std::int32_t(half + std::copysign(0.5f, half));
}

} // namespace

binary_code::binary_code(int information, int length, bool takes_second_graph)
    : d_information(information), d_length(length), d_step(int(golden_share * length))
{
    while (length > 0 && std::gcd(d_step, length) != 1)
        ++d_step;
    const int count = (information + ldpc_code::most_information - 1) / ldpc_code::most_information;
    // The standard also takes it for the shortest words of any rate, which it cannot always decode.
    const bool is_second = takes_second_graph && 3 * information <= 2 * length &&
                           ldpc_code::standard_graph(information, length) == 2;
    for (int k = 0; k < count; ++k)
        d_blocks.emplace_back((information + k) / count, (length + k) / count, is_second ? 2 : 1);
}

// Several walks take turns, so that no step waits for the last.
template <typename Visit>
void binary_code::each_bit(Visit visit) const
{
    constexpr int walks = 8;
    const int length = d_length, stride = length ? walks * d_step % length : 0;
    int symbols[walks], k = 0;
    for (int walk = 0; walk < walks && length; ++walk)
        symbols[walk] = walk * d_step % length;
    for (; k + walks <= length; k += walks)
        for (int walk = 0; walk < walks; ++walk) {
            visit(k + walk, symbols[walk]);
            symbols[walk] += symbols[walk] < length - stride ? stride : stride - length;
        }
    for (; k < length; ++k)
        visit(k, symbols[k % walks]);
}

void binary_code::encode(const bit* information, bit* codeword) const
{
    std::vector<bit> in_a_row(d_length);
    bit* next = in_a_row.data();
    for (const ldpc_code& block : d_blocks) {
        block.encode(information, next);
        information += block.information();
        next += block.length();
    }
    each_bit([=, bits = in_a_row.data()](int k, int symbol) { codeword[symbol] = bits[k]; });
}

void binary_code::information_of(const bit* codeword, bit* information) const
{
    std::vector<bit> in_a_row(d_length);
    each_bit([=, bits = in_a_row.data()](int k, int symbol) { bits[k] = codeword[symbol]; });
    const bit* next = in_a_row.data();
    for (const ldpc_code& block : d_blocks) {
        block.information_of(next, information);
        information += block.information();
        next += block.length();
    }
}

bool binary_code::decode(const llr* llrs, bit* information) const
{
    std::vector<llr> in_a_row(d_length);
    each_bit([=, values = in_a_row.data()](int k, int symbol) { values[k] = llrs[symbol]; });
    const llr* next = in_a_row.data();
    for (const ldpc_code& block : d_blocks) {
        if (!block.decode(next, information))
            return false;
        information += block.information();
        next += block.length();
    }
    return !d_blocks.empty();
}

long_code::long_code(const loading& load, int symbols)
    : d_load(load), d_symbols(symbols), d_used(load.used_symbols(symbols))
{
    for (int group = 0; group < int(load.code_rates.size()); ++group)
        d_codes.emplace_back(load.information(group, symbols), load.subcarriers_on(group) * d_used,
                             !load.groups.empty());
}

template <typename Visit>
void long_code::each_subcarrier(int group, Visit visit) const
{
    for (int subcarrier = 0, first = 0; subcarrier < int(d_load.levels.size()); ++subcarrier)
        if (const int level = d_load.levels[subcarrier];
            level && d_load.group(subcarrier) == group) {
            visit(level, subcarrier * d_symbols, first);
            first += d_used;
        }
}

void long_code::read_information(bit_reader& reader, digit* digits) const
{
    std::fill_n(digits, d_load.levels.size() * d_symbols, 0);
    for (int group = 0; group < int(d_codes.size()); ++group) {
        const binary_code& code = d_codes[group];
        std::vector<bit> information(code.information()), words(2 * code.length());
        for (int word = 0; word < 2; ++word) {
            reader.take_each(information);
            code.encode(information.data(), words.data() + word * code.length());
        }
        each_subcarrier(group, [&, used = d_used](int level, int at, int first) {
            const bit *x = &words[first], *y = &words[code.length() + first];
            for (int k = 0; k < used; ++k)
                digits[at + k] = digit(x[k] | y[k] << (level + 1) / 2);
        });
    }
}

void long_code::write_information(const digit* digits, bit_writer& writer) const
{
    for (int group = 0; group < int(d_codes.size()); ++group) {
        const binary_code& code = d_codes[group];
        std::vector<bit> information(code.information()), codeword(code.length());
        for (int word = 0; word < 2; ++word) {
            each_subcarrier(group, [&, used = d_used](int level, int at, int first) {
                bit* __restrict bits = &codeword[first];
                for (int k = 0, shift = word * ((level + 1) / 2); k < used; ++k)
                    bits[k] = digits[at + k] >> shift & 1;
            });
            code.information_of(codeword.data(), information.data());
            writer.put_each(information);
        }
    }
}

bool long_code::decode(const sample* points, const llr* llrs, unsigned wanted, digit* digits) const
{
    bool are_all_found = true;
    for (int group = 0; group < int(d_codes.size()); ++group) {
        if (!(wanted >> group & 1))
            continue;
        const binary_code& code = d_codes[group];
        std::vector<llr> own(code.length());
        std::vector<bit> information(code.information()), words(2 * code.length());
        bool is_found = true;
        for (int word = 0; word < 2; ++word) {
            each_subcarrier(group, [&, used = d_used](int, int at, int first) {
                llr* __restrict values = &own[first];
                for (int k = 0; k < used; ++k)
                    values[k] = llrs[2 * (at + k) + word];
            });
            is_found = is_found && code.decode(own.data(), information.data());
            bit* bits = words.data() + word * code.length();
            if (is_found)
                code.encode(information.data(), bits);
            else // these are right more often than what an encoder makes of wrong information
                std::transform(own.begin(), own.end(), bits, [](llr value) { return value < 0; });
        }
        each_subcarrier(group, [&, used = d_used](int level, int at, int first) {
            // As ring::to_digit, for the modulus (1+i)^level.
            const int y_bits = level / 2, x_bits = level - y_bits, shear = level % 2 << y_bits;
            const bit *x_word = &words[first], *y_word = &words[code.length() + first];
            for (int k = 0; k < used; ++k) {
                const std::int32_t y = nearest_with(points[at + k].imag(), y_word[k]);
                const std::int32_t x =
                    nearest_with(points[at + k].real(), x_word[k]) - (y >> y_bits) * shear;
                digits[at + k] =
                    digit((x & ((1 << x_bits) - 1)) | (y & ((1 << y_bits) - 1)) << x_bits);
            }
        });
        are_all_found &= is_found;
    }
    return are_all_found;
}

} // namespace gr::cof
