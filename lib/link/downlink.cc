// SPDX-License-Identifier: GPL-3.0-or-later
#include "downlink.h"

#include "core/random.h"

#include <utility>

namespace gr::cof {
namespace {

constexpr int deepest = 31;
constexpr double depth_db = 0.9, lowest_db = -30; // the peak and the error go in half decibels
constexpr std::size_t record_header = 5, fragment_header = 8, most_waiting = 8,
                      longest_record = 1 << 22;
enum fragment_kind { none, part, last };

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

bit_writer begin_record(int kind, frame_number frame)
{
    bit_writer writer;
    writer(kind, 8), writer(frame, 32);
    return writer;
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

void end_report::describe(const predicted_csi& sight)
{
    double most = 0, drift = 0;
    for (std::size_t subcarrier = 0; subcarrier < depths.size(); ++subcarrier) {
        most = std::max(most, std::norm(sight.gains[subcarrier]));
        drift +=
            sight.slopes.empty() ? 0 : std::norm(sight.slopes[subcarrier]) / 3 / double(depths.size());
    }
    peak = sight.active ? level_code(most) : 0;
    error = level_code(sight.errors[0] + drift);
    for (std::size_t subcarrier = 0; subcarrier < depths.size(); ++subcarrier)
        depths[subcarrier] = int(std::clamp(
            (level_db(peak) - 10 * std::log10(std::norm(sight.gains[subcarrier]) + 1e-9)) / depth_db +
                0.5,
            0.0, double(deepest)));
}

std::vector<sinr_forecast> end_report::forecasts() const
{
    std::vector<sinr_forecast> subcarriers;
    for (const int depth : depths) {
        const double snr =
            peak && depth < deepest ? std::pow(10, (level_db(peak) - depth * depth_db) / 10) : 0;
        subcarriers.push_back({ 1 / (1 + snr), 0, 1, peak ? std::pow(10, level_db(error) / 10) : 0 });
    }
    return subcarriers;
}

// Each resource block of a subcarrier that is on has a bit that says whether its coefficient is a new one, then
// that, and then its digits unless the coefficient is 0.
byte_string record::of_equation(const frame_format& format, const equation_frame& decoded)
{
    bit_writer writer = begin_record(equation, decoded.frame);
    const int length = format.rb_length();
    std::vector<digit> digits(length);
    gaussian factor, before;
    for (int rb = 0, known = 1; rb < format.rbs(); ++rb) {
        const int level = decoded.load.level(rb / format.segments());
        if (!level)
            continue;
        const ring& alphabet = format.code(level)->alphabet();
        const coefficients& a = decoded.a[rb];
        if (rb % format.segments() == 0 || !(a[0] == before))
            factor = alphabet.is_unit(before = a[0]) ? alphabet.inverse(a[0]) : gaussian();
        const int ratio =
            decoded.erasure_of(format, rb) == erased ? 0 : alphabet.to_digit(factor * a[1]);
        known = rb % format.segments() ? known : 1;
        writer(ratio != known, 1);
        writer(ratio, ratio != known ? level : 0);
        if (!(known = ratio))
            continue;
        const digit* row = &decoded.digits[rb * length];
        alphabet.combine(&factor, &row, 1, length, digits.data());
        for (const digit value : digits)
            writer(value, level);
    }
    return writer.finish();
}

std::optional<equation_frame> record::read_equation(const frame_format& format,
                                                    const loading& load) const
{
    equation_frame result;
    result.erase(format, frame);
    result.load = load;
    bit_reader reader(body);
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
    return kind == equation && reader.used() == body.size() ? std::optional(result) : std::nullopt;
}

byte_string record::of_packets(frame_number frame, const byte_string& first,
                               const byte_string& second)
{
    bit_writer writer = begin_record(packets, frame);
    writer(first.size(), 24), writer(second.size(), 24);
    for (std::size_t k = 0; k < std::max(first.size(), second.size()); ++k)
        writer((k < first.size() ? first[k] : 0) ^ (k < second.size() ? second[k] : 0), 8);
    return writer.finish();
}

std::optional<byte_string> record::read_packet(int user, const byte_string& own) const
{
    bit_reader reader(body);
    const std::size_t sizes[] = { reader.take(24), reader.take(24) }, ours = sizes[1 - user];
    if (kind != packets || !sizes[user] ||
        body.size() != reader.used() + std::max(sizes[0], sizes[1]) || (ours && ours != own.size()))
        return std::nullopt;
    byte_string packet(sizes[user]);
    for (std::size_t k = 0; k < packet.size(); ++k)
        packet[k] = body[reader.used() + k] ^ (k < ours ? own[k] : 0);
    return packet;
}

std::optional<record> record::parse(byte_string bytes)
{
    bit_reader reader(bytes);
    const int kind = int(reader.take(8));
    const frame_number frame = reader.take(32);
    if (bytes.size() < record_header || (kind != equation && kind != packets))
        return std::nullopt;
    return record{ kind, frame, { bytes.begin() + record_header, bytes.end() } };
}

void record_queue::put(byte_string record)
{
    if (d_waiting.size() == most_waiting) {
        d_waiting.pop_front();
        d_sent = 0, ++d_number;
    }
    d_waiting.push_back(std::move(record));
}

std::size_t record_queue::backlog() const
{
    std::size_t total = 0;
    for (const byte_string& one : d_waiting)
        total += one.size() + fragment_header;
    return total - d_sent;
}

byte_string record_queue::fill(std::size_t capacity)
{
    byte_string bytes;
    while (!d_waiting.empty() && bytes.size() + fragment_header < capacity) {
        const byte_string& first = d_waiting.front();
        const std::size_t left = first.size() - d_sent,
                          count = std::min(left, capacity - bytes.size() - fragment_header);
        bit_writer header;
        header(count == left ? last : part, 8), header(d_number, 8), header(d_sent, 24),
            header(count, 24);
        bytes.insert(bytes.end(), header.finish().begin(), header.finish().end());
        bytes.insert(bytes.end(), first.begin() + d_sent, first.begin() + d_sent + count);
        d_sent += count;
        if (count == left) {
            d_waiting.pop_front();
            d_sent = 0, ++d_number;
        }
    }
    bytes.resize(capacity);
    return bytes;
}

std::vector<byte_string> record_reader::read(const byte_string& bytes)
{
    std::vector<byte_string> records;
    for (auto next = bytes.begin(); bytes.end() - next > std::ptrdiff_t(fragment_header);) {
        const byte_string raw(next, next + fragment_header);
        bit_reader header(raw);
        const int kind = int(header.take(8)), number = int(header.take(8));
        const std::size_t offset = header.take(24), count = header.take(24);
        next += fragment_header;
        if ((kind != part && kind != last) || std::ptrdiff_t(count) > bytes.end() - next)
            break;
        if (offset == 0)
            d_partial.clear(), d_number = number;
        if (number != d_number || offset != d_partial.size() || offset > longest_record)
            d_number = -1;
        else
            d_partial.insert(d_partial.end(), next, next + count);
        if (kind == last && std::exchange(d_number, -1) >= 0)
            records.push_back(std::exchange(d_partial, {}));
        next += count;
    }
    return records;
}

void scramble(frame_number frame, byte_string& bytes)
{
    random_stream random(purpose::training, { 2, frame });
    for (auto& value : bytes)
        value ^= std::uint8_t(random() >> 56);
}

} // namespace gr::cof
