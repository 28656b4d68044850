// SPDX-License-Identifier: GPL-3.0-or-later
// The transmit streamer: timed bursts into the air, and reports of what went wrong.
#include "virtual_radio.h"

#include <algorithm>

namespace gr::cof {
namespace {

using event = uhd::async_metadata_t;

//! An untimed burst starts so many seconds after it is handed over.
constexpr double untimed_lead = 0.02;

class transmitter : public transmit_streamer
{
public:
    transmitter(std::shared_ptr<virtual_radio> radio, std::vector<std::size_t> channels)
        : d_radio(std::move(radio)),
          d_channels(std::move(channels)),
          d_random(purpose::impairment, { d_radio->settings.seed, own().identity })
    {
        for (const std::size_t channel : d_channels)
            d_radio->place(channel);
    }

    size_t get_num_channels() const override { return d_channels.size(); }
    size_t get_max_num_samps() const override { return 2000; }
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
        } else if (count && !d_discarding && d_next <= now()) {
            report(event::EVENT_CODE_UNDERFLOW, 0);
            d_next = now() + std::int64_t(untimed_lead * settings.rate);
        }

        // Like a real one, the device takes only so much ahead of its time.
        const double end = d_radio->air.now() + timeout;
        std::size_t sent = d_discarding ? count : 0;
        while (sent < count) {
            const auto run =
                std::min<std::int64_t>(count - sent, now() + shared_air::ring_size / 2 - d_next);
            if (run <= 0 && d_radio->air.now() >= end)
                return sent;
            if (run <= 0) {
                sleep_for(2e-3);
                continue;
            }
            for (std::size_t k = 0; k < d_channels.size() && !d_lost; ++k)
                d_radio->air.write(d_radio->place(d_channels[k]), d_next,
                                   static_cast<const sample*>(buffers[k]) + sent, run);
            d_next += run;
            sent += run;
        }
        if (metadata.end_of_burst && std::exchange(d_in_burst, false) && !d_discarding)
            report(event::EVENT_CODE_BURST_ACK,
                   settings.clock.true_time(double(d_next) / settings.rate));
        return sent;
    }

private:
    antenna own() const { return d_radio->channel(virtual_radio::tx, d_channels[0]); }

    void begin(const uhd::tx_metadata_t& metadata, std::int64_t now, double rate)
    {
        const std::int64_t start = metadata.has_time_spec
                                       ? d_radio->sample_at(metadata.time_spec, rate)
                                       : std::max(d_next, now + std::int64_t(untimed_lead * rate));
        const int period = d_radio->settings.late_period;
        d_in_burst = true;
        d_discarding = start <= now || start < d_next || (period && ++d_bursts % period == 0);
        d_lost = d_random.uniform() < d_radio->settings.drop;
        if (d_discarding)
            report(event::EVENT_CODE_TIME_ERROR, 0);
        else
            d_next = start;
    }

    void report(event::event_code_t code, double due)
    {
        d_radio->post(due, { d_channels[0], true, d_radio->time_now(false), code, {} });
    }

    const std::shared_ptr<virtual_radio> d_radio;
    const std::vector<std::size_t> d_channels;
    random_stream d_random;
    std::int64_t d_next = 0, d_bursts = 0;
    bool d_in_burst = false, d_discarding = false, d_lost = false;
};

} // namespace

uhd::tx_streamer::sptr make_transmitter(std::shared_ptr<virtual_radio> radio,
                                        std::vector<std::size_t> channels)
{
    return std::make_shared<transmitter>(std::move(radio), std::move(channels));
}

} // namespace gr::cof
