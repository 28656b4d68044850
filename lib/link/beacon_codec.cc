// SPDX-License-Identifier: GPL-3.0-or-later
// A beacon's control field, after the beacon's own loading. each_field() is its layout.
#include "beacon.h"

#include <algorithm>

namespace gr::cof {
namespace {

constexpr float steps_a_sample = 8; //!< of a timing advance
constexpr float max_timing = beacon::max_timing;
constexpr int ramp_steps = 7; //!< on each side of 0
//! The first byte. It changes with any layout that only the nodes of a live link share.
constexpr int protocol = 6;

//! Small changes matter most, so the steps grow as squares.
int ramp_code(float part)
{
    const auto steps =
        int(std::lround(ramp_steps * std::sqrt(std::min(std::abs(part) / steepest_ramp, 1.0f))));
    return ramp_steps + (part < 0 ? -steps : steps);
}

float ramp_part(int code)
{
    const float share = float(std::min(code, 2 * ramp_steps) - ramp_steps) / ramp_steps;
    return steepest_ramp * share * std::abs(share);
}

//! One number of each subcarrier's plan, which \p get gives and \p set takes back.
template <typename Field, typename Get, typename Set>
void code_column(Field& field, frame_plan& plan, int bits, Get get, Set set)
{
    std::vector<int> values;
    for (const subcarrier_plan& subcarrier : plan.subcarriers)
        values.push_back(get(subcarrier));
    code_row(field, values, bits);
    for (std::size_t k = 0; k < values.size(); ++k)
        set(plan.subcarriers[k], values[k]);
}

template <typename Field>
void each_precoder_field(const frame_format& format, frame_plan& plan, Field& field)
{
    const codebook& book = *format.book();
    // An index of the codebook gain has its phase in the low bits, and its back-off above them.
    const int phase_bits = book.has_gain() ? book.bits() / 2 : book.bits();
    if (format.has_long_code())
        code_column(
            field, plan, 1, [](const subcarrier_plan& own) { return int(own.has_quarter_turn); },
            [](subcarrier_plan& own, int value) { own.has_quarter_turn = value; });
    for (int user = 0; user < format.users(); ++user) {
        for (const auto& part :
             { std::pair(0, phase_bits), std::pair(phase_bits, book.bits() - phase_bits) }) {
            const int shift = part.first, mask = ((1 << part.second) - 1) << shift;
            code_column(
                field, plan, part.second,
                [&](const subcarrier_plan& own) { return (own.indices[user] & mask) >> shift; },
                [&](subcarrier_plan& own, int value) {
                    own.indices[user] = (own.indices[user] & ~mask) | value << shift;
                });
        }
        if (!plan.ramped)
            continue;
        code_column(
            field, plan, 4,
            [&](const subcarrier_plan& own) { return ramp_code(own.ramps[user].real()); },
            [&](subcarrier_plan& own, int code) { own.ramps[user].real(ramp_part(code)); });
        code_column(
            field, plan, 4,
            [&](const subcarrier_plan& own) { return ramp_code(own.ramps[user].imag()); },
            [&](subcarrier_plan& own, int code) { own.ramps[user].imag(ramp_part(code)); });
    }
}

//! A fixed modulus has no levels, so there it is the lack of symbols that says a user is silent.
template <typename Field>
void each_loading_field(const frame_format& format, loading& load, Field& field)
{
    field(load.symbols, 16);
    if (format.bit_loaded())
        loading::each_field(load, field);
    else if (load.symbols > 0)
        load.levels.clear();
}

//! Hands each field and its width in bits to \p field, which reads or writes it. It works on a
//! copy, so that it can quantise in either direction.
template <typename Field>
void each_field(const frame_format& format, beacon& message, loading& load, Field& field)
{
    const auto& neutral = format.book()->neutral();
    const auto& all = message.plan.subcarriers;
    bool is_precoded =
        message.plan.ramped || std::any_of(all.begin(), all.end(), [&](const auto& own) {
            return own.indices != neutral || own.has_quarter_turn;
        });
    bool has_second = !message.second.is_silent(), is_forwarding = message.forwarded > 0;
    bool repeats = message.repeat > 0;
    int first_byte = protocol;
    field(first_byte, 8);
    for (bool* flag :
         { &message.multiple_access, &message.ranged, &message.predicts, &message.wanders,
           &message.plan.ramped, &is_precoded, &has_second, &is_forwarding, &repeats })
        field(*flag, 1);
    field(message.destinations, 2);
    field(message.plan.active, format.users());
    field(message.ahead, 8);
    field(message.report_bytes, 15);
    field(message.time, 32);
    field(message.offset, 30);
    field(message.horizon, 30);
    field(message.repeat, repeats ? 24 : 0);
    field(message.forwarded, is_forwarding ? 24 : 0);
    for (int user = 0; user < format.users(); ++user) {
        auto steps = std::lround((message.timing_advances[user] + max_timing) * steps_a_sample);
        field(steps, 21);
        field(message.back_offs[user], 6);
        message.timing_advances[user] = float(steps) / steps_a_sample - max_timing;
    }
    each_loading_field(format, load, field);
    if (has_second) {
        field(message.second_offset, 24);
        each_loading_field(format, message.second, field);
    }
    if (is_precoded)
        each_precoder_field(format, message.plan, field);
}

} // namespace

control_bytes beacon_cycle::pack(const beacon& message) const
{
    bit_writer writer;
    beacon copy = message;
    loading load = message.plan.load(*d_uplink);
    each_field(*d_uplink, copy, load, writer);
    return writer.finish();
}

bool beacon_cycle::is_of_another_release(const reception& heard)
{
    if (heard.arrivals.empty())
        return false;
    const control_bytes& bytes = heard.arrivals[0].control;
    return !heard.has_shape || (!bytes.empty() && bytes[0] != protocol);
}

std::optional<beacon> beacon_cycle::parse(const reception& heard) const
{
    if (heard.arrivals.empty() || is_of_another_release(heard))
        return std::nullopt;
    const frame_format& format = *d_uplink;
    const control_bytes& bytes = heard.arrivals[0].control;
    beacon message(format);
    bit_reader reader(bytes);
    loading load = message.second;
    each_field(format, message, load, reader);

    bool valid =
        bytes.size() == reader.used() && (message.second.is_silent() || format.users() == 2);
    for (const loading* own : { &load, &message.second }) {
        valid &= own->is_valid() && own->suits(format.has_long_code()) &&
                 own->suits(format.shape()) && own->symbols <= format.symbols() &&
                 own->symbols % format.code()->dimension() == 0;
        if (message.offset > 0 && (own == &load || !own->is_silent()))
            valid &= message.report_bytes >= int(own->compact().size());
    }
    for (int user = 0; user < format.users(); ++user) {
        valid &= std::abs(message.timing_advances[user]) <= max_timing;
        for (const auto& subcarrier : message.plan.subcarriers)
            valid &= subcarrier.indices[user] < format.book()->size(user);
    }
    if (!valid)
        return std::nullopt;
    for (int subcarrier = 0; subcarrier < format.subcarriers(); ++subcarrier)
        message.plan.precode(format, subcarrier, message.plan.subcarriers[subcarrier].indices);
    message.plan.set_load(load);
    return message;
}

} // namespace gr::cof
