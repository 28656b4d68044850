// SPDX-License-Identifier: GPL-3.0-or-later
#include "relay_messages.h"

#include "core/long_code.h"
#include "core/random.h"

#include <algorithm>
#include <utility>

namespace gr::cof {
namespace {

constexpr int deepest = 31;
constexpr double depth_db = 0.9, lowest_db = -30; // the peak and the error go in half decibels

int level_code(double power)
{
    return int(std::clamp(2 * (10 * std::log10(power + 1e-9) - lowest_db) + 0.5, 1.0, 255.0));
}
double level_db(int code) { return lowest_db + code / 2.0; }

//! A float of 5 and 7 bits, rounded up.
constexpr int exponent_bits = 5, mantissa_bits = 7;
void code_number(bit_writer& writer, int value)
{
    int exponent = 0;
    for (value = std::max(value, 0); value >> mantissa_bits; ++exponent)
        value -= value / 2;
    writer(exponent, exponent_bits);
    writer(value, mantissa_bits);
}
void code_number(bit_reader& reader, int& value)
{
    const int exponent = std::min(int(reader.take(exponent_bits)), 30 - mantissa_bits);
    value = int(reader.take(mantissa_bits)) << exponent;
}

template <typename Report, typename Field>
void each_field(Report& report, Field& field)
{
    code_number(field, report.lead);
    code_number(field, report.waiting);
    field(report.size, 11);
    for (auto* value : { &report.uplink, &report.downlink, &report.peak, &report.error })
        field(*value, 8);
    code_row(field, report.depths, 5);
}

//! The whole bits that a digit takes. With the modulus auto, they are its level.
int digit_bits(const frame_format& format, int level)
{
    return int(std::ceil(format.code(level)->rate()));
}

} // namespace

control_bytes end_report::pack(std::size_t room) const
{
    end_report sent = *this;
    const auto packed = [&] {
        bit_writer writer;
        each_field(std::as_const(sent), writer);
        return writer.finish();
    };
    sent.size = int(packed().size());
    for (std::size_t group = 2; packed().size() > room && group < 2 * depths.size(); group *= 2)
        for (std::size_t first = 0; first < depths.size(); first += group) {
            const auto begin = sent.depths.begin() + first;
            const auto end = sent.depths.begin() + std::min(first + group, depths.size());
            std::fill(begin, end, *std::max_element(begin, end));
        }
    return packed();
}

std::optional<end_report> end_report::parse(const control_bytes& packed, int subcarriers)
{
    end_report report(subcarriers);
    bit_reader reader(packed);
    each_field(report, reader);
    return reader.used() <= packed.size() ? std::optional(report) : std::nullopt;
}

void end_report::describe(const predicted_csi& csi)
{
    const forecast_row subcarriers = lone_forecasts(csi, 0);
    double most = 0;
    for (const sinr_forecast& one : subcarriers)
        most = std::max(most, one.snr());
    peak = csi.active ? level_code(most) : 0;
    error = level_code(subcarriers[0].fade);
    for (std::size_t k = 0; k < depths.size(); ++k) {
        const double below = level_db(peak) - 10 * std::log10(subcarriers[k].snr() + 1e-9);
        depths[k] = int(std::clamp(below / depth_db + 0.5, 0.0, double(deepest)));
    }
}

void end_report::age()
{
    constexpr int growth = 16; // half decibels: an error grows about as the horizon's cube
    error = std::min(error + growth, 255);
}

forecast_row end_report::forecasts() const
{
    forecast_row subcarriers;
    for (const int depth : depths) {
        const double snr =
            peak && depth < deepest ? std::pow(10, (level_db(peak) - depth * depth_db) / 10) : 0;
        subcarriers.push_back(
            { 1 / (1 + snr), 0, 1, peak ? std::pow(10, level_db(error) / 10) : 0 });
    }
    return subcarriers;
}

std::size_t equation_bytes(const frame_format& format, const loading& load)
{
    return format.mcs() ? load.bytes(format.symbols())
                        : format.length() * digit_bits(format, 0) / 8;
}

// Each resource block of a subcarrier that is on has a bit that says whether its coefficient is a
// new one, then that, and then its digits unless the coefficient is 0. With the long code, a bit
// for each group's class and the information of its words come first, and of the digits
// only the upper parts follow.
byte_string pack_equation(const frame_format& format, const equation_frame& decoded)
{
    const loading& load = decoded.load;
    bit_writer writer;
    if (load.is_long()) {
        unsigned imaginary = 0;
        for (int rb = 0; rb < format.rbs(); ++rb)
            imaginary |= unsigned(decoded.a[rb][1].im & 1) << load.group(rb / format.segments());
        writer(imaginary, int(load.code_rates.size()));
        long_code(load, format.symbols()).write_information(decoded.digits.data(), writer);
    }
    std::vector<digit> digits(format.rb_length());
    for (int rb = 0, known = 1; rb < format.rbs(); ++rb) {
        const int level = load.level(rb / format.segments()), used = used_length(format, load, rb);
        if (load.is_off(rb / format.segments()) || !used)
            continue;
        const bool is_usable = decoded.erasure_of(format, rb) != erased;
        const int ratio = is_usable ? decoded.normalise(format, rb, digits.data()) : 0;
        const bool is_new = ratio != (rb % format.segments() ? known : 1);
        const int bits = digit_bits(format, level);
        writer(is_new, 1);
        writer(ratio, is_new ? bits : 0);
        known = ratio;
        write_uncoded(load, bits, digits.data(), ratio ? used : 0, writer);
    }
    return writer.finish();
}

std::optional<equation_frame> unpack_equation(const frame_format& format, frame_number frame,
                                              const loading& load, const byte_string& bytes)
{
    equation_frame result;
    result.erase(format, frame);
    result.load = load;
    bit_reader reader(bytes);
    if (load.is_long()) { // even without its upper parts, a resource block has its lowest bits
        const unsigned imaginary = reader.take(int(load.code_rates.size()));
        for (int rb = 0; rb < format.rbs(); ++rb) {
            const bool is_imaginary = imaginary >> load.group(rb / format.segments()) & 1;
            result.a[rb] = { gaussian{ 1, 0 }, is_imaginary ? gaussian{ 0, 1 } : gaussian{ 1, 0 } };
        }
        long_code(load, format.symbols()).read_information(reader, result.digits.data());
    }
    for (int rb = 0, known = 1; rb < format.rbs(); ++rb) {
        const int level = load.level(rb / format.segments()), used = used_length(format, load, rb);
        if (load.is_off(rb / format.segments()) || !used)
            continue;
        const int bits = digit_bits(format, level);
        known = reader.take(1) ? int(reader.take(bits)) : rb % format.segments() ? known : 1;
        if (!known)
            continue;
        result.a[rb] = { gaussian{ 1, 0 },
                         format.code(level)->alphabet().from_digit(digit(known)) };
        result.rates[rb] = equation_frame::certain;
        read_uncoded(load, bits, reader, &result.digits[rb * format.rb_length()], used);
    }
    // The whole bits of a fixed modulus can hold more than a digit.
    const auto is_beyond = [&](digit value) { return value >= format.code()->alphabet().size(); };
    if (!format.mcs() && std::any_of(result.digits.begin(), result.digits.end(), is_beyond))
        return std::nullopt;
    return reader.used() == bytes.size() ? std::optional(result) : std::nullopt;
}

byte_string scramble(frame_number frame, byte_string bytes)
{
    random_stream random(purpose::training, { 2, frame });
    for (auto& value : bytes)
        value ^= std::uint8_t(random() >> 56);
    return bytes;
}

} // namespace gr::cof
