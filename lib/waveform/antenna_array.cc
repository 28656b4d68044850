// SPDX-License-Identifier: GPL-3.0-or-later
#include "antenna_array.h"

#include <algorithm>
#include <utility>

namespace gr::cof {

antenna_array::antenna_array(const frame_format& format)
    : d_format(format), d_waiting(format.antennas())
{
    for (int k = 0; k < format.antennas(); ++k)
        d_each.push_back(format.wave().make_demodulator());
}

void antenna_array::seek(frame_number frame)
{
    for (auto& one : d_each)
        one->seek(frame);
}

void antenna_array::interrupt()
{
    for (auto& one : d_each)
        one->interrupt();
}

antenna_array::event antenna_array::push(const sample* const* in, std::size_t& at, std::size_t end)
{
    if (d_each.size() == 1) {
        const sample* next = in[0] + at;
        const event found = d_each[0]->push(next, in[0] + end);
        at = next - in[0];
        // With several antennas, the equation decoder takes that drift out.
        if (found == event::payload)
            current().channel.noise += std::exchange(current().drift_noise, 0);
        return found;
    }
    for (;;) {
        if (const event found = merge(); found != event::none || at == end)
            return found;
        // The first antenna's next event ends the piece, so that the others' come with it.
        std::size_t stop = std::min<std::size_t>(end, at + d_format.wave().size().header / 8 + 64);
        for (std::size_t k = 0; k < d_each.size(); ++k)
            for (const sample* next = in[k] + at;;) {
                const event found = d_each[k]->push(next, in[k] + stop);
                if (found == event::none)
                    break;
                d_waiting[k].push_back(
                    { found, d_now + (next - in[k] - std::int64_t(at)), d_each[k]->current() });
                stop = k ? stop : next - in[0];
            }
        d_now += std::int64_t(stop - at);
        at = stop;
    }
}

// A user that only reports states a burst without a payload. An antenna to which the other user is
// in a fade takes that for the whole burst, and its early end must not end the others' too.
void antenna_array::drop_early_ends()
{
    for (auto& queue : d_waiting)
        if (!queue.empty() && queue.front().kind == event::payload &&
            queue.front().received.has_shape && queue.front().received.symbols == 0 &&
            queue.front().received.frame == d_merged.frame && d_awaits_payload)
            queue.pop_front();
}

antenna_array::event antenna_array::merge()
{
    drop_early_ends();
    const entry* oldest = nullptr;
    bool all = true;
    for (const auto& queue : d_waiting) {
        all &= !queue.empty();
        if (!queue.empty() && (!oldest || queue.front().time < oldest->time))
            oldest = &queue.front();
    }
    if (!oldest || !(all || d_now - oldest->time > d_format.wave().size().header / 4))
        return event::none;

    const event kind = oldest->kind;
    const std::size_t antennas = d_each.size(), users = d_format.users(),
                      length = d_format.length();
    const std::int64_t time = oldest->time;
    d_merged = oldest->received;
    channel_estimate& channel = d_merged.channel;
    // One antenna's gains go among the others'.
    const auto take = [&](const channel_estimate& own, std::size_t antenna, channel_estimate& all) {
        all.gains.resize(std::max(all.gains.size(), own.gains.size() * antennas));
        all.origins.resize(antennas);
        for (std::size_t place = 0; place < own.gains.size() / users; ++place)
            std::copy_n(&own.gains[place * users], users,
                        &all.gains[(place * antennas + antenna) * users]);
        if (!own.origins.empty())
            all.origins[antenna] = own.origins[0];
        all.active |= own.active;
        all.wander = std::min(all.wander, own.wander);
        all.variance = std::max(all.variance, own.variance);
    };
    channel.gains.assign(channel.gains.size() * antennas, 0);
    channel.origins.assign(antennas, {});
    d_merged.closing = {};
    d_merged.payload.assign(kind == event::payload ? antennas * length : 0, 0);
    double noise = 0, heard = 0;
    for (std::size_t k = 0; k < antennas; ++k) {
        auto& queue = d_waiting[k];
        if (queue.empty() || queue.front().kind != kind ||
            queue.front().time - time > d_format.wave().size().header)
            continue;
        const reception& own = queue.front().received;
        if (own.channel.active && !channel.active)
            d_merged.frame = own.frame, d_merged.arrivals = own.arrivals,
            channel.lag = own.channel.lag;
        if (own.channel.active && own.frame == d_merged.frame) {
            take(own.channel, k, channel);
            take(own.closing, k, d_merged.closing);
            if (kind == event::payload)
                std::copy_n(own.payload.begin(), length, &d_merged.payload[k * length]);
            for (std::size_t user = 0; user < users; ++user)
                if (d_merged.loads[user].is_silent())
                    d_merged.loads[user] = own.loads[user];
            for (std::size_t user = 0;
                 user < std::min(own.arrivals.size(), d_merged.arrivals.size()); ++user) {
                arrival& merged = d_merged.arrivals[user];
                if (!merged.heard)
                    merged = own.arrivals[user];
                else if (merged.control.empty())
                    merged.control = own.arrivals[user].control;
            }
            d_merged.symbols = std::max(d_merged.symbols, own.symbols);
            noise += own.channel.noise, ++heard;
        }
        d_merged.damaged |= own.damaged;
        queue.pop_front();
    }
    d_merged.closing.noise = channel.noise = heard ? noise / heard : channel.noise;
    d_awaits_payload = kind == event::control && d_merged.symbols > 0;
    return kind;
}

} // namespace gr::cof
