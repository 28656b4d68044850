// SPDX-License-Identifier: GPL-3.0-or-later
// The transmit streamer: timed bursts into the air, and reports of what went wrong.
#include "virtual_radio.h"

#include "dsp/samples.h"

#include <algorithm>
#include <utility>

namespace gr::cof {
namespace {

using event = uhd::async_metadata_t;

//! An untimed burst starts so many seconds after it is handed over.
constexpr double untimed_lead = 0.02;
constexpr std::int64_t packet = 2000;

class transmitter : public transmit_streamer
{
public:
    transmitter(std::shared_ptr<virtual_radio> radio, std::vector<std::size_t> channels)
        : d_radio(std::move(radio)),
          d_model(d_radio->settings.model),
          d_channels(std::move(channels)),
          d_stream(d_radio->open_stream(virtual_radio::tx, int(d_channels.size()))),
          d_random(purpose::impairment, { d_radio->settings.seed, own().identity })
    {
        for (const std::size_t channel : d_channels)
            d_radio->place(channel);
    }

    size_t get_num_channels() const override { return d_channels.size(); }
    size_t get_max_num_samps() const override { return packet; }
    bool recv_async_msg(event& metadata, double timeout) override
    {
        return d_radio->next_event(metadata, timeout);
    }

    size_t send(const buffs_type& buffers, size_t count, const uhd::tx_metadata_t& metadata,
                double timeout) override
    {
        const antenna settings = own();
        const auto now = [&] {
            return std::int64_t(settings.clock.local(d_radio->air.now()) * settings.rate);
        };
        if (count && (metadata.start_of_burst || !d_in_burst)) {
            begin(metadata, now(), settings.rate);
        } else if (count && !d_late && d_next <= now()) {
            report(event::EVENT_CODE_UNDERFLOW, 0);
            d_next = now() + std::int64_t(untimed_lead * settings.rate);
        }

        // Like a real one, the device takes only so much ahead of its time.
        const double end = d_radio->air.now() + timeout;
        std::size_t sent = d_late && d_model.is_ideal() ? count : 0;
        while (sent < count) {
            const std::int64_t run = std::min<std::int64_t>(count - sent, packet);
            // A model drops each packet that is late, and goes on with the rest of the burst.
            d_late = d_late && d_next <= std::max(now(), d_blocked_until);
            if (!d_late && run > room(now())) {
                if (d_radio->air.now() >= end)
                    return sent;
                sleep_for(1e-3);
                continue;
            }
            if (d_late)
                report(event::EVENT_CODE_TIME_ERROR, 0);
            else
                emit(buffers, sent, int(run));
            d_next += run;
            sent += run;
        }
        if (metadata.end_of_burst && std::exchange(d_in_burst, false) && !d_late)
            report(event::EVENT_CODE_BURST_ACK,
                   settings.clock.true_time(double(d_next) / settings.rate));
        return sent;
    }

private:
    antenna own(std::size_t k = 0) const
    {
        return d_radio->channel(virtual_radio::tx, d_channels[k]);
    }

    void begin(const uhd::tx_metadata_t& metadata, std::int64_t now, double rate)
    {
        const std::int64_t start = metadata.has_time_spec
                                       ? d_radio->sample_at(metadata.time_spec, rate)
                                       : std::max(d_next, now + std::int64_t(untimed_lead * rate));
        const int period = d_radio->settings.late_period;
        const bool is_made_late = period && ++d_bursts % period == 0;
        d_blocked_until = is_made_late ? start + packet : d_sent_until - 1;
        d_in_burst = true;
        d_late = start <= std::max(now, d_blocked_until);
        d_lost = d_random.uniform() < d_radio->settings.drop;
        d_next = d_start = start;
        if (d_late && d_model.is_ideal())
            report(event::EVENT_CODE_TIME_ERROR, 0);
    }

    std::int64_t room(std::int64_t now)
    {
        while (!d_waiting.empty() && d_waiting.front().first <= now)
            d_waiting.pop_front();
        std::int64_t free = d_model.buffer;
        free /= d_model.is_b2xx() ? std::int64_t(d_channels.size()) : 1;
        for (const auto& entry : d_waiting)
            free -= entry.second;
        const std::int64_t in_ring = now + shared_air::ring_size / 2 - d_next;
        return d_model.is_ideal() ? in_ring : std::min(in_ring, free);
    }

    void emit(const buffs_type& buffers, std::size_t first, int count)
    {
        for (std::size_t k = 0; k < d_channels.size() && !d_lost; ++k) {
            sample values[packet];
            std::copy_n(static_cast<const sample*>(buffers[k]) + first, count, values);
            if (!d_model.is_ideal())
                distort(k, values, count);
            d_radio->air.write(d_radio->place(d_channels[k]), d_next, values, count);
        }
        d_sent_until = d_next + count;
        d_waiting.emplace_back(d_sent_until, count);
    }

    //! The mixer starts afresh with each burst. Then come the image, the LO and the amplifier.
    void distort(std::size_t channel, sample* x, int count) const
    {
        const antenna settings = own(channel);
        const double mixer = settings.mixer / settings.rate;
        const auto turned = [&](std::int64_t samples) {
            return std::polar(1.0, -2 * pi * std::fmod(mixer * double(samples), 1.0));
        };
        const bool in_band = std::abs(mixer) < 0.5;
        const sample restart(turned(d_start)),
            image(d_radio->image(virtual_radio::tx, d_channels[channel]) * double(in_band));
        const auto leakage = float(in_band * std::pow(10, d_radio->leakage_dbfs / 20)),
                   drive = float(std::pow(settings.gain / saturation, 2) *
                                 std::pow(10, -d_model.full_dbm / 10));
        sample lo[packet];
        write_powers(turned(d_next), turned(1), lo, count);
        for (int k = 0; k < count; ++k) {
            sample value = x[k] * restart;
            value += (image * std::conj(value) * lo[k] + leakage) * lo[k];
            const float power = value.real() * value.real() + value.imag() * value.imag();
            x[k] = value * (1 / std::sqrt(1 + drive * power));
        }
        constexpr double time_constants = 12;
        const double constant = switching_time * settings.rate, age = double(d_next - d_start);
        if (d_model.is_b2xx())
            for (int k = 0; k < count && age + k < time_constants * constant; ++k)
                x[k] *= float(1 - std::exp(-(age + k) / constant));
    }

    //! A model reports for each channel. A B2xx names the front end, and not the stream's channel.
    void report(event::event_code_t code, double due)
    {
        for (std::size_t k = 0; k < (d_model.is_ideal() ? 1 : d_channels.size()); ++k)
            d_radio->post(due, { d_model.is_b2xx() ? d_channels[k] : k,
                                 true,
                                 d_radio->time_now(false),
                                 code,
                                 {} });
    }

    const std::shared_ptr<virtual_radio> d_radio;
    const board& d_model;
    const std::vector<std::size_t> d_channels;
    const std::shared_ptr<void> d_stream;
    random_stream d_random;
    std::int64_t d_start = 0, d_next = 0, d_sent_until = 0, d_blocked_until = 0, d_bursts = 0;
    std::deque<std::pair<std::int64_t, int>> d_waiting; //!< each packet's end and size
    bool d_in_burst = false, d_late = false, d_lost = false;
};

} // namespace

uhd::tx_streamer::sptr make_transmitter(std::shared_ptr<virtual_radio> radio,
                                        std::vector<std::size_t> channels)
{
    return std::make_shared<transmitter>(std::move(radio), std::move(channels));
}

} // namespace gr::cof
