// SPDX-License-Identifier: GPL-3.0-or-later
#include "plan.h"

#include "payload.h"

#include <algorithm>

namespace gr::cof {

frame_plan::frame_plan(const frame_format& format, frame_number number)
    : frame(number),
      sounded(number),
      subcarriers(format.subcarriers()),
      equations(format.subcarriers() * format.relays())
{
    precode(format, 0, format.book()->neutral());
    if (!format.bit_loaded())
        set_load(first_loading(format));
    std::fill(subcarriers.begin() + 1, subcarriers.end(), subcarriers[0]);
}

void frame_plan::precode(const frame_format& format, int subcarrier, const phase_indices& indices)
{
    subcarriers[subcarrier].indices = indices;
    for (int user = 0; user < format.users(); ++user)
        subcarriers[subcarrier].weights[user] = sample(format.book()->weight(user, indices[user]));
    if (subcarriers[subcarrier].has_quarter_turn)
        subcarriers[subcarrier].weights[1] *= sample(0, 1);
}

void frame_plan::rotate(int user, double radians)
{
    for (subcarrier_plan& subcarrier : subcarriers)
        subcarrier.weights.at(user) *= sample(std::polar(1.0, radians));
}

loading frame_plan::load(const frame_format& format) const
{
    loading result = coding;
    if (!format.mcs() && !subcarriers[0].level)
        return loading::silent(format.subcarriers());
    for (std::size_t subcarrier = 0; subcarrier < subcarriers.size() && format.mcs(); ++subcarrier)
        result.levels.push_back(std::uint8_t(subcarriers[subcarrier].level.value_or(0)));
    return result;
}

void frame_plan::set_load(const loading& load)
{
    coding = load;
    coding.levels.clear();
    for (std::size_t subcarrier = 0; subcarrier < subcarriers.size(); ++subcarrier)
        subcarriers[subcarrier].level =
            load.is_off(subcarrier) ? std::nullopt : std::optional(load.level(subcarrier));
}

void frame_plan::write_payload(const frame_format& format, int user, const loading& load,
                               const sample* payload, sample* out, const control_bytes& control,
                               const burst_shape* shape) const
{
    thread_local std::vector<sample> weights, ramps;
    weights.clear(), ramps.clear();
    for (const subcarrier_plan& subcarrier : subcarriers) {
        // No user passes its unprecoded power: where a ramp would, all users back off.
        float largest = 1;
        for (int other = 0; other < format.users() && ramped; ++other)
            for (const float end : { -1.0f, 1.0f })
                largest = std::max(largest, std::norm(subcarrier.weights[other] *
                                                      (1.0f + end * subcarrier.ramps[other])));
        weights.push_back(payload ? subcarrier.weights[user] / std::sqrt(largest) : 0);
        ramps.push_back(weights.back() * subcarrier.ramps[user]);
    }
    const std::vector<sample> silence(payload || (shape && !shape->symbols) ? 0 : format.length());
    format.wave().write_payload(user,
                                { load, control, payload ? payload : silence.data(), weights.data(),
                                  ramped ? ramps.data() : nullptr, shape },
                                out);
}

} // namespace gr::cof
