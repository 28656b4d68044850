// SPDX-License-Identifier: GPL-3.0-or-later
#include "plan.h"

namespace gr::cof {

frame_plan::frame_plan(const frame_format& format, frame_number number)
    : frame(number),
      sounded(number),
      lanes(format.lanes()),
      equations(format.lanes() * format.relays())
{
    precode(format, 0, format.book()->neutral());
    if (!format.loaded())
        lanes[0].level = format.first_level();
    std::fill(lanes.begin() + 1, lanes.end(), lanes[0]);
}

void frame_plan::precode(const frame_format& format, int lane, const phase_indices& indices)
{
    lanes[lane].indices = indices;
    for (int user = 0; user < format.users(); ++user)
        lanes[lane].weights[user] = sample(format.book()->weight(user, indices[user]));
}

loading frame_plan::load(const frame_format& format) const
{
    loading result{ {}, parity };
    for (std::size_t lane = 0; lane < lanes.size() && format.ladder(); ++lane)
        result.levels.push_back(std::uint8_t(lanes[lane].level.value_or(0)));
    return result;
}

void frame_plan::set_load(const loading& load)
{
    parity = load.parity;
    for (std::size_t lane = 0; lane < lanes.size(); ++lane)
        lanes[lane].level = load.is_off(lane) ? std::nullopt : std::optional(load.level(lane));
}

void frame_plan::write_body(const frame_format& format, int user, const loading& load,
                            const sample* payload, sample* out, const note& extra) const
{
    thread_local std::vector<sample> weights, ramps;
    weights.clear(), ramps.clear();
    for (const lane_plan& lane : lanes) {
        // No user passes its unprecoded power: where a ramp would, all users back off.
        float largest = 1;
        for (int other = 0; other < format.users() && ramped; ++other)
            for (const float end : { -1.0f, 1.0f })
                largest = std::max(
                    largest, std::norm(lane.weights[other] * (1.0f + end * lane.ramps[other])));
        weights.push_back(payload ? lane.weights[user] / std::sqrt(largest) : 0);
        ramps.push_back(weights.back() * lane.ramps[user]);
    }
    const std::vector<sample> silence(payload ? 0 : format.length());
    format.wave().write_body(user,
                             { load, extra, payload ? payload : silence.data(), weights.data(),
                               ramped ? ramps.data() : nullptr },
                             out);
}

} // namespace gr::cof
