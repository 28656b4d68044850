// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm_channel.h"

#include "core/require.h"
#include "dsp/fourier.h"

#include <algorithm>
#include <utility>

namespace gr::cof {

ofdm_channel::ofdm_channel(frame_format::sptr format, settings air)
    : channel_model(std::move(format), std::move(air)),
      d_wave(dynamic_cast<const ofdm_waveform&>(d_format->wave())),
      d_faults(d_air->faults),
      d_line(d_faults),
      d_wander(oscillator_class::named(d_faults.clock)),
      d_delays(d_faults.delay),
      d_clocks(d_format->users())
{
    const std::size_t users = d_format->users();
    d_faults.validate();
    require(!d_air->perfect_csi, "csi must be pilots for OFDM");
    require(d_delays.empty() || d_delays.size() == users,
            "delay must have a value for each of the ", users, " users");
    require(d_faults.ppm.empty() || d_faults.ppm.size() == users,
            "ppm must have a value for each of the ", users, " users");
    const bool fades = d_line.span() > 0 || d_line.doppler > 0 || !d_faults.profile.empty();
    require(!fades || (d_air->gains.empty() && !d_air->measured),
            "channels give the gains, so spread and doppler must be 0, with no profile or speed");
    require(!d_faults.antenna_spacing || (d_air->gains.empty() && !d_air->measured),
            "channels give the gains, so antenna_spacing must not be given");
    d_line.check_rician(d_air->rician);
    const int span = d_air->measured ? d_air->measured->taps - 1 : d_line.span();

    double slip = 0;
    for (const double ppm : d_faults.ppm)
        slip = std::max(slip, std::abs(ppm) * 1e-6 * d_format->samples());
    require(slip <= d_wave.layout().prefix / 2.0, "ppm moves the end of this frame by ", slip,
            " samples, past half the prefix; shorten the frame");
    d_delays.resize(users);
    const double earliest = std::min(0.0, *std::min_element(d_delays.begin(), d_delays.end()));
    // A burst must be over by the end of its slot, which has one symbol to spare.
    const double room =
        d_wave.symbol_length() - d_wave.layout().prefix - resample_reach - 2 * slip - 2;
    for (double& delay : d_delays) {
        require_range("delay, with the echoes of spread or profile,", delay - earliest + span, 0,
                      std::min<double>(room, d_wave.layout().fft / 2));
        delay -= earliest;
    }
    d_earliest = resample_reach + slip;
    const auto& ppm = d_faults.ppm;
    d_independent = std::adjacent_find(ppm.begin(), ppm.end(), std::not_equal_to()) != ppm.end();
    require(!d_independent || d_air->feedback_delay == 0,
            "feedback_delay needs equal values of ppm");
    d_lasts = d_air->predicts && !d_independent;
    d_margin = 2 * d_wave.symbol_length();
    d_sent.assign(users * d_format->rows(),
                  std::vector<sample>(d_margin + d_format->samples() + 1));
}

void ofdm_channel::start_frame()
{
    random_stream random(purpose::impairment, { d_air->seed, d_lasts ? d_episode : d_frame });
    d_time = (d_lasts ? double(std::int64_t(d_frame - d_episode)) * d_format->samples() : 0) -
             d_age * d_faults.sample_rate;
    // A measurement plays on from frame to frame, whatever the episodes are.
    d_fading_time = d_air->measured ? double(std::int64_t(d_frame)) * d_format->samples() -
                                          d_age * d_faults.sample_rate
                                    : d_time;
    const double room = d_wave.layout().prefix / 2.0, start = random.uniform() * room,
                 phase = 2 * pi * random.uniform(), passed = d_lasts ? d_time : 0;
    for (std::size_t user = 0; user < d_clocks.size(); ++user) {
        const double error = d_faults.ppm.empty() ? 0 : d_faults.ppm[user] * 1e-6,
                     frequency = 2 * pi * error * d_faults.frequency / d_faults.sample_rate,
                     slipped = start - error * passed;
        d_clocks[user] =
            sweep{ -d_earliest - (slipped - room * std::floor(slipped / room)) - d_delays[user],
                   1 + error, phase + frequency * passed, frequency };
    }

    d_clock_seed = random();
    d_receivers.assign(d_noise.begin(), d_noise.end());
    if (const std::size_t antennas = d_format->antennas(); antennas > 1)
        for (std::size_t row = 0; row < d_noise.size(); ++row) {
            const random_stream lo(purpose::impairment, { d_air->seed, d_frame, row / antennas });
            d_receivers[row] = { d_noise[row], lo };
        }
    if (!d_lasts || std::exchange(d_drawn, d_episode) != d_episode)
        draw_paths();
}

void ofdm_channel::draw_paths()
{
    std::vector<sample> gains(d_sent.size(), 1);
    if (!d_air->gains.empty() && d_air->subcarriers == 1)
        draw_gains(d_frame, gains.data());
    random_stream fading(purpose::fading,
                         { d_air->seed, d_lasts ? d_episode : d_frame / d_air->frames_held });
    d_paths.clear();
    for (std::size_t link = 0; link < gains.size(); ++link) {
        if (d_air->measured)
            d_paths.emplace_back(d_air->measured, link, d_faults.sample_rate, path_gain(link));
        else if (d_air->gains.empty())
            draw_rays(link, fading);
        else
            d_paths.emplace_back(d_air->subcarriers == 1 ? complex(gains[link]) : path_gain(link));
    }
}

void ofdm_channel::draw_rays(std::size_t link, random_stream& fading)
{
    const int rays = d_lasts ? multipath::lasting_rays : multipath::passing_rays;
    if (!d_faults.antenna_spacing) {
        d_paths.emplace_back(fading, d_line, d_air->rician, path_gain(link), rays,
                             std::vector<double>());
        return;
    }
    const std::size_t users = d_format->users(), antenna = link / users % d_format->antennas();
    random_stream shared(purpose::fading, { random_stream(fading)(), link - antenna * users });
    d_paths.emplace_back(shared, d_line, d_air->rician, path_gain(link), rays,
                         std::vector{ double(antenna) * *d_faults.antenna_spacing });
}

// Users whose ppm are given as equal are on one reference, and so share their oscillator. The noise
// moves the sample clock by under a thousandth of a sample in a frame, which is left out.
sweep ofdm_channel::sweep_of(int user, int relay, int now) const
{
    sweep path = d_clocks[user].after(now);
    if (d_wander.q1 == 0)
        return path;
    const bool is_shared = !d_faults.ppm.empty() && !d_independent;
    const oscillator sender{ 0, d_wander, d_clock_seed + (is_shared ? 0 : user) };
    const oscillator receiver{ 0, d_wander, d_clock_seed + max_users + relay };
    const auto phase_at = [&](int offset) {
        const double seconds = (d_time + offset) / d_faults.sample_rate;
        return 2 * pi * d_faults.frequency * (sender.lead(seconds) - receiver.lead(seconds));
    };
    const double phase = phase_at(now);
    path.phase += phase;
    path.frequency += (phase_at(now + d_wave.symbol_length()) - phase) / d_wave.symbol_length();
    return path;
}

// An end measures the beacon's frequency over a payload of T samples, to a variance of about
// 1 / (2 subcarriers SNR T^2). Fading and Doppler add their own, and ranging leaves up to a sample.
void ofdm_channel::follow_beacon(double noise)
{
    constexpr double fade_margin = 10, timing_error = 1;
    random_stream random(purpose::impairment, { d_air->seed, d_frame, 1 });
    const double doppler = d_line.doppler;
    for (std::size_t user = 0; user < d_clocks.size(); ++user) {
        const double variance = fade_margin * noise / std::pow(path_gain(user), 2) /
                                (2 * d_format->subcarriers() * std::pow(d_wave.size().payload, 2));
        const double late =
            d_wave.layout().prefix / 4.0 + timing_error * (2 * random.uniform() - 1);
        d_clocks[user] = { -d_earliest - late, 1, 2 * pi * random.uniform(),
                           std::sqrt(variance + doppler * doppler / 2) * random.normal() };
    }
}

sample ofdm_channel::table_gain(int subcarrier, int link) const
{
    const std::size_t links = d_sent.size(), rows = d_air->subcarriers,
                      frame = d_frame % (d_air->gains.size() / links / rows),
                      row = (2 * subcarrier + 1) * rows / (2 * d_format->subcarriers());
    return d_air->gains[(frame * rows + row) * links + link];
}

complex ofdm_channel::true_gain(int subcarrier, int link) const
{
    const double frequency = 2 * pi * d_wave.subcarrier_offset(subcarrier) / d_wave.layout().fft,
                 middle = d_wave.preamble() + d_wave.geometry().middle() * d_wave.symbol_length(),
                 delay = d_delays[link % d_format->users()];
    return d_paths[link].response(frequency, d_fading_time + middle) *
           std::polar(1.0, -frequency * delay) *
           complex(d_air->subcarriers > 1 ? table_gain(subcarrier, link) : 1);
}

void ofdm_channel::shape(const sample* in, int link, sample* out) const
{
    const int size = d_wave.layout().fft, prefix = d_wave.layout().prefix,
              subcarriers = d_format->subcarriers();
    auto& forward = fourier<true>(size);
    auto& back = fourier<false>(size);
    std::copy_n(in + prefix, size, forward.get_inbuf());
    forward.execute();
    std::fill_n(back.get_inbuf(), size, sample());
    for (int subcarrier = 0; subcarrier < subcarriers; ++subcarrier)
        back.get_inbuf()[d_wave.bin(subcarrier)] = forward.get_outbuf()[d_wave.bin(subcarrier)] *
                                                   table_gain(subcarrier, link) / float(size);
    back.execute();
    std::copy_n(back.get_outbuf(), size,
                std::copy_n(back.get_outbuf() + size - prefix, prefix, out));
}

void ofdm_channel::pass(const sample* const* in, int relay, int now, double noise, sample* out)
{
    const int users = d_format->users(), length = d_wave.symbol_length();
    std::fill_n(out, length, sample());
    for (int user = 0, link = relay * users; user < users; ++user, ++link) {
        sample* sent = &d_sent[link][d_margin];
        if (!in[user])
            std::fill_n(sent + now, length, sample());
        else if (d_air->subcarriers > 1)
            shape(in[user], link, sent + now);
        else
            std::copy_n(in[user], length, sent + now);
        d_paths[link].add(sent, sweep_of(user, relay / d_format->antennas(), now), 1,
                          now + d_fading_time, out, length);
    }
    d_receivers[relay].apply(d_faults, noise, out, length);
}

void ofdm_channel::mix(const sample* const* in, sample* const* out, int count, double noise)
{
    // The SNR is that of a data carrier, and the noise also fills the empty ones.
    noise *= double(d_wave.layout().fft) / d_format->subcarriers();
    if (d_independent && d_offset == 0)
        follow_beacon(noise);
    for (int done = 0; done < count; done += d_wave.symbol_length()) {
        const sample* symbols[max_users];
        for (int user = 0; user < d_format->users(); ++user)
            symbols[user] = in[user] ? in[user] + done : nullptr;
        for (int relay = 0; relay < d_format->rows(); ++relay)
            pass(symbols, relay, d_offset + done, noise, out[relay] + done);
    }
}

} // namespace gr::cof
