// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_waveform.h"

#include "core/require.h"
#include "dsp/samples.h"

#include <algorithm>
#include <utility>

namespace gr::cof {

constexpr int max_slip = 4096, longest_pause = 1024;
constexpr double convincing = 50; // nats

// The header is a number with these parts, from its lowest bits on. Parity is always even.
constexpr int field_bits = 4, field_values = 1 << field_bits, long_code_fields = 4;
constexpr int rate_shift = 4, parity_shift = 10;

static unsigned header_of(const loading& load)
{
    return (std::max(load.level(0), 1) - 1) |
           (load.is_long() ? load.code_rates[0] : 0) << rate_shift |
           load.parity / 2 << parity_shift;
}

static loading loading_of(unsigned header, bool has_long_code)
{
    const int level = int(header % field_values) + 1;
    if (!has_long_code)
        return { { std::uint8_t(level) } };
    const int code_rate = int(header % (1 << parity_shift) >> rate_shift);
    return { { std::uint8_t(std::max(level, loading::coded_bits)) },
             2 * int(header >> parity_shift),
             0,
             { std::clamp(code_rate, 1, loading::highest_code_rate) } };
}

class symbol_waveform::receiver : public demodulator
{
public:
    explicit receiver(const symbol_waveform& wave)
        : d_wave(wave), d_training(wave.training_length())
    {
        d_current.payload.resize(wave.size().symbols);
    }

    event push(const sample*& in, const sample* end) override
    {
        while (!d_again.empty() || in != end) {
            const std::vector<sample> again = std::exchange(d_again, {});
            const sample *next = again.data(), *const last = next + again.size();
            const event found = again.empty() ? read(in, end) : read(next, last);
            d_again.insert(d_again.end(), next, last);
            if (found != event::none)
                return found;
        }
        return event::none;
    }

    void seek(frame_number frame) override
    {
        d_next = frame;
        d_filled = 0;
        d_is_told = true;
    }

private:
    event read(const sample*& in, const sample* end)
    {
        const std::size_t header = d_wave.size().header, known = d_training.size();
        const auto fill = [&](sample* part, std::size_t first, std::size_t last) {
            const auto count = std::min<std::size_t>(last - d_filled, end - in);
            std::copy_n(in, count, part + d_filled - first);
            in += count;
            return (d_filled += count) == last;
        };
        if (d_filled < header) {
            if (!fill(d_training.data(), 0, header))
                return event::none;
            if (std::exchange(d_is_repeat, false))
                return event::none;
            d_current.frame = d_next++;
            d_wave.d_sounding.estimate(d_training.data(), d_current.channel);
            d_looks_misaligned = looks_misaligned();
            return event::sounding;
        }
        if (d_filled < known && !fill(d_training.data(), 0, known))
            return event::none;
        auto& payload = d_current.payload;
        if (!fill(payload.data(), known, known + payload.size()))
            return event::none;
        d_filled = 0;
        d_wave.d_pilots.estimate(&d_training[header], d_current.channel);
        if (!d_is_told && realign())
            return event::none;
        if (d_wave.d_header)
            read_header(*d_wave.d_header, &d_training[header + d_wave.d_pilots.length()]);
        const double amplitude = d_current.channel.amplitude(int(d_current.channel.gains.size()));
        d_current.damaged = is_damaged(d_training.data(), known, amplitude) ||
                            is_damaged(payload.data(), payload.size(), amplitude);
        return event::payload;
    }

    //! How unlikely it is that the training starts here, in nats.
    double log_misfit(const sample* x) const
    {
        const int users = int(d_current.channel.gains.size());
        double sum = 0;
        for (const training* part : { &d_wave.d_sounding, &d_wave.d_pilots }) {
            sum += (part->length() - users) * std::log(part->misfit(x));
            x += part->length();
        }
        return sum;
    }

    bool looks_misaligned() const
    {
        // A slip of one sample makes each user look like the next, which may leave little amiss.
        const double amplitude = d_current.channel.amplitude(int(d_current.channel.gains.size()));
        return !(d_current.channel.noise < (d_is_first ? 0.004 : 0.02) * amplitude * amplitude);
    }

    //! If the frame starts elsewhere, arranges for it to be read again from there.
    bool realign()
    {
        const bool suspect = d_looks_misaligned || looks_misaligned();
        d_is_first = false;
        d_rest -= d_rest > 0;
        if (!suspect || d_rest > 1) {
            d_last.clear();
            return false;
        }
        const int length = d_wave.size().header + d_wave.size().payload,
                  known = int(d_training.size());
        std::vector<sample> both = std::move(d_last);
        both.resize(length);
        both.insert(both.end(), d_training.begin(), d_training.end());
        both.insert(both.end(), d_current.payload.begin(), d_current.payload.end());
        d_last.assign(both.begin() + length, both.end());
        if (d_rest > 0)
            return false;

        const int reach = std::min(length / 2, max_slip);
        int best = 0;
        double least = std::min(log_misfit(&both[length]), 0.0) - convincing;
        for (int slip = 1 - reach; slip <= std::min(reach, length - known); ++slip)
            if (const double value = log_misfit(&both[length + slip]); value < least)
                least = value, best = slip;
        // Noise alone looks like a slip too, so look ever less often while nothing is found.
        d_rest = d_pause = best ? 2 : std::min(2 * d_pause, longest_pause);
        if (!best)
            return false;
        d_rejected.slip += best;
        d_again.assign(both.begin() + length + best, both.end());
        d_last.clear();
        return d_is_repeat = true;
    }

    void read_header(const training& header, const sample* received)
    {
        for (std::size_t user = 0; user < d_current.channel.gains.size(); ++user) {
            unsigned number = 0;
            for (int field = 0; field < d_wave.d_fields; ++field) {
                float match[field_values];
                for (int k = 0; k < field_values; ++k)
                    match[k] = std::norm(correlate(received + field * header.length(),
                                                   header.of(int(user) * field_values + k),
                                                   header.length()));
                const auto value = std::max_element(match, match + field_values) - match;
                number |= unsigned(value) << field * field_bits;
            }
            d_current.loads[user] = loading_of(number, d_wave.d_fields > 1);
        }
    }

    const symbol_waveform& d_wave;
    std::vector<sample> d_training;
    std::size_t d_filled = 0;
    frame_number d_next = 0;
    std::vector<sample> d_last, d_again; //!< the frame before, if suspect; samples to read again
    bool d_is_told = false, d_looks_misaligned = false, d_is_first = true, d_is_repeat = false;
    int d_rest = 0, d_pause = 1; //!< frames until the next search, and between searches
};

symbol_waveform::symbol_waveform(int users, int length, int sounding, int pilots, bool adaptive,
                                 bool has_long_code)
    : d_sounding("sounding", users, sounding),
      d_pilots("pilots", users, pilots),
      d_fields(has_long_code ? long_code_fields : 1)
{
    require_range("length", length, 1, frame_format::max_length);
    if (adaptive)
        d_header.emplace("header", users * field_values, users * field_values + 2);
    d_size = { 1, length, 1, sounding, training_length() - sounding + length };
}

void symbol_waveform::write_header(int user, frame_number, sample* out) const
{
    std::copy_n(d_sounding.of(user), d_sounding.length(), out);
}

void symbol_waveform::write_payload(int user, const contents& part, sample* out) const
{
    multiply(d_pilots.of(user), part.weights[0], out, d_pilots.length());
    for (int field = 0; field < d_fields && d_header; ++field) {
        const int value = (header_of(part.load) >> field * field_bits) % field_values;
        std::copy_n(d_header->of(user * field_values + value), d_header->length(),
                    out + d_pilots.length() + field * d_header->length());
    }
    multiply(part.payload, part.weights[0], out + d_size.payload - d_size.symbols, d_size.symbols);
}

std::unique_ptr<demodulator> symbol_waveform::make_demodulator() const
{
    return std::make_unique<receiver>(*this);
}

} // namespace gr::cof
