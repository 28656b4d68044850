// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio_path.h"

#include <algorithm>

namespace gr::cof {

//! The samples over which each oscillator's frequency is taken as constant.
constexpr int chunk = 256;
constexpr double cable_speed = 2.1e8; // m/s, in PTFE

std::uint64_t digest(const std::string& name)
{
    std::uint64_t value = 0;
    for (const unsigned char letter : name)
        value = random_stream(purpose::impairment, { value, letter })();
    return value;
}

void antenna::assign(const std::string& serial, std::uint64_t channel, const impairments& faults)
{
    constexpr double usual_spacing = 0.5;
    radio = digest(serial);
    identity = random_stream(purpose::impairment, { radio, channel })() | 1;
    place = double(channel) * faults.antenna_spacing.value_or(usual_spacing);
}

radio_path::radio_path(std::uint64_t seed, const antenna& from, const antenna& to,
                       const impairments& faults, std::optional<double> rician, double delay)
{
    if (from.is_cabled && !rician) {
        const double seconds = from.cable / cable_speed;
        d_taps = multipath(std::polar(1.0, -2 * pi * to.frequency * seconds));
        d_delay = delay + seconds * to.rate;
        return;
    }
    const auto [a, b] = std::minmax(from, to, [](const antenna& x, const antenna& y) {
        return std::pair(x.radio, x.place) < std::pair(y.radio, y.place);
    });
    // The antennas of two radios meet the same rays.
    random_stream random(purpose::fading,
                         { seed, rician ? a.radio : a.identity, rician ? b.radio : b.identity });
    const double size = 0.7 + 0.3 * random.uniform(), angle = 2 * pi * random.uniform();
    d_delay = delay + random.uniform();
    d_taps = rician ? multipath(random, delay_line(faults), *rician, 1, multipath::lasting_rays,
                                { a.place, b.place })
                    : multipath(std::polar(size, angle));
}

// A CIC filter of four stages has the response sinc^4(f / rate). These three taps are within 0.3 dB
// of that over three quarters of the band, and 8.4 dB down at its edges.
static void droop(sample* x, int count)
{
    constexpr float side = 0.182f;
    sample before = x[0];
    for (int k = 1; k + 1 < count; ++k) {
        const sample neighbours = before + x[k + 1];
        before = x[k];
        x[k] = (1 - 2 * side) * x[k] + side * neighbours;
    }
}

void radio_path::add(const antenna& from, const antenna& to, double gain, const reader& read,
                     std::int64_t first, sample* out, int count) const
{
    const double apart = from.frequency - to.frequency;
    const int history = margin + d_taps.span();
    for (int done = 0; done < count; done += chunk) {
        const int size = std::min(chunk, count - done);
        const double time = to.clock.true_time(double(first + done) / to.rate),
                     position =
                         from.clock.local(time - from.delay - to.delay) * from.rate - d_delay;
        const auto start = std::int64_t(position) - history;
        thread_local sample sent[delay_line::longest + chunk + 2 * margin];
        if (!read(start, sent, history + size + margin))
            continue;
        for (const antenna* side : { &from, &to })
            if (side->droops)
                droop(sent, history + size + margin);

        // Each clock runs straight from this chunk's start to its end, so the phase has no jumps.
        const double seconds = size / to.rate;
        const double their_lead = from.clock.lead(time), our_lead = to.clock.lead(time);
        const double theirs = (from.clock.lead(time + seconds) - their_lead) / seconds,
                     ours = (to.clock.lead(time + seconds) - our_lead) / seconds;
        const double cycles = apart * time + from.frequency * their_lead - to.frequency * our_lead,
                     hertz = apart + from.frequency * theirs - to.frequency * ours;
        const sweep path{ position - double(start), (1 + theirs) / (1 + ours) * from.rate / to.rate,
                          2 * pi * std::fmod(cycles, 1.0) + from.phase - to.phase,
                          2 * pi * hertz / (to.rate * (1 + ours)) };
        d_taps.add(sent, path, gain, time * to.rate, out + done, size);
    }
}

} // namespace gr::cof
