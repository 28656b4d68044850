// SPDX-License-Identifier: GPL-3.0-or-later
#include "simulator.h"

#include "core/require.h"
#include "link/equation_decoder.h"

namespace gr::cof {
namespace {

//! Equal rows, with the array of pointers that the models take.
template <typename T>
struct rows {
    rows(int count, int length) : data(std::size_t(count) * length)
    {
        for (int k = 0; k < count; ++k)
            at.push_back(&data[std::size_t(k) * length]);
    }
    std::vector<T> data;
    std::vector<T*> at;
};

class simulated_link
{
public:
    simulated_link(const frame_format::sptr& format, const channel_model::settings& air,
                   double snr_db)
        : d_format(*format),
          d_air(*air),
          d_noise(1 / snr_from_db(snr_db)),
          d_channel(channel_model::make(format, air)),
          d_coordinator(format),
          d_messages(format->users(), format->length()),
          d_sent(format->users(), format->samples()),
          d_received(format->relays(), format->samples()),
          d_payload(format->length())
    {
        for (int relay = 0; relay < format->relays(); ++relay) {
            d_demodulators.push_back(format->wave().make_demodulator());
            d_decoders.emplace_back(format, relay);
        }
    }

    void run(std::uint64_t number, tally& totals)
    {
        const waveform& wave = d_format.wave();
        const auto frame = frame_number(number);
        const frame_plan& chosen = d_coordinator.decide(frame, sound(number, d_air.feedback_delay));
        if (d_air.feedback_delay > 0)
            sound(number, 0);

        const int level = chosen.lanes[0].level.value();
        const lattice_code& code = *d_format.code(level);
        for (int user = 0; user < d_format.users(); ++user) {
            test_pattern(d_format, d_air.seed, user, frame, level, d_messages.at[user]);
            code.encode(d_messages.at[user], d_payload.data(), d_format.codewords(), user,
                        d_format.position(frame));
            chosen.write_body(d_format, user, level, d_payload.data(), d_sent.at[user]);
        }
        d_channel->run(d_sent.at.data(), d_received.at.data(), wave.size().body, d_noise);

        const frame_plan* assigned = d_format.is(topology::coordinated) ? &chosen : nullptr;
        d_equations.clear();
        for (int relay = 0; relay < d_format.relays(); ++relay)
            d_equations.push_back(
                &d_decoders[relay].decode(listen(relay, wave.size().body), assigned));
        totals.add(d_format, d_messages.at.data(), level, d_equations);
    }

private:
    const channel_estimate* const* sound(std::uint64_t number, double age)
    {
        const waveform& wave = d_format.wave();
        d_channel->seek(number, age);
        for (int user = 0; user < d_format.users(); ++user)
            wave.write_head(user, frame_number(number), {}, d_sent.at[user]);
        d_channel->run(d_sent.at.data(), d_received.at.data(), wave.size().head, d_noise);
        for (int relay = 0; relay < d_format.relays(); ++relay) {
            d_demodulators[relay]->seek(frame_number(number));
            d_soundings[relay] = &listen(relay, wave.size().head).channel;
        }
        return d_soundings;
    }

    const reception& listen(int relay, int count)
    {
        demodulator& receiver = *d_demodulators[relay];
        const sample *in = d_received.at[relay], *end = in + count;
        while (in != end)
            receiver.push(in, end);
        if (d_air.perfect_csi)
            receiver.current().channel.noise = d_noise;
        return receiver.current();
    }

    const frame_format& d_format;
    const channel_settings& d_air;
    double d_noise;
    std::unique_ptr<channel_model> d_channel;
    coordinator d_coordinator;
    std::vector<std::unique_ptr<demodulator>> d_demodulators;
    std::vector<equation_decoder> d_decoders;
    const channel_estimate* d_soundings[max_relays] = {};
    rows<digit> d_messages;
    rows<sample> d_sent, d_received;
    std::vector<sample> d_payload;
    std::vector<const equation_frame*> d_equations;
};

} // namespace

void test_pattern(const frame_format& format, std::uint64_t seed, int user, frame_number frame,
                  int level, digit* out)
{
    random_stream random(purpose::message, { seed, std::uint64_t(user) << 32 | frame });
    const int size = format.code(level)->alphabet().size();
    std::generate_n(out, format.length(), [&] { return digit(random.below(size)); });
}

tally simulate(const frame_format::sptr& format, const channel_model::settings& air, double snr_db,
               std::uint64_t first, std::uint64_t count)
{
    simulated_link link(format, air, snr_db);
    tally totals;
    for (std::uint64_t frame = first; frame < first + count; ++frame)
        link.run(frame, totals);
    return totals;
}

} // namespace gr::cof
