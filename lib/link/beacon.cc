// SPDX-License-Identifier: GPL-3.0-or-later
#include "beacon.h"

#include "core/random.h"
#include "core/require.h"
#include "dsp/resample.h"
#include "waveform/ofdm_waveform.h"

#include <algorithm>

namespace gr::cof {
namespace {

//! Room for the pipeline delays of two radios, there and back, before they are corrected.
constexpr double guard_seconds = 500e-6;
constexpr int longest_segment = 56, pilots_only_symbols = 48;
constexpr float max_timing = 1e5f;

//! What a beacon makes of a codebook that is finer.
constexpr int finest_bits = 12, ramp_steps = 7;

//! Hands each field and its width in bits to \p field, which reads or writes it.
template <typename Beacon, typename Field>
void each_version1_field(const frame_format& format, Beacon& message, Field& field)
{
    field(message.multiple_access, 1);
    field(message.plan.stale, 7);
    field(message.senders, 8);
    field(message.equation, 32);
    for (int user = 0; user < format.users(); ++user) {
        float frequency = 0; // the ends take theirs from the beacon itself
        field(message.timing_advances[user], 32);
        field(frequency, 32);
    }
    for (auto& subcarrier : message.plan.subcarriers)
        for (int user = 0; user < format.users(); ++user)
            field(subcarrier.indices[user], format.book()->bits());
}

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

//! For a bit-loaded link. It works on a copy, so that it can quantise in either direction.
template <typename Field>
void each_version2_field(const frame_format& format, beacon& message, loading& load, Field& field)
{
    int extra_slots = message.slots - 1;
    for (bool* flag :
         { &message.multiple_access, &message.ranged, &message.predicts, &message.plan.ramped })
        field(*flag, 1);
    field(extra_slots, 1);
    message.slots = 1 + extra_slots;
    field(message.destinations, 3);
    field(message.plan.active, 8);
    field(message.ahead, 8);
    field(message.report_ahead, 8);
    for (int user = 0; user < format.users(); ++user)
        field(message.timing_advances[user], 32);
    loading::each_field(load, field);
    if (extra_slots)
        return loading::each_field(message.second, field);
    const codebook& book = *format.book();
    for (subcarrier_plan& subcarrier : message.plan.subcarriers) {
        if (!book.has_gain() || format.users() != 2) {
            for (int user = 0; user < format.users(); ++user)
                field(subcarrier.indices[user], book.bits());
            continue;
        }
        // Of two users, one is left as it is.
        int user = subcarrier.indices[0] == 0;
        field(user, 1);
        field(subcarrier.indices[user], book.bits());
        int codes[] = { ramp_code(subcarrier.ramps[user].real()),
                        ramp_code(subcarrier.ramps[user].imag()) };
        for (int& code : codes)
            field(code, 4);
        subcarrier.ramps[user] = { ramp_part(codes[0]), ramp_part(codes[1]) };
    }
}

control_bytes pack_version2(const frame_format& format, beacon message)
{
    bit_writer writer;
    loading load = message.plan.load(format);
    each_version2_field(format, message, load, writer);
    return writer.finish();
}

const ofdm_layout& layout_of(const frame_format& format)
{
    const auto* wave = dynamic_cast<const ofdm_waveform*>(&format.wave());
    require(wave != nullptr, "frame must be an OFDM frame");
    return wave->layout();
}

//! The samples of a burst up to the end of its control field, with a symbol to spare.
int control_end(const frame_format& format)
{
    const auto& wave = static_cast<const ofdm_waveform&>(format.wave());
    return wave.preamble() + (wave.first_pilot(0) + 1) * wave.symbol_length();
}

int fixed_control_bytes(const frame_format& uplink, int bits)
{
    return 6 + 8 * uplink.users() + (uplink.subcarriers() * uplink.users() * bits + 7) / 8;
}

frame_format::sptr as_carried(frame_format::sptr uplink)
{
    const codebook& book = *uplink->book();
    if (layout_of(*uplink).version == 1 || book.bits() < codebook::max_continuous_bits)
        return uplink;
    return frame_format::make(uplink->code(),
                              std::make_shared<codebook>(finest_bits, book.has_gain()),
                              uplink->shape(), layout_of(*uplink));
}

frame_format::sptr make_downlink(const frame_format& uplink)
{
    ofdm_layout layout = layout_of(uplink);
    layout.downlink = true;
    if (uplink.bit_loaded()) {
        beacon message(uplink);
        for (layout.note_bytes = 0; message.slots <= 2; ++message.slots)
            layout.note_bytes =
                std::max(layout.note_bytes, int(pack_version2(uplink, message).size()));
        return frame_format::make(uplink.code(), uplink.book(), { 1, 1 }, layout);
    }
    // After the equation come its coefficients, one digit for each resource block.
    const int needed =
        uplink.is(topology::two_way) ? layout.symbols + uplink.segments() : pilots_only_symbols;
    const int n = uplink.code()->dimension(),
              segments = std::max(2, (needed + longest_segment - 1) / longest_segment);
    layout.segment = (needed + segments * n - 1) / (segments * n) * n;
    layout.symbols = segments * layout.segment;
    layout.note_bytes = fixed_control_bytes(uplink, uplink.book()->bits());
    return frame_format::make(uplink.code(), uplink.book(), { 1, 1 }, layout);
}

} // namespace

beacon_cycle::beacon_cycle(frame_format::sptr uplink, double frequency, double sample_rate)
    : d_uplink(as_carried(std::move(uplink))),
      d_downlink(make_downlink(*d_uplink)),
      d_guard(int(std::ceil(guard_seconds * sample_rate))),
      d_carrier_radians(2 * pi * frequency / sample_rate)
{
    require(d_uplink->shape().equations() == 1,
            "frame must have one relay, which sends the beacon and decodes one equation");
}

int beacon_cycle::cycles_lost(const frame_format& heard, double lead, int slots) const
{
    const double slack = heard.samples() + d_guard - control_end(heard);
    return int(std::max(std::ceil((lead - slack) / length(slots)), 0.0));
}

frame_format::sptr beacon_cycle::other_downlink() const
{
    constexpr int usual_bits = 3;
    ofdm_layout layout = layout_of(*d_downlink);
    layout.note_bytes =
        layout.loaded ? std::min(fixed_control_bytes(*d_uplink, usual_bits), 4096) : 0;
    layout.loaded = false;
    return frame_format::make(d_downlink->code(), d_downlink->book(), { 1, 1 }, layout);
}

control_bytes beacon_cycle::pack(const beacon& message) const
{
    bit_writer writer;
    if (!d_uplink->bit_loaded())
        each_version1_field(*d_uplink, message, writer);
    control_bytes bytes =
        d_uplink->bit_loaded() ? pack_version2(*d_uplink, message) : writer.finish();
    bytes.resize(layout_of(*d_downlink).note_bytes);
    return bytes;
}

std::optional<beacon> beacon_cycle::parse(const control_bytes& bytes) const
{
    beacon message(*d_uplink);
    bit_reader reader(bytes);
    loading load = first_loading(*d_uplink);
    if (d_uplink->bit_loaded())
        each_version2_field(*d_uplink, message, load, reader);
    else
        each_version1_field(*d_uplink, message, reader);
    bool valid = int(bytes.size()) == layout_of(*d_downlink).note_bytes &&
                 (message.senders | message.plan.active) <= all_users(d_uplink->users()) &&
                 load.is_valid() && message.second.is_valid() && message.destinations <= 3 &&
                 (message.slots == 1 || d_uplink->is(topology::two_way));
    for (int user = 0; user < d_uplink->users(); ++user) {
        valid &= std::abs(message.timing_advances[user]) <= max_timing;
        for (const auto& subcarrier : message.plan.subcarriers)
            valid &= subcarrier.indices[user] < d_uplink->book()->size(user);
    }
    if (!valid)
        return std::nullopt;
    for (int subcarrier = 0; subcarrier < d_uplink->subcarriers(); ++subcarrier)
        message.plan.precode(*d_uplink, subcarrier, message.plan.subcarriers[subcarrier].indices);
    message.plan.set_load(load);
    return message;
}

std::vector<sample> beacon_cycle::downlink_burst(frame_number cycle, const beacon& message,
                                                 const loading& load, const digit* digits) const
{
    const waveform& wave = d_downlink->wave();
    const control_bytes control = pack(message);
    std::vector<sample> payload(d_downlink->length()), burst(d_downlink->samples());
    if (digits)
        encode_payload(*d_downlink, load, 0, cycle, digits, payload.data());
    wave.write_header(0, cycle, control, burst.data());
    frame_plan(*d_downlink)
        .write_payload(*d_downlink, 0, load, payload.data(), &burst[wave.size().header], control);
    return burst;
}

std::vector<sample> beacon_cycle::uplink_burst(int user, const frame_plan& plan,
                                               const digit* digits, const control_bytes& control,
                                               const precorrection& correction) const
{
    const frame_format& format = *d_uplink;
    const loading load = plan.load(format);
    const int length = digits ? format.samples() : control_end(format),
              margin = 4 * resample_reach + int(std::abs(correction.step - 1) * length);
    std::vector<sample> payload(format.length()), ideal(format.samples() + 2 * margin),
        burst(length);
    if (digits)
        encode_payload(format, load, user, plan.frame, digits, payload.data());
    format.wave().write_header(user, plan.frame, {}, &ideal[margin]);
    plan.write_payload(format, user, load, digits ? payload.data() : nullptr,
                       &ideal[margin + format.wave().size().header], control);
    const sweep path{ 0, correction.step, correction.phase, correction.frequency };
    add_resampled(&ideal[margin], path.after(std::floor(correction.start) - correction.start), 1,
                  burst.data(), length);
    return burst;
}

std::vector<digit> beacon_cycle::digits_of(const equation_frame& equation) const
{
    std::vector<digit> digits(d_downlink->length());
    for (int rb = 0; rb < d_uplink->rbs(); ++rb)
        digits[d_uplink->length() + rb] =
            equation.normalise(*d_uplink, rb, &digits[rb * d_uplink->rb_length()]);
    // What is left over repeats the start, to keep the power even.
    for (std::size_t k = d_uplink->length() + d_uplink->rbs(), from = 0; k < digits.size(); ++k)
        digits[k] = digits[from++];
    return digits;
}

equation_frame beacon_cycle::equation_of(const beacon& message, const equation_frame& payload) const
{
    const gaussian first{ has_user(message.senders, 0) ? 1 : 0, 0 };
    equation_frame equation;
    equation.erase(*d_uplink, message.equation);
    std::copy_n(payload.digits.begin(), d_uplink->length(), equation.digits.begin());
    for (int rb = 0; rb < d_uplink->rbs(); ++rb)
        equation.a[rb] = { first, d_uplink->code()->alphabet().from_digit(
                                      payload.digits.at(d_uplink->length() + rb)) };
    return equation;
}

} // namespace gr::cof
