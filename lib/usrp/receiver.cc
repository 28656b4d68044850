// SPDX-License-Identifier: GPL-3.0-or-later
// The receive streamer: it works out what the device hears, once that time has come.
#include "channel/front_end.h"
#include "channel/multipath.h"
#include "virtual_radio.h"

#include <algorithm>
#include <map>

namespace gr::cof {
namespace {

//! The amplitude at which the `snr` argument holds: that of our own bursts.
constexpr double nominal_rms = 0.17;
constexpr int chunk = 256, margin = 48;
constexpr std::int64_t packet = 4000;

class receiver : public receive_streamer
{
public:
    receiver(std::shared_ptr<virtual_radio> radio, std::vector<std::size_t> channels)
        : d_radio(std::move(radio)),
          d_channels(std::move(channels)),
          d_front_end({ purpose::noise, { d_radio->settings.seed, own(0).identity } })
    {
    }

    size_t get_num_channels() const override { return d_channels.size(); }
    size_t get_max_num_samps() const override { return packet; }

    void issue_stream_cmd(const uhd::stream_cmd_t& command) override
    {
        using mode = uhd::stream_cmd_t;
        const std::lock_guard lock(d_mutex);
        d_rate = own(0).rate;
        d_next = d_last_overflow =
            command.stream_now ? now()
                               : std::max(now(), d_radio->sample_at(command.time_spec, d_rate));
        d_left = command.stream_mode == mode::STREAM_MODE_STOP_CONTINUOUS    ? 0
                 : command.stream_mode == mode::STREAM_MODE_START_CONTINUOUS ? INT64_MAX
                                                                             : command.num_samps;
    }

    size_t recv(const buffs_type& buffers, size_t room, uhd::rx_metadata_t& metadata,
                double timeout, bool) override
    {
        metadata.reset();
        std::unique_lock lock(d_mutex);
        for (const double end = d_radio->air.now() + timeout;;) {
            if (own(0).rate != d_rate) {
                d_rate = own(0).rate;
                d_next = now();
            }
            const std::int64_t missing =
                d_next + std::min({ packet, std::int64_t(room), d_left }) - now();
            if (d_left && missing <= 0)
                break;
            const double left = end - d_radio->air.now();
            if (left <= 0) {
                metadata.error_code = uhd::rx_metadata_t::ERROR_CODE_TIMEOUT;
                return 0;
            }
            const double wait = d_left ? double(missing) / d_rate : 0.01;
            lock.unlock();
            sleep_for(std::min(left, wait));
            lock.lock();
        }
        const double period = d_radio->settings.overflow_period * d_rate;
        if (now() - d_next > shared_air::ring_size / 2 - packet ||
            (period > 0 && double(d_next - d_last_overflow) > period)) {
            d_next = d_last_overflow = now() + packet;
            metadata.error_code = uhd::rx_metadata_t::ERROR_CODE_OVERFLOW;
            return 0;
        }

        const std::int64_t count = std::min({ now() - d_next, std::int64_t(room), d_left });
        const auto senders = d_radio->air.antennas();
        for (std::size_t k = 0; k < d_channels.size(); ++k)
            for (std::int64_t done = 0; done < count; done += chunk)
                listen(own(k), senders, d_next + done, static_cast<sample*>(buffers[k]) + done,
                       int(std::min<std::int64_t>(chunk, count - done)));
        metadata.has_time_spec = true;
        metadata.time_spec = d_radio->time_of(double(d_next) / d_rate);
        d_next += count;
        d_left -= count;
        return count;
    }

private:
    struct link {
        multipath echoes;
        double delay; //!< in samples
    };

    antenna own(std::size_t k) const { return d_radio->channel(virtual_radio::rx, d_channels[k]); }
    std::int64_t now() const
    {
        return std::int64_t(own(0).clock.local(d_radio->air.now()) * d_rate) - margin;
    }

    //! The same for the same serials and seed, so that it outlasts a restart.
    const link& link_between(const antenna& from, const antenna& to, const impairments& faults)
    {
        const std::pair key(from.identity, to.identity);
        if (!d_links.count(key)) {
            random_stream random(purpose::fading,
                                 { d_radio->settings.seed, key.first, key.second });
            const double size = 0.7 + 0.3 * random.uniform(), angle = 2 * pi * random.uniform(),
                         delay = random.uniform();
            d_links[key] = { d_radio->settings.rayleigh ? multipath(random, faults)
                                                        : multipath(std::polar(size, angle)),
                             delay };
        }
        return d_links[key];
    }

    void listen(const antenna& to, const std::vector<antenna>& senders, std::int64_t first,
                sample* out, int count)
    {
        impairments faults = d_radio->settings.faults;
        faults.sample_rate = d_rate;
        const double time = to.clock.true_time(double(first) / d_rate);
        std::fill_n(out, count, sample());
        for (int place = 0; place < int(senders.size()); ++place) {
            const antenna& from = senders[place];
            const double apart = from.frequency - to.frequency;
            if (!from.identity || from.rate != d_rate || std::abs(apart) > d_rate / 2)
                continue;
            const link& path = link_between(from, to, faults);
            const double position =
                from.clock.local(time - from.delay - to.delay) * d_rate - path.delay;
            const auto start = std::int64_t(position) - margin;
            sample sent[chunk + 2 * margin];
            if (!d_radio->air.read(place, start, sent, count + 2 * margin))
                continue;
            const double theirs = from.clock.error_at(time), ours = to.clock.error_at(time);
            const double cycles = apart * time + from.frequency * from.clock.lead(time) -
                                  to.frequency * to.clock.lead(time);
            const double hertz = apart + from.frequency * theirs - to.frequency * ours;
            path.echoes.add(sent,
                            { position - double(start), (1 + theirs) / (1 + ours),
                              2 * pi * std::fmod(cycles, 1.0) + from.phase - to.phase,
                              2 * pi * hertz / (d_rate * (1 + ours)) },
                            from.gain * to.gain, time * d_rate, out, count);
        }
        const double level = nominal_rms * to.gain;
        d_front_end.apply(faults, level * level * std::pow(10, -d_radio->settings.snr_db / 10), out,
                          count);
    }

    const std::shared_ptr<virtual_radio> d_radio;
    const std::vector<std::size_t> d_channels;
    front_end d_front_end;
    std::map<std::pair<std::uint64_t, std::uint64_t>, link> d_links;
    std::mutex d_mutex;
    double d_rate = 1e6;
    std::int64_t d_next = 0, d_left = 0, d_last_overflow = 0;
};

} // namespace

uhd::rx_streamer::sptr make_receiver(std::shared_ptr<virtual_radio> radio,
                                     std::vector<std::size_t> channels)
{
    return std::make_shared<receiver>(std::move(radio), std::move(channels));
}

} // namespace gr::cof
