// SPDX-License-Identifier: GPL-3.0-or-later
#include "simulator.h"

#include "core/require.h"
#include "link/backhaul.h"
#include "link/equation_decoder.h"
#include "link/feedback_faults.h"
#include "link/running_means.h"
#include "waveform/antenna_array.h"

#include <chrono>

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

//! Frames that a predictor hears, and that are not counted.
constexpr std::uint64_t warm_up = 40;

class simulated_link
{
public:
    simulated_link(const frame_format::sptr& format, const channel_model::settings& air,
                   double snr_db, std::uint64_t first, const own_functions& own)
        : d_format(*format),
          d_air(*air),
          d_first(first),
          d_noise(1 / snr_from_db(snr_db)),
          d_channel(channel_model::make(format, air)),
          d_coordinator(format, air->predicts, own.predictor, own.loader),
          d_feedback(format, air->feedback_errors, air->feedback_loss, 0, air->seed),
          d_messages(format->users(), format->length()),
          d_sent(format->users(), format->samples()),
          d_received(format->rows(), format->samples()),
          d_payload(format->length())
    {
        for (int relay = 0; relay < format->relays(); ++relay) {
            d_relays.push_back(std::make_unique<antenna_array>(*format));
            d_decoders.emplace_back(format, relay);
        }
        if (air->perfect_csi)
            d_coordinator.predictor.trust_soundings();
        d_channel->begin_episode(first);
        for (std::uint64_t back = air->predicts ? warm_up : 0; back > 0; --back)
            predict(first - back);
    }

    //! Sounds the channel for a frame, as long before it as the feedback is late.
    predicted_csi predict(std::uint64_t number)
    {
        d_coordinator.predictor.observe(frame_number(number), sound(number, d_air.feedback_delay),
                                        false);
        return d_coordinator.predictor.predict(frame_number(number), d_air.feedback_delay *
                                                                         d_air.faults.sample_rate /
                                                                         d_format.samples());
    }

    void run(std::uint64_t number, const predicted_csi& csi, const complex* weights, tally& totals,
             frame_records* records)
    {
        const waveform& wave = d_format.wave();
        const auto frame = frame_number(number);
        precoder_request request;
        request.backhaul = d_air.backhaul;
        if (weights)
            request.weights.assign(weights, weights + d_format.subcarriers() * d_format.users());
        frame_plan chosen = d_coordinator.plan(csi, request);
        const subcarrier_plan asked = chosen.subcarriers[0];
        if (d_air.feedback_errors > 0 || d_air.feedback_loss > 0)
            d_feedback.apply(chosen);
        if (d_air.feedback_delay > 0 || weights)
            sound(number, 0);

        const loading load = chosen.load(d_format);
        const digit* sent[max_users] = {};
        for (int user = 0; user < d_format.users(); ++user) {
            if (!has_user(d_format.senders(frame), user)) {
                chosen.write_payload(d_format, user, first_loading(d_format), nullptr,
                                     d_sent.at[user]);
                continue;
            }
            test_pattern(d_format, d_air.seed, user, frame, load, d_messages.at[user]);
            encode_payload(d_format, load, user, frame, sent[user] = d_messages.at[user],
                           d_payload.data());
            chosen.write_payload(d_format, user, load, d_payload.data(), d_sent.at[user]);
        }
        d_channel->run(d_sent.at.data(), d_received.at.data(), wave.size().payload, d_noise);

        const frame_plan* assigned = d_format.is(topology::coordinated) ? &chosen : nullptr;
        d_equations.clear();
        for (int relay = 0; relay < d_format.relays(); ++relay) {
            reception& heard = listen(relay, wave.size().payload);
            // The paper's relay takes the sounded channel, times the weights that it asked for.
            for (std::size_t k = 0; d_air.trusts_feedback && k < heard.channel.gains.size(); ++k)
                heard.channel.gains[k] =
                    d_soundings[relay].gains[k] * complex(asked.weights[k % d_format.users()]);
            for (const equation_frame& one : d_decoders[relay].decode(heard, assigned))
                d_equations.push_back(&one);
        }
        frame_outcome outcome = assess(d_format, sent, load, d_equations);
        if (std::isfinite(d_air.backhaul))
            limit_to_backhaul(chosen, sent, load, outcome);
        totals.add(d_format, outcome);
        if (records)
            record(chosen, outcome, *records);
        if (d_format.bit_loaded() && !load.is_silent())
            d_coordinator.note_parity_used(frame, outcome.parity_used);
    }

private:
    //! A resource block whose digits do not fit the backhaul never reaches the destination.
    void limit_to_backhaul(const frame_plan& plan, const digit* const* sent, const loading& load,
                           frame_outcome& outcome) const
    {
        frame_outcome whole = outcome;
        std::vector<equation_frame> passed;
        for (const equation_frame* one : d_equations)
            passed.push_back(*one);
        bool is_cut = false;
        for (int rb = 0; rb < d_format.rbs(); ++rb) {
            const int k = rb / d_format.segments();
            const double most = plan.subcarriers[k].backhaul;
            whole.rates[rb] = std::min(whole.rates[rb], most);
            if (load.is_off(k) || d_format.code(load.level(k))->rate() <= most + 1e-9)
                continue;
            is_cut = true;
            for (equation_frame& one : passed)
                one.a[rb] = {};
        }
        if (is_cut) {
            equation_list left;
            for (const equation_frame& one : passed)
                left.push_back(&one);
            outcome = assess(d_format, sent, load, left);
        }
        outcome.relays = whole.relays;
        outcome.combined = whole.combined;
        outcome.rates = whole.rates;
    }

    void record(const frame_plan& plan, const frame_outcome& outcome, frame_records& out) const
    {
        const int users = d_format.users(), width = d_format.antennas() * users;
        out.rates.push_back(sum_of(outcome.rates) / d_format.rbs());
        out.good_bits.push_back(outcome.good_bits);
        out.errors.push_back(
            std::int64_t(outcome.codewords ? outcome.errors : d_format.codewords()));
        out.lost.push_back(outcome.is_lost || !outcome.codewords);
        for (int k = 0; k < d_format.subcarriers(); ++k) {
            for (const equation_frame* one : d_equations)
                for (int user = 0; user < users; ++user)
                    out.coefficients.emplace_back(one->a[k * d_format.segments()][user].value());
            const auto& weights = plan.subcarriers[k].weights;
            out.weights.insert(out.weights.end(), weights.begin(), weights.begin() + users);
            for (int relay = 0; relay < d_format.relays(); ++relay)
                for (int at = k * width; at < (k + 1) * width; ++at)
                    out.gains.emplace_back(d_soundings[relay].active ? d_soundings[relay].gains[at]
                                                                     : 0);
        }
    }

    const channel_estimate* const* sound(std::uint64_t number, double age)
    {
        const waveform& wave = d_format.wave();
        d_channel->seek(number, age);
        for (int user = 0; user < d_format.users(); ++user)
            wave.write_header(user, frame_number(number), d_sent.at[user]);
        d_channel->run(d_sent.at.data(), d_received.at.data(), wave.size().header, d_noise);
        for (int relay = 0; relay < d_format.relays(); ++relay) {
            d_relays[relay]->seek(frame_number(number));
            const auto start = double(d_heard);
            channel_estimate& sounding = d_soundings[relay] =
                listen(relay, wave.size().header).channel;
            // As if the relay had heard every slot whole, and each just once.
            for (auto& origin : sounding.origins)
                origin.position +=
                    double(std::int64_t(number - d_first)) * d_format.samples() - start;
            d_reports[relay] = &sounding;
        }
        return d_reports;
    }

    reception& listen(int relay, int count)
    {
        antenna_array& receiver = *d_relays[relay];
        for (std::size_t at = 0; receiver.push(&d_received.at[relay * d_format.antennas()], at,
                                               count) != demodulator::event::none;) {
        }
        d_heard += relay + 1 == d_format.relays() ? count : 0;
        if (d_air.perfect_csi)
            receiver.current().channel.noise = d_noise;
        return receiver.current();
    }

    const frame_format& d_format;
    const channel_settings& d_air;
    std::uint64_t d_first;
    double d_noise;
    std::unique_ptr<channel_model> d_channel;
    coordinator d_coordinator;
    feedback_faults d_feedback;
    std::vector<std::unique_ptr<antenna_array>> d_relays;
    std::vector<equation_decoder> d_decoders;
    std::uint64_t d_heard = 0; //!< samples, by each relay
    channel_estimate d_soundings[max_relays];
    const channel_estimate* d_reports[max_relays] = {};
    rows<digit> d_messages;
    rows<sample> d_sent, d_received;
    std::vector<sample> d_payload;
    equation_list d_equations;
};

tally joint_limit(const frame_format::sptr& format, const channel_model::settings& air,
                  double snr_db, std::uint64_t first, std::uint64_t count)
{
    const auto channel = channel_model::make(format, air);
    channel->begin_episode(first);
    tally totals;
    for (std::uint64_t frame = first; frame < first + count; ++frame) {
        auto gains = channel->true_gains(frame);
        for (complex& gain : gains)
            gain *= std::sqrt(snr_from_db(snr_db));
        const network& shape = format->shape();
        for (int k = 0; k < format->subcarriers() && shape.scheme == access_scheme::qf; ++k)
            quantise(shape, air->backhaul, &gains[k * shape.rows() * shape.users]);
        const double most = air->backhaul * shape.relays / shape.users;
        totals.add(*format, assess_joint_limit(*format, gains, most));
    }
    return totals;
}

} // namespace

tally simulate(const frame_format::sptr& format, const channel_model::settings& air, double snr_db,
               std::uint64_t first, std::uint64_t count, const own_functions& own,
               frame_records* records)
{
    if (format->shape().is_limit())
        return joint_limit(format, air, snr_db, first, count);
    auto polled = std::chrono::steady_clock::now();
    const auto poll = [&] {
        const auto now = std::chrono::steady_clock::now();
        if (now - polled > std::chrono::milliseconds(100)) {
            polled = now;
            own.poll();
        }
    };
    simulated_link link(format, air, snr_db, first, own);
    tally totals;
    std::vector<predicted_csi> batch;
    for (std::uint64_t frame = first; frame < first + count; ++frame, poll())
        if (own.precoder)
            batch.push_back(link.predict(frame));
        else
            link.run(frame, link.predict(frame), nullptr, totals, records);
    const auto weights = own.precoder ? own.precoder(batch) : std::vector<complex>();
    for (std::size_t k = 0; k < batch.size(); ++k, poll())
        link.run(first + k, batch[k], &weights[k * format->subcarriers() * format->users()], totals,
                 records);
    return totals;
}

} // namespace gr::cof
