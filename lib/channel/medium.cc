// SPDX-License-Identifier: GPL-3.0-or-later
#include "medium.h"

#include "core/require.h"

#include <algorithm>
#include <utility>

namespace gr::cof {

//! A burst is kept for longer than any two pipelines and a path can delay it.
constexpr double seconds_kept = 0.01, samples_kept = 4096;

medium::medium(const channel_settings& settings, double snr_db,
               const std::vector<radio_description>& radios)
    : d_faults(settings.faults)
{
    d_faults.validate();
    if (settings.measured)
        settings.measured->validate();
    d_faults.dc *= nominal_rms;
    d_faults.clip *= nominal_rms;
    set_snr_db(snr_db);
    for (const radio_description& own : radios) {
        random_stream random(purpose::impairment, { settings.seed, digest(own.serial), 1 });
        const oscillator clock{ own.ppm * 1e-6, oscillator_class::named(d_faults.clock),
                                settings.seed ^ digest(own.serial) };
        antenna port{
            0, 0, 0, clock, d_faults.sample_rate, d_faults.frequency, 2 * pi * random.uniform()
        };
        port.assign(own.serial, 0, d_faults);
        port.delay = own.delay;
        const auto origin = std::int64_t(own.start * port.rate);
        radio& added = d_radios.emplace_back(radio{ port, own.drop, random, origin, origin });
        for (int channel = 0; channel < own.antennas; ++channel) {
            port.assign(own.serial, channel, d_faults);
            port.phase = 2 * pi * added.random.uniform();
            const random_stream noise(purpose::noise, { settings.seed, port.identity });
            const random_stream lo(purpose::impairment, { settings.seed, digest(own.serial), 2 });
            added.receivers.push_back({ port, { noise, lo }, {} });
        }
    }
    for (int end = 1; end < int(radios.size()); ++end) {
        const double gain = settings.path_gains.empty() ? 1 : settings.path_gains.at(end - 1),
                     delay = d_faults.delay.empty() ? 0 : std::abs(d_faults.delay.at(end - 1));
        // A measurement has a row for each of the relay's antennas, and then one for the downlink.
        // Without that, the downlink is the first antenna's path reversed.
        const auto join = [&](int from, receiver& own, std::size_t row) {
            if (!settings.measured) {
                own.paths.push_back({ from, gain,
                                      radio_path(settings.seed, d_radios[from].port, own.port,
                                                 d_faults, settings.rician, delay) });
                return;
            }
            const std::size_t users = radios.size() - 1;
            const std::size_t link = (row * users + end - 1) % settings.measured->links();
            const multipath taps(settings.measured, link, d_faults.sample_rate, 1);
            own.paths.push_back({ from, gain, radio_path(taps, delay) });
        };
        std::size_t row = 0;
        for (receiver& own : d_radios[0].receivers)
            join(end, own, row++);
        join(0, d_radios[end].receivers[0], row);
    }
}

void medium::set_snr_db(double snr_db)
{
    d_noise = nominal_rms * nominal_rms / snr_from_db(snr_db);
}

void medium::send(int index, std::int64_t start, std::vector<sample> burst)
{
    radio& own = d_radios.at(index);
    if (own.random.uniform() >= own.drop)
        own.bursts.emplace_back(own.origin + start, std::move(burst));
}

bool medium::radio::read(std::int64_t first, sample* out, std::size_t count) const
{
    bool any = false;
    for (const auto& [start, burst] : bursts) {
        const std::int64_t from = std::max(first, start),
                           to = std::min<std::int64_t>(first + count, start + burst.size());
        if (from >= to)
            continue;
        if (!std::exchange(any, true))
            std::fill_n(out, count, sample());
        std::copy_n(&burst[from - start], to - from, out + (from - first));
    }
    return any;
}

std::vector<std::vector<sample>> medium::advance(double seconds)
{
    d_time += seconds;
    std::vector<std::vector<sample>> heard;
    for (radio& own : d_radios) {
        const auto now = std::int64_t(own.port.clock.local(d_time) * own.port.rate);
        const int count = int(std::max<std::int64_t>(now - own.next, 0));
        sample* out = heard.emplace_back(count * own.receivers.size()).data();
        for (receiver& antenna : own.receivers) {
            for (const incoming_path& way : antenna.paths) {
                const radio& sender = d_radios[way.sender];
                const auto read = [&](auto... place) { return sender.read(place...); };
                way.path.add(sender.port, antenna.port, way.gain, read, own.next, out, count);
            }
            antenna.front.apply(d_faults, d_noise, out, count);
            out += count;
        }
        own.next += count;
    }
    for (radio& own : d_radios) {
        const double oldest = double(own.next) - seconds_kept * own.port.rate - samples_kept;
        while (!own.bursts.empty() &&
               double(own.bursts[0].first + std::int64_t(own.bursts[0].second.size())) < oldest)
            own.bursts.pop_front();
    }
    return heard;
}

} // namespace gr::cof
