// SPDX-License-Identifier: GPL-3.0-or-later
#include "beacon_loop.h"

#include "front_end.h"
#include "waveform/ofdm_waveform.h"

namespace gr::cof {
namespace {

//! The cycles by which a radio makes its bursts early.
constexpr int lead = 4;
constexpr int margin = 4096, piece = 256;

} // namespace

beacon_loop::beacon_loop(const frame_format::sptr& format, const frame_format& sent,
                         const impairments& faults, std::vector<double> delays, double latency,
                         random_stream random)
    : d_faults(faults),
      d_cycle(format, faults.frequency, faults.sample_rate),
      d_delays(std::move(delays)),
      d_latency(latency),
      d_slot(sent.samples()),
      d_random(random),
      d_monitor(sent.wave().make_demodulator()),
      d_ranging(format->users(), lead + 1),
      d_beacon(*format)
{
    d_users.reserve(format->users());
    for (int index = 0; index < format->users(); ++index)
        d_users.push_back({ faults.ppm[index] * 1e-6,
                            1e6 * d_random.uniform(),
                            2 * pi * d_random.uniform(),
                            d_cycle.downlink()->wave().make_demodulator(),
                            { d_cycle, index },
                            decltype(user::paths)(lead + 1) });
}

void beacon_loop::start_cycle(const multipath* paths, double noise)
{
    const int length = d_cycle.downlink()->samples(), count = (length / piece + 2) * piece;
    std::vector<sample> sent(length + 2 * margin), heard(count);
    d_ranging.advise(d_beacon);
    d_cycle.write(frame_number(++d_number), d_beacon, nullptr, &sent[margin]);
    d_monitor->interrupt();
    const double start = double(d_number) * d_cycle.length();
    for (std::size_t index = 0; index < d_users.size(); ++index) {
        user& own = d_users[index];
        const double step = 1 / (1 + own.error), first = std::floor(own.origin + start / step);
        const double time = (first - own.origin) * step,
                     turn = -own.error * d_cycle.carrier_radians();
        const sweep path{ time - start - d_delays[index], step, turn * time - own.phase,
                          turn * step };
        front_end receiver(random_stream(purpose::noise, { d_random() }));
        std::fill(heard.begin(), heard.end(), sample());
        for (int done = 0; done < count; done += piece)
            paths[index].add(&sent[margin], path.after(done), 1, done - d_cycle.uplink_start(),
                             &heard[done], piece);
        receiver.apply(d_faults, noise, heard.data(), count);

        own.receiver->interrupt();
        for (const sample* in = heard.data(), *end = in + count; in != end;)
            if (own.receiver->push(in, end) == demodulator::event::payload)
                own.follower.hear(own.receiver->current(), first - double(d_number) * count);
        own.paths.pop_front();
        own.paths.push_back(own.follower.locked(first + count) ? plan(int(index), d_number + lead)
                                                               : std::nullopt);
    }
}

std::optional<sweep> beacon_loop::plan(int index, std::int64_t cycle) const
{
    const user& own = d_users[index];
    const auto burst = own.follower.plan(frame_number(cycle));
    if (!burst)
        return std::nullopt;
    // When the sample that opens the slot left the user: by the relay's clock, and by its own.
    const double time =
        double(cycle) * d_cycle.length() + d_cycle.uplink_start() - d_latency - d_delays[index];
    const double into_burst = own.origin + time * (1 + own.error) - burst->start,
                 turn = own.error * d_cycle.carrier_radians();
    return sweep{ into_burst * burst->step, (1 + own.error) * burst->step,
                  burst->phase + burst->frequency * into_burst + turn * time + own.phase,
                  burst->frequency * (1 + own.error) + turn };
}

void beacon_loop::listen(const sample* in, int count)
{
    const double expected = double(d_number) * d_slot + d_latency;
    for (const sample* end = in + count; in != end;) {
        // A burst that is still late runs past the slot, so only its header can be measured.
        const auto event = d_monitor->push(in, end);
        if (event ==
            (d_beacon.together ? demodulator::event::payload : demodulator::event::sounding))
            d_ranging.hear(d_monitor->current(), frame_number(d_number), expected);
    }
}

bool beacon_loop::locked() const
{
    return std::all_of(d_users.begin(), d_users.end(),
                       [](const user& own) { return own.paths.front().has_value(); });
}

} // namespace gr::cof
