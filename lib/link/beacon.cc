// SPDX-License-Identifier: GPL-3.0-or-later
#include "beacon.h"

#include "core/random.h"
#include "core/require.h"
#include "waveform/ofdm_waveform.h"

#include <cstring>

namespace gr::cof {
namespace {

//! Room for the pipeline delays of two radios, there and back, before they are corrected.
constexpr double guard_seconds = 500e-6;
constexpr int longest_segment = 56, pilots_only_symbols = 48;
constexpr float max_timing = 1e5f, max_frequency = 1;

//! Hands each field and its width in bits to \p field, which reads or writes it.
template <typename Beacon, typename Field>
void each_field(const frame_format& format, Beacon& message, Field field)
{
    field(message.together, 1);
    field(message.plan.stale, 7);
    field(message.senders, 8);
    field(message.equation, 32);
    for (int user = 0; user < format.users(); ++user) {
        field(message.corrections[user].timing, 32);
        field(message.corrections[user].frequency, 32);
    }
    for (auto& lane : message.plan.lanes)
        for (int user = 0; user < format.users(); ++user)
            field(lane.indices[user], format.book()->bits());
}

frame_format::sptr make_downlink(const frame_format& uplink)
{
    const auto* wave = dynamic_cast<const ofdm_waveform*>(&uplink.wave());
    require(wave != nullptr, "frame must be an OFDM frame");
    ofdm_layout layout = wave->layout();
    // After the equation come its coefficients, one digit for each cell.
    const int needed =
        uplink.is(topology::two_way) ? layout.symbols + uplink.segments() : pilots_only_symbols;
    const int n = uplink.code()->dimension(),
              segments = std::max(2, (needed + longest_segment - 1) / longest_segment);
    layout.segment = (needed + segments * n - 1) / (segments * n) * n;
    layout.symbols = segments * layout.segment;
    layout.note_bytes =
        6 + 8 * uplink.users() + (uplink.lanes() * uplink.users() * uplink.book()->bits() + 7) / 8;
    layout.downlink = true;
    return frame_format::make(uplink.code(), uplink.book(), { 1, 1 }, layout);
}

} // namespace

beacon_cycle::beacon_cycle(frame_format::sptr uplink, double frequency, double sample_rate)
    : d_uplink(std::move(uplink)),
      d_downlink(make_downlink(*d_uplink)),
      d_guard(int(std::ceil(guard_seconds * sample_rate))),
      d_carrier_radians(2 * pi * frequency / sample_rate)
{
}

note beacon_cycle::pack(const beacon& message) const
{
    note bytes(dynamic_cast<const ofdm_waveform&>(d_downlink->wave()).layout().note_bytes);
    std::size_t at = 0;
    each_field(*d_uplink, message, [&](auto value, int bits) {
        std::uint32_t word;
        if constexpr (std::is_same_v<decltype(value), float>)
            std::memcpy(&word, &value, sizeof word);
        else
            word = std::uint32_t(value);
        for (int k = 0; k < bits; ++k, ++at)
            bytes.at(at / 8) |= (word >> k & 1) << at % 8;
    });
    return bytes;
}

std::optional<beacon> beacon_cycle::parse(const note& bytes) const
{
    beacon message(*d_uplink);
    std::size_t at = 0;
    each_field(*d_uplink, message, [&](auto& value, int bits) {
        std::uint32_t word = 0;
        for (int k = 0; k < bits; ++k, ++at)
            word |= std::uint32_t(at / 8 < bytes.size() ? bytes[at / 8] >> at % 8 & 1 : 0) << k;
        if constexpr (std::is_same_v<decltype(value), float&>)
            std::memcpy(&value, &word, sizeof word);
        else
            value = std::remove_reference_t<decltype(value)>(word);
    });
    bool sound = (at + 7) / 8 == bytes.size() && message.senders <= all_users(d_uplink->users());
    for (int user = 0; user < d_uplink->users(); ++user) {
        sound &= std::abs(message.corrections[user].timing) <= max_timing &&
                 std::abs(message.corrections[user].frequency) <= max_frequency;
        for (const auto& lane : message.plan.lanes)
            sound &= lane.indices[user] < d_uplink->book()->size(user);
    }
    for (int lane = 0; lane < d_uplink->lanes() && sound; ++lane)
        message.plan.precode(*d_uplink, lane, message.plan.lanes[lane].indices);
    return sound ? std::optional(message) : std::nullopt;
}

void beacon_cycle::write(frame_number cycle, const beacon& message, const sample* payload,
                         sample* out) const
{
    const waveform& wave = d_downlink->wave();
    const std::vector<sample> silence(payload ? 0 : d_downlink->length());
    wave.write_head(0, cycle, pack(message), out);
    frame_plan(*d_downlink)
        .write_body(*d_downlink, 0, 0, payload ? payload : silence.data(), out + wave.size().head);
}

} // namespace gr::cof
