// SPDX-License-Identifier: GPL-3.0-or-later
#include "beacon_network.h"

#include "channel/front_end.h"
#include "channel/multipath.h"
#include "core/require.h"
#include "link/fixed_stations.h"
#include "link/loaded_end.h"

namespace gr::cof {
namespace {

//! As on radios, where the lead starts at this and the samples come a millisecond at a time.
constexpr double lead_seconds = 0.01;
constexpr int piece = 512, margin = 2 * piece;
//! In the times that a plan takes to come into use.
constexpr int rounds_to_settle = 48, rounds_to_drain = 6;

struct radio {
    double error, origin, phase; //!< of its clock and carrier, against the relay's
    std::deque<timed_burst> sent = {};

    void send(timed_burst burst)
    {
        burst.samples.insert(burst.samples.begin(), margin, sample());
        burst.samples.resize(burst.samples.size() + margin);
        sent.push_back(std::move(burst));
    }
};

class beacon_network
{
public:
    beacon_network(const frame_format::sptr& format, const channel_settings& air, double snr_db,
                   std::uint64_t episode)
        : d_air(air),
          d_cycle(format, air.faults.frequency, air.faults.sample_rate),
          d_format(*d_cycle.uplink()),
          d_noise(static_cast<const ofdm_waveform&>(format->wave()).layout().fft /
                  snr_from_db(snr_db) / format->subcarriers()),
          d_relay(relay_station::make(d_cycle, frame_number(episode),
                                      relay_station::scheme::compute, air.predicts)),
          d_heard(format->antennas(), std::vector<sample>(piece))
    {
        random_stream random(purpose::fading, { air.seed, episode, 1 });
        for (int user = 0; user < format->users(); ++user) {
            d_radios.push_back(
                { air.faults.ppm[user] * 1e-6, random.uniform(), 2 * pi * random.uniform() });
            if (format->bit_loaded())
                d_ends.push_back(std::make_unique<loaded_end>(d_cycle, user));
            else
                d_ends.push_back(std::make_unique<fixed_end>(d_cycle, user));
            for (int k = 0; k <= format->antennas(); ++k)
                d_paths.push_back(
                    multipath(random, air.faults)
                        .add_direct(random, air.rician,
                                    air.path_gains.empty() ? 1 : air.path_gains[user]));
        }
        d_radios.push_back({ 0, 0, 0 });
        for (int k = 0; k < format->users() + format->antennas(); ++k)
            d_front_ends.emplace_back(
                random_stream(purpose::noise, { air.seed, episode, 1, std::uint64_t(k) }));
    }

    tally run(frame_number first, std::uint64_t count)
    {
        const int round = int(
                      std::ceil(2 * lead_seconds * d_air.faults.sample_rate / d_cycle.length())),
                  cycles_to_settle = rounds_to_settle * round,
                  cycles_to_drain = rounds_to_drain * round;
        d_first = first + cycles_to_settle, d_count = count;
        const auto end =
            std::int64_t(cycles_to_settle + count + cycles_to_drain) * d_cycle.length();
        while (d_relay->now() < end) {
            for (int user = 0; user < d_format.users(); ++user)
                step_end(user);
            step_relay();
        }
        d_totals.add_missed(d_format, count - d_totals.frames);
        if (d_format.bit_loaded() && d_format.is(topology::two_way)) {
            d_totals.good_bits = 8.0 * double(d_delivered) / d_format.length() / 2;
            d_totals.frame_errors =
                count - std::count_if(d_outstanding.begin(), d_outstanding.end(),
                                      [](auto entry) { return entry.second == 0; });
        }
        return d_totals;
    }

private:
    bool counts(frame_number frame) const { return frame_number(frame - d_first) < d_count; }

    //! Adds what \p to hears of \p from, starting at its own sample \p first.
    void add(radio& from, const radio& to, int user, int path, std::int64_t first, sample* out)
    {
        const double time = (double(first) - to.origin) / (1 + to.error),
                     delay = d_air.faults.delay.empty() ? 0 : std::abs(d_air.faults.delay[user]),
                     position = from.origin + (time - delay) * (1 + from.error),
                     turn = (from.error - to.error) * d_cycle.carrier_radians();
        while (!from.sent.empty() && double(from.sent[0].start) + 2 * d_cycle.length() < position)
            from.sent.pop_front();
        for (const timed_burst& burst : from.sent) {
            const double into = position - double(burst.start);
            if (into > -piece - 2 * resample_reach &&
                into < double(burst.samples.size()) - 2 * margin + 64)
                d_paths[user * (d_format.antennas() + 1) + path].add(
                    &burst.samples[margin],
                    { into, (1 + from.error) / (1 + to.error), turn * time + from.phase - to.phase,
                      turn / (1 + to.error) },
                    1, time, out, piece);
        }
    }

    void step_relay()
    {
        const sample* heard[max_antennas];
        for (int n = 0; n < d_format.antennas(); ++n) {
            std::fill(d_heard[n].begin(), d_heard[n].end(), sample());
            for (int user = 0; user < d_format.users(); ++user)
                add(d_radios[user], d_radios.back(), user, 1 + n, d_relay->now(),
                    d_heard[n].data());
            d_front_ends[d_format.users() + n].apply(d_air.faults, d_noise, d_heard[n].data(),
                                                     piece);
            heard[n] = d_heard[n].data();
        }
        for (const equation_frame& equation : d_relay->receive(heard, piece)) {
            if (!d_relay->senders())
                continue;
            tally uncounted, &totals = counts(equation.frame) && d_totals.frames < d_count
                                           ? d_totals
                                           : uncounted;
            const double before = totals.rate;
            d_relay->note_parity_used(totals.add_pattern(d_format, d_air.seed, equation.frame,
                                                    { &equation }, d_relay->senders()));
            if (d_format.shape().scheme != access_scheme::tdma)
                totals.rate = before + (totals.rate - before) *
                                           __builtin_popcount(d_relay->senders()) /
                                           d_format.users();
        }
        while (auto burst = d_relay->next(lead_seconds * d_air.faults.sample_rate))
            d_radios.back().send(std::move(*burst));
    }

    void step_end(int user)
    {
        end_station& end = *d_ends[user];
        sample* heard = d_heard[0].data();
        std::fill_n(heard, piece, sample());
        add(d_radios.back(), d_radios[user], user, 0, end.now(), heard);
        d_front_ends[user].apply(d_air.faults, d_noise, heard, piece);
        end.receive(&heard, piece);
        auto* bit_loaded = dynamic_cast<loaded_end*>(&end);
        while (const auto frame = end.due(lead_seconds * d_air.faults.sample_rate)) {
            if (bit_loaded) {
                if (counts(*frame) && bit_loaded->capacity(*frame))
                    ++d_outstanding[*frame];
                d_radios[user].send(bit_loaded->transmit(
                    *frame, test_bytes(d_air.seed, user, *frame, bit_loaded->capacity(*frame))));
                continue;
            }
            std::vector<digit> digits(d_format.length());
            test_pattern(d_format, d_air.seed, user, *frame, {}, digits.data());
            d_radios[user].send(static_cast<fixed_end&>(end).transmit(*frame, digits.data()));
        }
        if (bit_loaded)
            for (const auto& [frame, packet] : bit_loaded->take_deliveries())
                if (counts(frame) && packet &&
                    *packet == test_bytes(d_air.seed, 1 - user, frame, packet->size()))
                    d_delivered += packet->size(), --d_outstanding[frame];
    }

    const channel_settings& d_air;
    const beacon_cycle d_cycle;
    const frame_format& d_format;
    const double d_noise;
    std::unique_ptr<relay_station> d_relay;
    std::vector<std::unique_ptr<end_station>> d_ends;
    std::vector<radio> d_radios;    //!< the relay's is the last
    std::vector<multipath> d_paths; //!< for each user: the downlink, and then to each antenna
    std::vector<front_end> d_front_ends;
    std::vector<std::vector<sample>> d_heard;
    frame_number d_first = 0;
    std::uint64_t d_count = 0, d_delivered = 0;
    std::map<frame_number, int> d_outstanding; //!< packets that were sent and have not arrived
    tally d_totals;
};

} // namespace

tally simulate_beacon(const frame_format::sptr& format, const channel_settings& air, double snr_db,
                      std::uint64_t episode, std::uint64_t count)
{
    return beacon_network(format, air, snr_db, episode).run(frame_number(episode), count);
}

} // namespace gr::cof
