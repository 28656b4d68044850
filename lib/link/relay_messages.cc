// SPDX-License-Identifier: GPL-3.0-or-later
#include "relay_messages.h"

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

template <typename Report, typename Field>
void each_field(Report& report, Field& field)
{
    for (auto* value :
         { &report.ahead, &report.uplink, &report.downlink, &report.peak, &report.error })
        field(*value, 8);
    for (auto& depth : report.depths)
        field(depth, 5);
}

} // namespace

control_bytes end_report::pack() const
{
    bit_writer writer;
    each_field(*this, writer);
    return writer.finish();
}

std::optional<end_report> end_report::parse(const control_bytes& packed, int subcarriers)
{
    end_report report(subcarriers);
    bit_reader reader(packed);
    each_field(report, reader);
    return int(packed.size()) == bytes(subcarriers) ? std::optional(report) : std::nullopt;
}

void end_report::describe(const predicted_csi& csi)
{
    double most = 0, drift = 0;
    for (std::size_t subcarrier = 0; subcarrier < depths.size(); ++subcarrier) {
        most = std::max(most, std::norm(csi.gains[subcarrier]));
        drift +=
            csi.slopes.empty() ? 0 : std::norm(csi.slopes[subcarrier]) / 3 / double(depths.size());
    }
    peak = csi.active ? level_code(most) : 0;
    error = level_code(csi.errors[0] + drift);
    for (std::size_t subcarrier = 0; subcarrier < depths.size(); ++subcarrier)
        depths[subcarrier] = int(std::clamp(
            (level_db(peak) - 10 * std::log10(std::norm(csi.gains[subcarrier]) + 1e-9)) / depth_db +
                0.5,
            0.0, double(deepest)));
}

std::vector<sinr_forecast> end_report::forecasts() const
{
    std::vector<sinr_forecast> subcarriers;
    for (const int depth : depths) {
        const double snr =
            peak && depth < deepest ? std::pow(10, (level_db(peak) - depth * depth_db) / 10) : 0;
        subcarriers.push_back(
            { 1 / (1 + snr), 0, 1, peak ? std::pow(10, level_db(error) / 10) : 0 });
    }
    return subcarriers;
}

// Each resource block of a subcarrier that is on has a bit that says whether its coefficient is a
// new one, then that, and then its digits unless the coefficient is 0.
byte_string pack_equation(const frame_format& format, const equation_frame& decoded)
{
    bit_writer writer;
    std::vector<digit> digits(format.rb_length());
    for (int rb = 0, known = 1; rb < format.rbs(); ++rb) {
        const int level = decoded.load.level(rb / format.segments());
        if (!level)
            continue;
        const bool is_usable =
            decoded.erasure_of(format, rb) != erased && !decoded.a[rb][0].is_zero();
        const int ratio = is_usable ? decoded.normalise(format, rb, digits.data()) : 0;
        const bool is_new = ratio != (rb % format.segments() ? known : 1);
        writer(is_new, 1);
        writer(ratio, is_new ? level : 0);
        known = ratio;
        for (int k = 0; k < format.rb_length() && ratio; ++k)
            writer(digits[k], level);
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
    for (int rb = 0, known = 1; rb < format.rbs(); ++rb) {
        const int level = load.level(rb / format.segments()), length = format.rb_length();
        if (!level)
            continue;
        known = reader.take(1) ? int(reader.take(level)) : rb % format.segments() ? known : 1;
        if (!known)
            continue;
        result.a[rb] = { gaussian{ 1, 0 },
                         format.code(level)->alphabet().from_digit(digit(known)) };
        result.rates[rb] = equation_frame::certain;
        for (int k = rb * length; k < (rb + 1) * length; ++k)
            result.digits[k] = digit(reader.take(level));
    }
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
