// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm_burst.h"

#include "core/random.h"
#include "dsp/fourier.h"
#include "dsp/samples.h"
#include "version2.h"

#include <algorithm>
#include <numeric>

namespace gr::cof {
namespace {

//! A user without a readable header must stand out of the noise, and of the others' leakage.
constexpr double presence_over_noise = 3, presence_under_total = 1e-4;
constexpr double presence_in_payload = 2;
constexpr double dc_memory = 32, drift_memory = 16; // bursts

} // namespace

ofdm_burst::ofdm_burst(const ofdm_waveform& wave)
    : d_wave(wave),
      d_users(wave.users()),
      d_subcarriers(wave.size().subcarriers),
      d_smoother(wave),
      d_trackers(d_users, channel_tracker(wave)),
      d_mixer(wave.layout().fft),
      d_row(d_subcarriers),
      d_ramp(d_subcarriers),
      d_step(d_subcarriers),
      d_early(d_users * d_subcarriers),
      d_late(d_early),
      d_sounded(d_early),
      d_geometry(wave.geometry())
{
}

// Once the carrier is corrected, the receiver's DC lies among the data. The padding shows it.
void ofdm_burst::measure_dc(const sample* x)
{
    const int margin = d_wave.layout().prefix;
    const int count = std::min(d_wave.layout().padding, 2) * d_wave.symbol_length() - 2 * margin;
    const sample* quiet = x - d_wave.sync_symbols * d_wave.symbol_length() - margin - count;
    const sample mean = std::accumulate(quiet, quiet + count, sample()) / float(count);
    const double noise = energy(quiet, count) / count - std::norm(mean);
    if (!std::isfinite(noise))
        return;
    if (std::norm(mean - d_dc) * count > 25 * noise)
        d_dc_weight = 0; // it has jumped
    d_dc_weight = std::min(d_dc_weight + 1, dc_memory);
    d_dc += (mean - d_dc) / float(d_dc_weight);
    d_offset = std::norm(d_dc) * count * d_dc_weight > 6 * noise ? d_dc : sample();
}

void ofdm_burst::tune(double frequency)
{
    d_frequency = frequency;
    const complex step = std::polar(1.0, -frequency);
    complex rotation = std::sqrt(d_subcarriers) / d_wave.layout().fft;
    for (sample& value : d_mixer) {
        value = sample(rotation);
        rotation *= step;
    }
}

void ofdm_burst::transform(const sample* x, int symbol, sample* out) const
{
    const int size = d_wave.layout().fft, start = symbol * d_wave.symbol_length(),
              half = d_subcarriers / 2;
    auto& fft = fourier<true>(size);
    sample* __restrict in = fft.get_inbuf();
    const sample offset = d_offset, *mixer = d_mixer.data();
    for (int k = 0; k < size; ++k)
        in[k] = (x[start + k] - offset) * mixer[k];
    fft.execute();
    const sample rotation(std::polar(1.0, -d_frequency * start));
    multiply(fft.get_outbuf() + size - half, rotation, out, half);
    multiply(fft.get_outbuf() + 1, rotation, out + half, half);
}

double ofdm_burst::despread(const sample* x, int first, int count, int users, sample* out,
                            int stride)
{
    std::fill(d_step.begin(), d_step.end(), sample());
    for (int user = 0; user < users; ++user)
        std::fill_n(out + user * stride, d_subcarriers, sample());
    for (int symbol = 0; symbol < count; ++symbol) {
        transform(x, first + symbol, d_row.data());
        const sample* known = d_wave.scrambler(first + symbol);
        for (int subcarrier = 0; subcarrier < d_subcarriers; ++subcarrier)
            d_row[subcarrier] *= std::conj(known[subcarrier]) / float(count);
        // Pilots have one code more than there are users, and it holds only noise.
        for (int user = 0; user < count; ++user)
            multiply_add(d_row.data(), std::conj(d_wave.spreading(user, symbol, count)),
                         user < users ? out + user * stride : d_step.data(), d_subcarriers);
    }
    return energy(d_step.data(), d_subcarriers);
}

void ofdm_burst::despread_rows(const sample* x, int first, int rows)
{
    const int stride = rows * d_subcarriers;
    d_blocks.resize(d_users * stride);
    d_matched.resize(stride);
    for (int row = 0; row < rows; ++row)
        despread(x, first + row * d_users, d_users, d_users, &d_blocks[row * d_subcarriers],
                 stride);
}

void ofdm_burst::match(int user, int rows)
{
    const sample *received = &d_blocks[user * rows * d_subcarriers],
                 *gains = &d_sounded[user * d_subcarriers];
    for (int row = 0, k = 0; row < rows; ++row)
        for (int subcarrier = 0; subcarrier < d_subcarriers; ++subcarrier, ++k)
            d_matched[k] = received[k] * std::conj(gains[subcarrier]);
}

//! Reads both soundings, and returns the frequency error that is left.
double ofdm_burst::sound(const sample* x)
{
    const int last = d_wave.header_symbols() - d_users;
    despread(x, 0, d_users, d_users, d_early.data(), d_subcarriers);
    despread(x, last, d_users, d_users, d_late.data(), d_subcarriers);
    return std::arg(correlate(d_late.data(), d_early.data(), d_early.size())) /
           (last * d_wave.symbol_length());
}

ofdm_burst::verdict ofdm_burst::read_header(const sample* x, double position, reception& out)
{
    const int period = d_wave.sync_period(), prefix = d_wave.layout().prefix;
    const int span = d_wave.sync_symbols * d_wave.symbol_length() - prefix - period;
    const auto kept = std::tuple(d_dc, d_offset, d_dc_weight);
    measure_dc(x);
    complex product;
    for (const sample* at = x - prefix - span + period; at < x - prefix; ++at)
        product += complex(*at - d_offset) * std::conj(complex(at[-period] - d_offset));
    tune(std::arg(product) / period);
    tune(d_frequency + sound(x));
    sound(x);

    channel_estimate& channel = out.channel;
    double difference = 0, total = 0;
    for (int user = 0; user < d_users; ++user) {
        const int row = user * d_subcarriers;
        const double rotation = std::arg(correlate(&d_late[row], &d_early[row], d_subcarriers));
        const sample half(std::polar(1.0, rotation / 2));
        d_header_rotations[user] = rotation;
        for (int k = row; k < row + d_subcarriers; ++k) {
            d_sounded[k] = (d_early[k] * half + d_late[k] * std::conj(half)) / 2.0f;
            difference += std::norm(d_early[k] * half - d_late[k] * std::conj(half));
            total += std::norm(d_sounded[k]);
        }
    }
    channel.noise =
        std::max(difference / (2 * d_subcarriers), total / d_subcarriers * min_noise_ratio);
    const verdict found =
        std::isfinite(channel.noise + total) ? decode_headers(x, out) : verdict::unreadable;
    if (found != verdict::accepted) {
        std::tie(d_dc, d_offset, d_dc_weight) = kept;
        return found;
    }

    d_amplitude = std::sqrt(total / d_subcarriers + channel.noise);
    const double variance = channel.noise / (2 * d_users);
    for (int user = 0; user < d_users; ++user) {
        const sample* gains = &d_sounded[user * d_subcarriers];
        if (energy(gains, d_subcarriers) >
            std::max(presence_over_noise * variance * d_subcarriers, presence_under_total * total))
            channel.active |= 1u << user;
        time_arrival(user, position, out.arrivals[user]);
    }
    d_position = position;
    d_centre = d_wave.header_symbols() / 2.0;
    publish_sounding(out);
    return found;
}

void ofdm_burst::learn_from(int user, const sample* received, const sample* known, int rows,
                            sample rotation)
{
    const float before = float(d_rows[user]), total = float(d_rows[user] += rows);
    for (int subcarrier = 0; subcarrier < d_subcarriers; ++subcarrier) {
        sample sum;
        for (int k = subcarrier; k < rows * d_subcarriers; k += d_subcarriers)
            sum += received[k] * std::conj(known[k]);
        sample& gain = d_sounded[user * d_subcarriers + subcarrier];
        gain = (gain * before + sum * rotation) / total;
    }
}

// The gains get the phase that the carrier had in the middle of the header.
void ofdm_burst::publish_sounding(reception& out)
{
    channel_estimate& channel = out.channel;
    const int length = d_wave.symbol_length();
    const sample rotation(std::polar(1.0, d_frequency * d_wave.header_symbols() * length / 2));
    channel.gains.resize(d_sounded.size());
    channel.variance = 0;
    for (int user = 0; user < d_users; ++user) {
        const double variance = channel.noise / (d_rows[user] * d_users);
        multiply(&d_sounded[user * d_subcarriers], rotation, d_row.data(), d_subcarriers);
        d_smoother.smooth(d_row.data(), variance);
        for (int subcarrier = 0; subcarrier < d_subcarriers; ++subcarrier)
            channel.gains[subcarrier * d_users + user] = d_row[subcarrier];
        if (has_user(channel.active, user))
            channel.variance = std::max(channel.variance, variance);
    }
    channel.lag = (d_geometry.middle() - d_centre) * length;
    channel.origins.assign(1, { d_position, d_frequency });
    channel.wander = d_wander_count ? std::exp(d_log_wander) : INFINITY;
}

bool ofdm_burst::read_shape(const sample* x, reception& out)
{
    const int rows = d_wave.header().rows();
    despread_rows(x, d_wave.header_symbols(), rows);
    std::optional<burst_shape> longest;
    user_set unread = 0;
    int sender = 0;
    for (int user = 0; user < d_users; ++user) {
        match(user, rows);
        const auto field = d_wave.header().decode(user, d_matched.data());
        const bool is_ours =
            field && field->version == burst_shape::version &&
            field->signature == (d_wave.layout().signature & ofdm_header::signature_mask);
        const burst_shape shape = burst_shape::parse(is_ours ? field->frame : 0);
        const bool is_valid = shape.control_bytes > 0 && shape.symbols <= d_wave.size().symbols;
        d_stated_symbols[user] = is_valid ? shape.symbols : 0;
        if (!is_valid)
            unread |= 1u << user;
        else if (!longest || shape.symbols > longest->symbols)
            longest = shape, sender = user;
    }
    if (!longest)
        return false;
    // Users that send together have one shape, so one that could not be read is like the others.
    for (int user = 0; user < d_users && !longest->is_solo; ++user)
        if (has_user(unread, user))
            d_stated_symbols[user] = longest->symbols;
    if (longest->is_solo)
        d_piloted = { sender };
    d_geometry = d_wave.geometry(*longest);
    out.symbols = longest->symbols;
    return true;
}

void ofdm_burst::read_control(const sample* x, reception& out)
{
    const control_code code(d_subcarriers, d_geometry.control_bytes);
    const int rows = code.rows(), stride = rows * d_subcarriers;
    despread_rows(x, d_geometry.first_control, rows);

    std::vector<float> snrs(d_subcarriers);
    std::vector<sample> known(d_users * stride);
    user_set read = 0;
    complex turned;
    for (int user = 0; user < d_users; ++user) {
        if (!has_user(out.channel.active, user))
            continue;
        const sample* gains = &d_sounded[user * d_subcarriers];
        for (int subcarrier = 0; subcarrier < d_subcarriers; ++subcarrier)
            snrs[subcarrier] = float(
                std::min(std::norm(complex(gains[subcarrier])) * d_users / out.channel.noise, 1e9));
        match(user, rows);
        if (!d_has_shape) {
            const auto stated = version2::read_loading(d_subcarriers, d_geometry.control_bytes,
                                                       user, d_matched.data(), snrs.data());
            if (stated && stated->is_valid()) {
                read |= 1u << user;
                out.loads[user] = *stated;
            }
            continue;
        }
        const auto bytes =
            code.decode(user, d_matched.data(), snrs.data(), out.channel.noise / d_users);
        if (!bytes)
            continue;
        loading stated = out.loads[user];
        bit_reader reader(*bytes);
        if (d_wave.layout().loaded)
            loading::each_field(stated, reader);
        if (!stated.is_valid() || reader.used() > bytes->size())
            continue;
        read |= 1u << user;
        out.loads[user] = stated;
        out.arrivals[user].control.assign(bytes->begin() + reader.used(), bytes->end());
        code.encode(user, *bytes, &known[user * stride]);
        turned += correlate(d_matched.data(), &known[user * stride], stride);
    }
    // Users that send together have one plan, so one that could not be read is like the others.
    for (int user = 0; user < d_users && read; ++user)
        if (has_user(out.channel.active & ~read, user))
            out.loads[user] = out.loads[__builtin_ctz(read)];
    for (int user = 0; user < d_users && d_has_shape; ++user) {
        if (d_stated_symbols[user] == 0)
            out.loads[user] = loading::silent(d_subcarriers);
        out.loads[user].symbols = d_geometry.symbols;
    }
    if (read != out.channel.active || !std::isnormal(std::abs(turned)))
        return;
    const int before = d_rows[__builtin_ctz(read)];
    d_centre +=
        (d_geometry.first_control + rows * d_users / 2.0 - d_centre) * rows / (before + rows);
    for (int user = 0; user < d_users; ++user)
        if (has_user(read, user))
            learn_from(user, &d_blocks[user * stride], &known[user * stride], rows,
                       sample(std::conj(turned) / std::abs(turned)));
    publish_sounding(out);
}

ofdm_burst::verdict ofdm_burst::decode_headers(const sample* x, reception& out)
{
    const int rows = d_wave.header().rows(), stride = rows * d_subcarriers;
    despread_rows(x, d_users, rows);
    d_known.resize(stride);
    out.loads.fill(d_wave.layout().loaded ? loading::silent(d_subcarriers) : loading());
    d_piloted.resize(d_users);
    std::iota(d_piloted.begin(), d_piloted.end(), 0);
    out.symbols = d_wave.size().symbols;
    verdict found = verdict::unreadable;
    out.channel.active = 0;
    out.arrivals.assign(d_users, {});
    for (int user = 0; user < d_users; ++user) {
        const sample* received = &d_blocks[user * stride];
        match(user, rows);
        d_rows[user] = 2;
        const auto header = d_wave.header().decode(user, d_matched.data());
        if (!header)
            continue;
        d_other_version = header->version > burst_shape::version ? header->version : 0;
        if (d_other_version ||
            header->signature != (d_wave.layout().signature & ofdm_header::signature_mask) ||
            (out.channel.active && header->frame != out.frame))
            return verdict::foreign;
        found = verdict::accepted;
        out.has_shape = d_has_shape = header->version == burst_shape::version;
        d_geometry = d_has_shape ? d_wave.geometry() : d_wave.unshaped_geometry();
        out.frame = header->frame;
        out.channel.active |= 1u << user;
        out.arrivals[user].heard = true;
        d_wave.header().encode(user, *header, d_known.data());
        learn_from(user, received, d_known.data(), rows, 1);
    }
    return found;
}

void ofdm_burst::time_arrival(int user, double position, arrival& out) const
{
    const sample* gains = &d_sounded[user * d_subcarriers];
    const int length = d_wave.symbol_length();
    const std::vector<sample> flat(d_subcarriers, 1);
    drift path{ 1, 0, mean_slope(gains, d_subcarriers) };
    for (int round = 0; round < 2; ++round)
        path = fit_drift(d_wave, gains, flat.data(), path);
    const double delay = -path.slope * d_wave.layout().fft / (2 * pi) - d_wave.layout().prefix;
    out.start = position + delay - d_wave.preamble();
    out.frequency =
        d_frequency + d_header_rotations[user] / ((d_wave.header_symbols() - d_users) * length);
    const double middle = ((d_wave.header_symbols() - 1) * length + d_wave.layout().fft) / 2.0;
    out.time = position + middle;
    out.power = energy(gains, d_subcarriers);
    out.phase = path.phase + d_frequency * middle;
}

//! Returns the strongest user's power.
double ofdm_burst::fit_pilots(const sample* x, reception& out)
{
    const int blocks = d_geometry.segments() + 1, pilots = d_geometry.pilots;
    const int stride = blocks * d_subcarriers, users = int(d_piloted.size());
    d_blocks.resize(users * stride);
    double unexplained = 0, strongest = 0;
    for (int block = 0; block < blocks; ++block)
        unexplained += despread(x, d_geometry.first_pilot(block), pilots, users,
                                &d_blocks[block * d_subcarriers], stride);
    const double variance = unexplained / stride;
    double freedom = pilots * stride;
    user_set senders = 0;
    const sample* own = d_blocks.data();
    for (const int user : d_piloted) {
        // A user may send its header and no more.
        const bool is_silent = energy(own, stride) < presence_in_payload * variance * stride;
        if (has_user(out.channel.active, user) && !is_silent)
            senders |= 1u << user;
        channel_tracker& tracker = d_trackers[user];
        unexplained += tracker.fit(own, blocks, has_user(senders, user), variance);
        if (d_has_shape && users == 1)
            tracker.smooth(d_smoother, variance);
        freedom -= tracker.parameters();
        strongest = std::max(strongest, tracker.power());
        own += stride;
    }
    out.channel.active = senders;
    out.channel.noise = std::max(pilots * unexplained / freedom, strongest * min_noise_ratio);
    return strongest;
}

//! The least-squares slope of a user's phase over the pilots, in radians a sample.
double ofdm_burst::carrier_offset(int user) const
{
    const int blocks = d_geometry.segments() + 1;
    double mean = 0, moment = 0, spread = 0;
    for (int block = 0; block < blocks; ++block)
        mean += double(d_geometry.first_pilot(block)) / blocks;
    for (int block = 0; block < blocks; ++block) {
        const double place = d_geometry.first_pilot(block) - mean;
        moment += place * d_trackers[user].at(block).phase;
        spread += place * place;
    }
    return d_frequency + moment / spread / d_wave.symbol_length();
}

// A Wiener process's second difference has twice the variance of its step. The mean is one of
// logarithms, which a fade's swift turn hardly moves.
void ofdm_burst::measure_wander(const channel_tracker& tracker)
{
    constexpr double memory = 64, log_bias = 1.27; // -E log x^2, for a standard normal x
    for (int block = 1; block < d_geometry.segments(); ++block) {
        if (d_geometry.symbols_in(block) != d_geometry.symbols_in(block - 1))
            continue;
        const double bend =
            tracker.at(block - 1).phase - 2 * tracker.at(block).phase + tracker.at(block + 1).phase;
        d_log_wander += (std::log(bend * bend / 2 + 1e-12) + log_bias - d_log_wander) /
                        std::min(++d_wander_count, memory);
    }
}

// As with the header, the gains get the phase that the carrier had in the middle of the block.
void ofdm_burst::publish_closing(reception& out)
{
    const int block = d_geometry.segments(), length = d_wave.symbol_length();
    const double middle = d_geometry.first_pilot(block) + d_geometry.pilots / 2.0;
    const double variance = out.channel.noise / d_geometry.pilots;
    multiply(&d_blocks[block * d_subcarriers],
             sample(std::polar(1.0, d_frequency * middle * length)), d_row.data(), d_subcarriers);
    d_smoother.smooth(d_row.data(), variance);
    out.closing_time = (middle - d_wave.header_symbols() / 2.0) * length;
    std::vector<complex> gains(d_subcarriers * d_users);
    for (int k = 0; k < d_subcarriers; ++k)
        gains[k * d_users + d_piloted[0]] = d_row[k];
    out.closing = { std::move(gains),
                    out.channel.noise,
                    out.channel.active,
                    variance,
                    0,
                    { { d_position + out.closing_time, d_frequency } },
                    out.channel.wander };
}

void ofdm_burst::read_payload(const sample* x, reception& out)
{
    out.channel.gains.assign(d_subcarriers * d_wave.size().segments * d_users, 0);
    out.damaged = false;
    out.clock_drift = 0;
    out.drift_noise = 0;
    out.closing = {};
    if (d_geometry.symbols == 0) {
        out.channel.active = 0;
        return;
    }
    const double strongest = fit_pilots(x, out);
    out.damaged = !(std::sqrt(out.channel.noise + strongest) <= 1000 * d_amplitude);
    if (out.damaged) {
        out.channel.active = 0;
        out.channel.noise = 1;
        out.arrivals.clear();
        return;
    }
    for (const int user : d_piloted) {
        out.arrivals[user].frequency = carrier_offset(user);
        if (has_user(out.channel.active, user))
            measure_wander(d_trackers[user]);
        out.arrivals[user].snr = d_trackers[user].power() / out.channel.noise;
    }

    if (d_has_shape && d_piloted.size() == 1)
        publish_closing(out);

    drift common;
    for (int segment = 0; segment < d_geometry.segments(); ++segment)
        read_segment(x, segment, common, out);
    // A few segments say little of how far the phases stray within them, so earlier bursts count
    // too.
    if (d_piloted.size() > 1 && strongest > 0) {
        d_drift_share += (out.drift_noise / strongest - d_drift_share) / drift_memory;
        out.drift_noise += d_drift_share * strongest;
    }
    out.clock_drift = -common.slope * d_wave.layout().fft / (2 * pi);
    for (int subcarrier = 0; subcarrier < d_subcarriers; ++subcarrier)
        out.damaged |= is_damaged(&out.payload[subcarrier * d_wave.size().symbols],
                                  d_geometry.symbols, d_amplitude);
}

// The drift that the users share is taken out of each symbol. What is left of each user's
// goes into the segment's gains. Along the segment, a subcarrier's gains g still change by some d.
// The part r = g^H d / |g|^2 that its users share is taken out too, as exp(-r t).
void ofdm_burst::read_segment(const sample* x, int segment, drift& common, reception& out)
{
    const int length = d_geometry.symbols_in(segment), pilots = d_geometry.pilots;
    double phase = 0, slope = 0, total = 1e-300;
    for (const int user : d_piloted) {
        const channel_tracker& tracker = d_trackers[user];
        const double power = tracker.power();
        phase += power * (tracker.at(segment + 1).phase - tracker.at(segment).phase);
        slope += power * (tracker.at(segment + 1).slope - tracker.at(segment).slope);
        total += power;
    }
    phase /= total, slope /= total;
    std::vector<sample> changes(d_subcarriers), ends[2] = { changes, changes };
    std::vector<float> powers(d_subcarriers, float(out.channel.noise));

    for (const int user : d_piloted) {
        const drift &from = d_trackers[user].at(segment), &to = d_trackers[user].at(segment + 1);
        write_ramp(d_wave,
                   { (from.gain + to.gain) / 2, (from.phase + to.phase - phase) / 2 - common.phase,
                     (from.slope + to.slope - slope) / 2 - common.slope },
                   d_ramp.data());
        d_trackers[user].gains_at(2 * segment + 1, d_row.data());
        d_trackers[user].gains_at(2 * segment, ends[0].data());
        d_trackers[user].gains_at(2 * segment + 2, ends[1].data());
        const auto gain = float((from.gain + to.gain) / 2);
        // A phase that walks at random, by s in all, strays by s^2 / 4 from the mean of its ends.
        out.drift_noise += d_trackers[user].power() * std::pow(to.phase - from.phase - phase, 2) /
                           (4 * d_geometry.segments());
        for (int k = 0; k < d_subcarriers; ++k) {
            out.channel.gains[(k * d_wave.size().segments + segment) * d_users + user] =
                d_row[k] * d_ramp[k];
            changes[k] += std::conj(gain * d_row[k]) *
                          (float(to.gain) * ends[1][k] - float(from.gain) * ends[0][k]);
            powers[k] += std::norm(gain * d_row[k]);
        }
    }

    const double step = 1.0 / (pilots + length), first = (pilots + 1) / 2.0 * step;
    write_ramp(d_wave, { 1, -common.phase - first * phase, -common.slope - first * slope },
               d_ramp.data());
    write_ramp(d_wave, { 1, -step * phase, -step * slope }, d_step.data());
    for (int k = 0; k < d_subcarriers; ++k) {
        const sample change = changes[k] / (powers[k] + std::abs(changes[k].real()) / 2);
        d_ramp[k] /= 1.0f + change * float(first - 0.5);
        d_step[k] *= 1.0f - change * float(step);
    }
    const int symbols = d_wave.size().symbols;
    for (int symbol = 0; symbol < length; ++symbol) {
        transform(x, d_geometry.first_pilot(segment) + pilots + symbol, d_row.data());
        multiply(d_row.data(), d_ramp.data(), d_subcarriers);
        multiply(d_ramp.data(), d_step.data(), d_subcarriers);
        sample* column = &out.payload[segment * d_geometry.segment + symbol];
        for (int subcarrier = 0; subcarrier < d_subcarriers; ++subcarrier)
            column[subcarrier * symbols] = d_row[subcarrier];
    }
    common.phase += phase;
    common.slope += slope;
}

} // namespace gr::cof
