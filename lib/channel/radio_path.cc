// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio_path.h"

namespace gr::cof {

//! The samples over which each oscillator's frequency is taken as constant.
constexpr int chunk = 256;

std::uint64_t digest(const std::string& name)
{
    std::uint64_t value = 0;
    for (const unsigned char letter : name)
        value = random_stream(purpose::impairment, { value, letter })();
    return value;
}

std::uint64_t antenna::identity_of(const std::string& serial, std::uint64_t channel)
{
    return random_stream(purpose::impairment, { digest(serial), channel })() | 1;
}

radio_path::radio_path(std::uint64_t seed, const antenna& from, const antenna& to,
                       const impairments& faults, std::optional<double> rician, double delay)
{
    random_stream random(purpose::fading, { seed, from.identity, to.identity });
    const double size = 0.7 + 0.3 * random.uniform(), angle = 2 * pi * random.uniform();
    d_delay = delay + random.uniform();
    d_taps = rician ? multipath(random, faults).add_direct(random, *rician, 1)
                    : multipath(std::polar(size, angle));
}

void radio_path::add(const antenna& from, const antenna& to, double gain, const reader& read,
                     std::int64_t first, sample* out, int count) const
{
    const double apart = from.frequency - to.frequency;
    for (int done = 0; done < count; done += chunk) {
        const int size = std::min(chunk, count - done);
        const double time = to.clock.true_time(double(first + done) / to.rate),
                     position =
                         from.clock.local(time - from.delay - to.delay) * from.rate - d_delay;
        const auto start = std::int64_t(position) - margin;
        thread_local sample sent[chunk + 2 * margin];
        if (!read(start, sent, size + 2 * margin))
            continue;
        const double theirs = from.clock.error_at(time), ours = to.clock.error_at(time);
        const double cycles = apart * time + from.frequency * from.clock.lead(time) -
                              to.frequency * to.clock.lead(time),
                     hertz = apart + from.frequency * theirs - to.frequency * ours;
        const sweep path{ position - double(start), (1 + theirs) / (1 + ours) * from.rate / to.rate,
                          2 * pi * std::fmod(cycles, 1.0) + from.phase - to.phase,
                          2 * pi * hertz / (to.rate * (1 + ours)) };
        d_taps.add(sent, path, gain, time * to.rate, out + done, size);
    }
}

} // namespace gr::cof
