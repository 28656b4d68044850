// SPDX-License-Identifier: GPL-3.0-or-later
#include "beacon.h"

#include "core/random.h"
#include "core/require.h"
#include "dsp/resample.h"
#include "waveform/ofdm_waveform.h"

#include <algorithm>

namespace gr::cof {
namespace {

//! What a beacon makes of an unquantised codebook.
constexpr int finest_bits = 12;

const ofdm_layout& layout_of(const frame_format& format)
{
    const auto* wave = dynamic_cast<const ofdm_waveform*>(&format.wave());
    require(wave != nullptr, "frame must be an OFDM frame");
    return wave->layout();
}

frame_format::sptr as_carried(frame_format::sptr uplink)
{
    const codebook& book = *uplink->book();
    if (book.bits() < codebook::max_continuous_bits)
        return uplink;
    return frame_format::make(uplink->code(),
                              std::make_shared<codebook>(finest_bits, book.has_gain()),
                              uplink->shape(), layout_of(*uplink));
}

frame_format::sptr make_downlink(const frame_format& uplink, lattice_code::sptr code)
{
    ofdm_layout layout = layout_of(uplink);
    layout.downlink = layout.loaded = true;
    return frame_format::make(std::move(code), uplink.book(), { 1, 1 }, layout);
}

//! With so many zeros on each side. Without \p digits, the payload has only its pilots.
std::vector<sample> write_burst(const frame_format& format, int user, const frame_plan& plan,
                                const digit* digits, const control_bytes& control,
                                const burst_shape& shape, int margin)
{
    const auto& wave = static_cast<const ofdm_waveform&>(format.wave());
    const loading load = plan.load(format);
    thread_local std::vector<sample> payload;
    payload.resize(format.length());
    if (digits)
        encode_payload(format, load, user, plan.frame, digits, payload.data());
    else if (shape.symbols > 0)
        std::fill(payload.begin(), payload.end(), sample());

    std::vector<sample> burst(wave.samples(wave.geometry(shape)) + 2 * margin);
    sample* out = wave.write_header(user, plan.frame, shape, &burst[margin]);
    plan.write_payload(format, user, load, payload.data(), out, control, &shape);
    return burst;
}

} // namespace

beacon_cycle::beacon_cycle(frame_format::sptr uplink, lattice_code::sptr downlink_code,
                           double frequency, double sample_rate)
    : d_uplink(as_carried(std::move(uplink))),
      d_downlink(make_downlink(*d_uplink, std::move(downlink_code))),
      d_sample_rate(sample_rate),
      d_carrier_radians(2 * pi * frequency / sample_rate)
{
    require(d_uplink->shape().equations() == 1,
            "frame must have one relay, which sends the beacon and decodes one equation");
}

std::vector<sample> beacon_cycle::downlink_burst(frame_number cycle, const beacon& message,
                                                 const loading& load, const digit* digits) const
{
    const control_bytes control = pack(message);
    const burst_shape shape{ load.used_symbols(d_downlink->symbols()),
                             int(load.compact().size() + control.size()), true };
    frame_plan plan(*d_downlink, cycle);
    plan.set_load(load);
    return write_burst(*d_downlink, 0, plan, digits, control, shape, 0);
}

std::vector<sample> beacon_cycle::uplink_burst(int user, const frame_plan& plan,
                                               const digit* digits, const control_bytes& control,
                                               const precorrection& correction,
                                               const burst_shape& shape) const
{
    const int margin =
        4 * resample_reach + int(std::abs(correction.step - 1) * 2 * d_uplink->samples());
    const std::vector<sample> ideal =
        write_burst(*d_uplink, user, plan, digits, control, shape, margin);
    std::vector<sample> burst(ideal.size() - 2 * margin);
    const sweep path{ 0, correction.step, correction.phase, correction.frequency };
    add_resampled(&ideal[margin], path.after(std::floor(correction.start) - correction.start), 1,
                  burst.data(), int(burst.size()));
    return burst;
}

} // namespace gr::cof
