// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm_demodulator.h"

#include <utility>

namespace gr::cof {

//! Pilots that are 6 dB noisier than the header was, or that have lost half of their power by the
//! end, are not all of one burst. A fast channel only costs a second look.
static bool has_broken_off(const reception& received, double header_noise, int segments, int used)
{
    const channel_estimate& channel = received.channel;
    const std::size_t users = received.arrivals.size();
    double first = 0, last = 0;
    for (std::size_t k = 0; k < channel.gains.size() && users; ++k) {
        const int segment = int(k / users) % segments;
        first += segment == 0 ? std::norm(channel.gains[k]) : 0;
        last += segment == used - 1 ? std::norm(channel.gains[k]) : 0;
    }
    return !channel.active || channel.noise > 4 * header_noise || last < first / 2;
}

ofdm_demodulator::ofdm_demodulator(const ofdm_waveform& wave)
    : d_wave(wave), d_history(8 * wave.symbol_length()), d_detector(wave), d_burst(wave)
{
    d_current.payload.resize(wave.size().subcarriers * wave.size().symbols);
    interrupt();
}

void ofdm_demodulator::search_from(std::int64_t position)
{
    d_stage = stage::searching;
    d_mark = position;
    d_detector.reset();
}

void ofdm_demodulator::interrupt()
{
    const std::int64_t now = received();
    d_buffer.assign(d_history, 0);
    d_first = now - d_history;
    d_due = event::none;
    search_from(now);
}

void ofdm_demodulator::seek(frame_number frame)
{
    interrupt();
    d_burst.forget_dc();
    d_image = {};
    d_slot = frame;
    d_due = event::sounding;
    d_deadline = received() + d_wave.size().header;
}

std::int64_t ofdm_demodulator::wanted() const
{
    const int length = d_wave.symbol_length();
    if (d_stage == stage::searching)
        return d_mark + d_wave.sync_period();
    int symbols = d_wave.header_symbols();
    if (d_stage == stage::timing)
        symbols -= 1;
    else if (d_stage == stage::shape)
        symbols += d_wave.header().rows() * d_wave.users();
    else if (d_stage == stage::control)
        symbols = d_burst.geometry().end_of_control;
    else if (d_stage == stage::payload)
        symbols = d_burst.geometry().end();
    return d_mark + (symbols - 1) * length + d_wave.layout().fft +
           (d_stage == stage::timing ? (length + 1) / 2 : 0);
}

demodulator::event ofdm_demodulator::push(const sample*& in, const sample* end)
{
    for (;;) {
        std::int64_t count = std::min<std::int64_t>(wanted() - received(), end - in);
        if (d_due != event::none)
            count = std::min(count, d_deadline - received());
        if (count > 0) {
            d_buffer.insert(d_buffer.end(), in, in + count);
            in += count;
        }
        event found = event::none;
        if (received() >= wanted())
            found = advance();
        else if (d_due != event::none && received() == d_deadline)
            found = report_missed(d_due);
        else if (in == end)
            return event::none;
        if (found == event::none)
            continue;
        if (found == d_due) {
            d_due = found == event::sounding ? event::payload : event::none;
            d_deadline += d_wave.size().payload;
        }
        return found;
    }
}

const sample* ofdm_demodulator::cleaned()
{
    if (d_stage == stage::payload && d_current.symbols > 0) {
        const std::int64_t part =
            d_mark + d_burst.geometry().end_of_control * d_wave.symbol_length();
        d_image.learn(at(part), std::size_t(received() - part));
    }
    if (d_tones.empty() && !d_image.is_needed())
        return at(d_mark);
    const int before =
        d_wave.preamble() - std::max(d_wave.layout().padding - 3, -1) * d_wave.symbol_length();
    const std::int64_t start = d_mark - before;
    const int count = int(received() - start);
    d_cleaned.assign(at(start), at(start) + count);
    for (tone one : d_tones) {
        // The padding gives the frequency well enough for the header. The payload needs all its own
        // samples, among which a tone under the subcarriers may be too weak to be found again.
        one.amplitude *= std::polar(1.0, one.frequency * double(start - d_quiet));
        const double size = std::abs(one.amplitude);
        if (d_stage == stage::payload)
            one = refine_tone(d_cleaned.data(), count, one.frequency,
                              0.4 / quiet_stretch(d_wave).second);
        if (std::abs(std::abs(one.amplitude) - size) < 0.3 * size)
            one.subtract(d_cleaned.data(), 0, count);
    }
    d_image.remove(d_cleaned.data(), count);
    return &d_cleaned[before];
}

demodulator::event ofdm_demodulator::advance()
{
    if (d_stage == stage::searching) {
        // A slot that was reported as missed stays so.
        const bool detected = d_detector.step(at(d_mark)),
                   found = detected && d_due != event::payload;
        d_cut_off |= detected && !found;
        d_mark += d_wave.sync_period();
        if (found) {
            d_mark += d_wave.layout().prefix / 2 - d_detector.age();
            d_stage = stage::timing;
        } else if (const auto spent = d_mark - d_history - d_first; spent > 4 * d_history) {
            d_buffer.erase(d_buffer.begin(), d_buffer.begin() + spent);
            d_first += spent;
        }
    } else if (d_stage == stage::payload) {
        const double header_noise = d_current.channel.noise;
        d_burst.read_payload(cleaned(), d_current);
        d_rejected.off_slot = 0;
        d_cut_off = false;
        // Another burst may have begun where this one broke off. A slot holds only one.
        const std::int64_t payload = d_mark + d_wave.header_symbols() * d_wave.symbol_length();
        const bool looks_again = d_due == event::none && d_current.symbols > 0 &&
                                 has_broken_off(d_current, header_noise, d_wave.size().segments,
                                                d_burst.geometry().segments());
        search_from(looks_again ? payload : wanted());
        return event::payload;
    } else if (d_stage == stage::control) {
        d_burst.read_control(cleaned(), d_current);
        d_stage = stage::payload;
        return event::control;
    } else if (d_stage == stage::timing) {
        d_stage = stage::header;
        const auto [first, count] = quiet_stretch(d_wave);
        d_quiet = d_mark + first;
        d_tones = find_tones(at(d_quiet), count);
        d_mark += best_window(d_wave, cleaned(), d_wave.header_symbols() - 1);
    } else {
        return read_header();
    }
    return event::none;
}

demodulator::event ofdm_demodulator::read_header()
{
    using verdict = ofdm_burst::verdict;
    verdict found = verdict::unreadable;
    if (d_stage == stage::header)
        found = d_burst.read_header(cleaned(), double(d_mark), d_current);
    else if (d_burst.read_shape(cleaned(), d_current))
        found = verdict::accepted;

    if (found != verdict::accepted) {
        ++(found == verdict::foreign ? d_rejected.foreign : d_rejected.unreadable);
        if (found == verdict::foreign)
            d_rejected.other_version = d_burst.other_version();
        search_from(d_mark + d_wave.symbol_length());
        return event::none;
    }
    if (d_stage == stage::shape) {
        d_stage = stage::control;
        return event::none;
    }
    // A transmitter may wait for the answer to this sounding, so it is not held back for the shape.
    if (d_burst.has_shape())
        d_stage = stage::shape;
    else
        d_stage = d_wave.layout().loaded ? stage::control : stage::payload;
    return event::sounding;
}

demodulator::event ofdm_demodulator::report_missed(event what)
{
    const auto& size = d_wave.size();
    d_cut_off |= d_stage != stage::searching;
    if (what == event::payload)
        d_rejected.off_slot = std::exchange(d_cut_off, false) ? d_rejected.off_slot + 1 : 0;
    d_current.frame = d_slot;
    d_current.channel = { std::vector<complex>(size.subcarriers * d_wave.users() *
                                               (what == event::payload ? size.segments : 1)) };
    d_current.arrivals.clear();
    d_current.loads.fill({ byte_string(d_wave.layout().loaded ? size.subcarriers : 0) });
    d_current.damaged = false;
    search_from(received());
    return what;
}

} // namespace gr::cof
