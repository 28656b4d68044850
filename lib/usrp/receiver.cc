// SPDX-License-Identifier: GPL-3.0-or-later
// The receive streamer: it works out what the device hears, once that time has come.
#include "channel/front_end.h"

#include "virtual_radio.h"

#include "dsp/samples.h"

#include <algorithm>
#include <map>
#include <optional>

namespace gr::cof {
namespace {

constexpr int chunk = 256;
//! Sample rates that differ by more than this are not heard at all.
constexpr double rate_tolerance = 2e-4;
constexpr double thermal_dbm = -174; // in 1 Hz
constexpr double flight_seconds = 1e-3;
constexpr double neighbour_offset = 5e6; // Hz
//! What a B2xx holds for each channel, beyond the frames of its USB transport.
constexpr std::int64_t b2xx_fifo = 3500;

class receiver : public receive_streamer
{
public:
    receiver(std::shared_ptr<virtual_radio> radio, std::vector<std::size_t> channels, int packet)
        : d_radio(std::move(radio)),
          d_channels(std::move(channels)),
          d_stream(d_radio->open_stream(virtual_radio::rx, int(d_channels.size()))),
          d_packet(packet)
    {
        const std::uint64_t seed = d_settings.seed;
        const random_stream lo(purpose::impairment, { seed, own(0).identity, 2 });
        for (std::size_t k = 0; k < d_channels.size(); ++k)
            d_front_ends.emplace_back(random_stream(purpose::noise, { seed, own(k).identity }), lo);
    }

    size_t get_num_channels() const override { return d_channels.size(); }
    size_t get_max_num_samps() const override { return d_packet; }

    void issue_stream_cmd(const uhd::stream_cmd_t& command) override
    {
        using mode = uhd::stream_cmd_t;
        const std::lock_guard lock(d_mutex);
        d_rate = own(0).rate;
        const bool starts = command.stream_mode != mode::STREAM_MODE_STOP_CONTINUOUS;
        if (starts)
            d_settings.faults_at(d_rate, own(0).frequency).validate();
        d_radio->is_receiving = starts;
        if (!starts && d_left && !d_model.is_ideal())
            d_in_flight = { d_next, d_radio->air.now() + flight_seconds };
        d_next = d_last_overflow =
            command.stream_now ? now()
                               : std::max(now(), d_radio->sample_at(command.time_spec, d_rate));
        d_start.reset();
        if (!command.stream_now && !d_model.is_ideal())
            d_start = command.time_spec;
        d_left = !starts                                                     ? 0
                 : command.stream_mode == mode::STREAM_MODE_START_CONTINUOUS ? INT64_MAX
                                                                             : command.num_samps;
    }

    size_t recv(const buffs_type& buffers, size_t room, uhd::rx_metadata_t& metadata,
                double timeout, bool) override
    {
        metadata.reset();
        std::unique_lock lock(d_mutex);
        for (const double end = d_radio->air.now() + timeout;;) {
            if (d_in_flight && d_radio->air.now() >= d_in_flight->second) {
                const std::size_t count = std::min<std::size_t>(room, d_packet);
                for (std::size_t k = 0; k < d_channels.size(); ++k)
                    std::fill_n(static_cast<sample*>(buffers[k]), count, sample());
                stamp(metadata, std::exchange(d_in_flight, {})->first);
                return count;
            }
            if (own(0).rate != d_rate) {
                d_rate = own(0).rate;
                d_next = now();
            }
            if (d_start && !follow_start()) {
                metadata.error_code = uhd::rx_metadata_t::ERROR_CODE_LATE_COMMAND;
                return 0;
            }
            const std::int64_t missing =
                d_next + std::min({ d_packet, std::int64_t(room), d_left }) - now();
            if (d_left && missing <= 0 && is_packet_whole())
                break;
            const double left = end - d_radio->air.now();
            if (left <= 0) {
                metadata.error_code = uhd::rx_metadata_t::ERROR_CODE_TIMEOUT;
                return 0;
            }
            const double wait =
                d_left && missing > 0 ? std::min(double(missing) / d_rate, 0.01) : 0.01;
            lock.unlock();
            sleep_for(std::min(left, wait));
            lock.lock();
        }
        d_start.reset();
        const double period = d_settings.overflow_period * d_rate;
        if (now() - d_next > capacity() ||
            (period > 0 && double(d_next - d_last_overflow) > period)) {
            d_next = d_last_overflow = now() + d_packet;
            metadata.error_code = uhd::rx_metadata_t::ERROR_CODE_OVERFLOW;
            return 0;
        }

        const std::int64_t count = std::min({ now() - d_next, std::int64_t(room), d_left });
        const auto senders = d_radio->air.antennas();
        for (std::size_t k = 0; k < d_channels.size(); ++k)
            for (std::int64_t done = 0; done < count; done += chunk)
                listen(k, senders, d_next + done, static_cast<sample*>(buffers[k]) + done,
                       int(std::min<std::int64_t>(chunk, count - done)));
        stamp(metadata, d_next);
        d_next += count;
        d_left -= count;
        return count;
    }

private:
    antenna own(std::size_t k) const { return d_radio->channel(virtual_radio::rx, d_channels[k]); }
    void stamp(uhd::rx_metadata_t& metadata, std::int64_t first) const
    {
        metadata.has_time_spec = true;
        metadata.time_spec = d_radio->time_of(double(first) / d_rate);
    }

    std::int64_t now() const
    {
        return std::int64_t(own(0).clock.local(d_radio->air.now()) * d_rate) - radio_path::margin;
    }

    //! An N210 makes packets of any size that it is asked for, and one that passes a frame is lost.
    bool is_packet_whole() const
    {
        return d_model.kind != board::family::n210 || d_packet <= d_model.largest_packet();
    }

    //! The samples that may wait for the host before they overflow.
    std::int64_t capacity() const
    {
        const std::int64_t in_ring = shared_air::ring_size / 2 - d_packet;
        if (!d_model.is_b2xx())
            return in_ring;
        const std::int64_t frame = std::min<std::int64_t>(d_packet, d_model.largest_packet());
        return std::min(in_ring, b2xx_fifo + d_settings.receive_frames * frame /
                                                 std::int64_t(d_channels.size()));
    }

    //! A model's timed start is a reading of its clock, so setting the time moves it, or loses it.
    bool follow_start()
    {
        const std::int64_t start = d_radio->sample_at(*d_start, d_rate);
        if (start != d_next && start < now()) {
            d_start.reset();
            d_left = 0;
            return false;
        }
        d_next = d_last_overflow = start;
        return true;
    }

    void listen(std::size_t channel, const std::vector<antenna>& senders, std::int64_t first,
                sample* out, int count)
    {
        const antenna to = own(channel);
        const impairments faults = d_settings.faults_at(d_rate, to.frequency);
        std::fill_n(out, count, sample());
        for (int place = 0; place < int(senders.size()); ++place) {
            const antenna& from = senders[place];
            const double apart = from.frequency - to.frequency;
            if (!from.identity || std::abs(from.rate / d_rate - 1) > rate_tolerance ||
                std::abs(apart) > d_rate / 2)
                continue;
            const std::tuple key(from.identity, to.identity, d_rate, to.frequency, from.is_cabled,
                                 from.cable);
            const radio_path& path =
                d_paths.try_emplace(key, d_settings.seed, from, to, faults, d_settings.rician)
                    .first->second;
            const auto read = [&](auto... part) { return d_radio->air.read(place, part...); };
            path.add(from, to, gain_between(from, to) * d_radio->rx_filter_gain(to.mixer), read,
                     first, out, count);
            if (from.radio == to.radio && !d_model.is_ideal())
                d_leak.add(from, to,
                           from.gain * to.gain * std::pow(10, -d_settings.isolation_db / 20), read,
                           first, out, count);
        }

        if (d_model.is_ideal())
            return d_front_ends[channel].apply(
                faults, std::pow(nominal_rms * to.gain, 2) * std::pow(10, -d_settings.snr_db / 10),
                out, count);
        add_image(channel, to.mixer / d_rate, first, out, count);
        const double distortion = overload(to, out, count);
        d_front_ends[channel].apply(faults, (noise_density(to) + distortion) * d_rate, out, count);
    }

    //! Of a model, in 1 Hz and as a share of full scale.
    double noise_density(const antenna& to) const
    {
        return to.gain * to.gain * std::pow(10, (thermal_dbm + d_model.noise_figure) / 10) +
               std::pow(10, d_model.floor_dbfs / 10);
    }

    /*!
     * A neighbour that passes the analogue filter is taken as Gaussian, and is clipped by the
     * converter. By Bussgang's theorem that scales what we hear, and adds a noise, here spread over
     * the converter's band. Returns that noise in 1 Hz.
     */
    double overload(const antenna& to, sample* x, int count) const
    {
        if (!d_settings.neighbour_dbm)
            return 0;
        const double rms = to.gain * d_radio->rx_filter_gain(neighbour_offset) *
                           std::pow(10, *d_settings.neighbour_dbm / 20);
        const double passed = std::erf(1 / rms);
        const double clipped_power = rms * rms * passed + 2 * std::erfc(1 / rms) -
                                     2 * rms / std::sqrt(pi) * std::exp(-1 / (rms * rms));
        for (int k = 0; k < count; ++k)
            x[k] *= float(passed);
        return std::max(clipped_power - std::pow(passed * rms, 2), 0.0) / d_radio->master_clock();
    }

    //! The path loss is the receiver's if it names one. Two ideal radios have none.
    double gain_between(const antenna& from, const antenna& to) const
    {
        if (const auto snr_db = d_settings.link_snr_db)
            return std::sqrt(std::pow(10, *snr_db / 10) * noise_density(to) * d_rate) / nominal_rms;
        const double loss =
            std::max(d_settings.has_loss || from.loss < 0 ? to.loss : from.loss, 0.0);
        return from.gain * to.gain * std::pow(10, -loss / 20);
    }

    //! The mirror is at the LO, which is \p mixer cycles a sample below the centre.
    void add_image(std::size_t channel, double mixer, std::int64_t first, sample* x,
                   int count) const
    {
        if (std::abs(mixer) >= 0.5)
            return;
        const complex image = d_radio->image(virtual_radio::rx, d_channels[channel]) *
                              std::polar(1.0, -4 * pi * std::fmod(mixer * double(first), 1.0));
        sample images[chunk];
        write_powers(image, std::polar(1.0, -4 * pi * mixer), images, count);
        for (int k = 0; k < count; ++k)
            x[k] += images[k] * std::conj(x[k]);
    }

    const std::shared_ptr<virtual_radio> d_radio;
    const radio_settings& d_settings = d_radio->settings;
    const board& d_model = d_settings.model;
    const std::vector<std::size_t> d_channels;
    const std::shared_ptr<void> d_stream;
    const std::int64_t d_packet;
    std::optional<uhd::time_spec_t> d_start; //!< of a stream that has yet to begin
    std::vector<front_end> d_front_ends;
    //! By both antennas, and the rate, frequency and cable that its taps were worked out for.
    std::map<std::tuple<std::uint64_t, std::uint64_t, double, double, bool, double>, radio_path>
        d_paths;
    const radio_path d_leak{ multipath(complex(0, 1)), 0 }; //!< from TX/RX to RX2
    //! The first sample of a packet that was under way when the stream stopped, and its arrival.
    std::optional<std::pair<std::int64_t, double>> d_in_flight;
    std::mutex d_mutex;
    double d_rate = 1e6;
    std::int64_t d_next = 0, d_left = 0, d_last_overflow = 0;
};

} // namespace

uhd::rx_streamer::sptr make_receiver(std::shared_ptr<virtual_radio> radio,
                                     std::vector<std::size_t> channels, int packet)
{
    return std::make_shared<receiver>(std::move(radio), std::move(channels), packet);
}

} // namespace gr::cof
