// SPDX-License-Identifier: GPL-3.0-or-later
// Spoils sound input at random, and hands it to each parser and to the code that trusts the
// parser. Run it under the sanitisers: cof-fuzz SEED ROUNDS. It prints how often each kind of
// input got past its parser, to show that the code behind was reached.
#include "blocks/messages.h"
#include "core/mcs_table.h"
#include "core/random.h"
#include "dsp/resample.h"
#include "link/clock_tracker.h"
#include "link/ranging.h"
#include "link/relay_messages.h"
#include "waveform/control_field.h"
#include "waveform/ofdm_waveform.h"
#include "waveform/version2.h"

#include <iostream>
#include <limits>

using namespace gr::cof;

namespace {

random_stream dice(purpose::message, {});
std::map<std::string, int> accepted;

template <typename T>
T one_of(std::initializer_list<T> values)
{
    return values.begin()[dice.below(unsigned(values.size()))];
}

double odd_number()
{
    return one_of<double>({ 0, -1, 0.5, 1e-40, 1e9, -7e8, 1e19, 3e38, 1e79, 1e300, NAN, INFINITY,
                            dice.normal(), double(dice.below(20)) });
}

float odd_float()
{
    const double value = odd_number();
    return std::abs(value) > std::numeric_limits<float>::max() ? INFINITY : float(value);
}

frame_format::sptr some_format(bool ofdm, bool lone, bool bit_loaded)
{
    static const lattice_code::sptr codes[] = {
        std::make_shared<lattice_code>(lattice::make("e8"), gaussian{ 1, 1 }),
        std::make_shared<lattice_code>(lattice::make("e8"), gaussian{ 3, 1 }),
        std::make_shared<lattice_code>(lattice::make("d4"), gaussian{ 4, 0 }),
        std::make_shared<lattice_code>(lattice::make("ldpc"), gaussian{ 1, 1 }),
    };
    // Under the sanitisers a table takes seconds to make, so both stay in use.
    static const auto tables = { mcs_table::of(codes[0], true), mcs_table::of(codes[3], false) };
    const auto book =
        dice.below(2)
            ? std::make_shared<codebook>(one_of({ 2, 12 }), dice.below(2) && bit_loaded)
            : std::make_shared<codebook>(std::vector<std::vector<double>>{ { 0, 0.3, 0.7 } });
    const network shape = lone ? one_of<network>({ { 1, 1 }, { 2, 1 }, { 2, 1, true } })
                               : one_of<network>({ { 2, 1 }, { 2, 3 }, { 3, 3 } });
    const bool is_long = (shape.two_way || shape.users == 1) && dice.below(2);
    const auto& code = codes[bit_loaded ? 3 * is_long : dice.below(3)];
    if (!ofdm && bit_loaded && is_long)
        return frame_format::make(code, book, shape, 384, 8, 8, true);
    if (!ofdm)
        return frame_format::make(code, book, shape, 8, 8, 8);
    const int fft = one_of({ 32, 64 });
    ofdm_layout layout{ fft,
                        one_of({ 4, 9, fft / 2 }),
                        one_of({ 24, fft - 2 }),
                        bit_loaded ? 24 : 8,
                        one_of({ 4, 8 }),
                        one_of({ 1, 2 }) };
    layout.loaded = bit_loaded;
    return frame_format::make(code, book, shape, layout);
}

byte_string some_bytes(std::size_t count) { return test_bytes(dice(), 0, 0, count); }

byte_string spoiled(byte_string bytes)
{
    for (unsigned count = dice.below(6); count > 0 && !bytes.empty(); --count)
        bytes[dice.below(
            unsigned(dice.below(2) ? bytes.size() : std::min<std::size_t>(bytes.size(), 12)))] =
            std::uint8_t(dice());
    return bytes;
}

loading some_loading(const frame_format& format)
{
    loading load = first_loading(format);
    for (auto& level : load.levels)
        level = std::uint8_t(dice.below(loading::top_level + 1));
    load.parity = format.bit_loaded() ? one_of({ 0, 6, 40, outer_code::most_parity }) : 0;
    if (format.has_long_code()) {
        load.code_rates = { one_of({ 1, 20, loading::highest_code_rate }) };
        if (format.bit_loaded() && dice.below(2)) {
            load.code_rates.push_back(one_of({ 1, 20, loading::highest_code_rate }));
            for (std::size_t k = 0; k < load.levels.size(); ++k)
                load.groups.push_back(std::uint8_t(dice.below(2)));
        }
        std::replace(load.levels.begin(), load.levels.end(), 1, 0);
    }
    return load;
}

void spoil(std::vector<sample>& samples)
{
    for (unsigned count = dice.below(3); count > 0; --count) {
        const std::size_t first = dice.below(unsigned(samples.size()));
        const std::size_t last =
            std::min<std::size_t>(samples.size(), first + one_of({ 1, 20, 300, 100000 }));
        const unsigned kind = dice.below(4);
        const sample value(odd_float(), odd_float());
        for (std::size_t k = first; k < last; ++k)
            samples[k] = kind == 0   ? value
                         : kind == 1 ? samples[k] * value.real()
                         : kind == 2 ? samples[k - first]
                                     : sample(dice.complex_normal());
    }
}

std::vector<sample> burst_of(const frame_format& format, frame_number frame)
{
    std::vector<sample> sum(format.samples()), own(sum), payload(format.length(), 1);
    const loading load = some_loading(format);
    for (int user = 0; user < format.users(); ++user) {
        format.wave().write_header(user, frame, own.data());
        frame_plan(format).write_payload(format, user, load, payload.data(),
                                         &own[format.wave().size().header]);
        const sample gain(dice.complex_normal());
        for (std::size_t k = 0; k < sum.size(); ++k)
            sum[k] += gain * own[k];
    }
    return sum;
}

void fuzz_samples()
{
    const auto format = some_format(dice.below(4), true, dice.below(3) == 0);
    const auto receiver = format->wave().make_demodulator();
    coordinator planner(format, dice.below(2) && format->subcarriers() > 1);
    equation_decoder decoder(format, 0);
    for (int burst = 0; burst < 4; ++burst) {
        auto samples = burst_of(*format, frame_number(dice()));
        spoil(samples);
        if (dice.below(3) == 0)
            dice.below(2) ? receiver->seek(burst) : receiver->interrupt();
        for (const sample* in = samples.data(), *end = in + samples.size(); in != end;) {
            const auto event = receiver->push(
                in, in + std::min<std::ptrdiff_t>(end - in, one_of({ 1, 77, 5000 })));
            const channel_estimate* channel = &receiver->current().channel;
            if (event == demodulator::event::sounding) {
                planner.predictor.observe(burst, &channel, true);
                planner.plan(planner.predictor.predict(burst + 1),
                             { true, true, ~0u, int(dice.below(2)) });
            }
            if (event == demodulator::event::payload)
                accepted["samples"] +=
                    support(decoder.decode(receiver->current(), nullptr)[0].a[0]) != 0;
        }
    }
}

void fuzz_header()
{
    const int carriers = one_of({ 24, 48, 62 });
    const header_code code(carriers);
    const ofdm_header sent{ dice.below(16), dice.below(4096), frame_number(dice()) };
    std::vector<sample> values(code.rows() * carriers);
    code.encode(1, sent, values.data());
    spoil(values);
    if (const auto read = code.decode(1, values.data()))
        accepted["header"] += read->frame == sent.frame;
}

void fuzz_control_field()
{
    const int carriers = one_of({ 24, 48, 62 });
    const byte_string sent = some_bytes(one_of({ 1, 25, 90 }));
    const control_code code(carriers, int(sent.size()));
    std::vector<sample> values(code.rows() * carriers);
    code.encode(1, sent, values.data());
    spoil(values);
    std::vector<float> snrs(carriers, 100);
    snrs[dice.below(carriers)] = odd_float();
    accepted["control"] += code.decode(1, values.data(), snrs.data(), 0.1) == sent;

    const int stored = version2::control_size(carriers, dice.below(2), dice.below(2));
    values.resize(64 * stored, 1);
    spoil(values);
    version2::read_loading(carriers, stored, 1, values.data(), snrs.data());
}

void fuzz_outer_code()
{
    const outer_code code(one_of({ 0, 7, 255, 256, 1000 }),
                          one_of({ 0, 6, 41, outer_code::most_parity }));
    const byte_string sent = some_bytes(code.capacity()), heard = spoiled(code.encode(sent));
    std::vector<erasure> erasures(heard.size());
    for (erasure& one : erasures)
        one = dice.below(one_of({ 2, 200 })) ? reliable : erasure(dice.below(3));
    accepted["outer"] += !sent.empty() && code.decode(heard, erasures).data == sent;
}

//! What passes the downlink's outer code and CRC may still be wrong, from a faulty relay or end.
void fuzz_downlink()
{
    auto format = some_format(true, true, true);
    while (!format->is(topology::two_way))
        format = some_format(true, true, true);
    equation_frame own;
    own.erase(*format, 5);
    own.own(0);
    own.load = some_loading(*format);
    equation_frame sum = own;
    for (coefficients& a : sum.a)
        a[1] = { 1, 0 };
    if (const auto read =
            unpack_equation(*format, 5, own.load, spoiled(pack_equation(*format, sum))))
        for (const auto& [user, found] : solve_frame(*format, { &*read, &own }, 2)) {
            found.decode(*format);
            ++accepted["record"];
        }
    if (const auto read = end_report::parse(spoiled(end_report(format->subcarriers()).pack(30)),
                                            format->subcarriers())) {
        const auto forecasts = read->forecasts();
        accepted["end_report"] +=
            link_adapter(format).allocate({ { 1, forecasts } }, INFINITY, 0).load.is_valid();
    }
}

void plan_at_random(const frame_format& uplink, beacon& message)
{
    frame_plan& plan = message.plan = frame_plan(uplink);
    plan.set_load(some_loading(uplink));
    message.multiple_access = dice.below(2);
    message.second = dice.below(2) ? some_loading(uplink) : first_loading(uplink);
    plan.ramped = dice.below(2);
    for (int subcarrier = 0; subcarrier < uplink.subcarriers(); ++subcarrier) {
        phase_indices indices{};
        indices[uplink.users() - 1] = dice.below(2);
        plan.precode(uplink, subcarrier, indices);
        plan.subcarriers[subcarrier].ramps[uplink.users() - 1] =
            sample(0.1 * plan.ramped * dice.complex_normal());
    }
}

//! The notes are spoiled before their CRC is made, as a faulty relay would send them.
void fuzz_beacon(bool bit_loaded)
{
    const auto format = some_format(true, true, bit_loaded);
    const auto code = bit_loaded ? format->code() : some_format(true, false, true)->code();
    const beacon_cycle cycle(format, code, 915e6, 1e6);
    const int uplink_start = 3 * cycle.downlink()->samples();
    const int length = uplink_start + 3 * format->samples();
    const frame_format &uplink = *cycle.uplink(), &downlink = *cycle.downlink();
    const auto end = downlink.wave().make_demodulator(), relay = uplink.wave().make_demodulator();
    equation_decoder decoder(cycle.downlink(), 0);
    clock_tracker clock(cycle, length);
    ranging timing(uplink.users());
    beacon sent(uplink);
    for (frame_number frame = frame_number(-3); frame != 6; ++frame) {
        timing.advise(sent);
        sent.time = frame * frame_number(length);
        sent.offset = uplink_start;
        sent.report_bytes = 96;
        if (bit_loaded)
            plan_at_random(uplink, sent);
        auto samples = cycle.downlink_burst(frame, sent, some_loading(downlink), nullptr);
        if (dice.below(3) == 0) {
            const control_bytes bytes = spoiled(cycle.pack(sent));
            const std::vector<sample> payload(downlink.length(), 1);
            const auto& wave = static_cast<const ofdm_waveform&>(downlink.wave());
            const loading load = some_loading(downlink);
            // Its shape may be spoiled too.
            const burst_shape shape{ int(dice.below(downlink.symbols() + 1)),
                                     int(load.compact().size() + bytes.size()),
                                     dice.below(2) != 0 };
            samples.assign(downlink.samples() + wave.samples(wave.geometry(shape)), 0);
            sample* out = wave.write_header(0, frame, shape, samples.data());
            frame_plan(downlink).write_payload(downlink, 0, load, payload.data(), out, bytes,
                                               &shape);
        }
        samples.resize(uplink_start);
        auto answer = burst_of(uplink, dice.below(2) ? frame : frame_number(dice()));
        spoil(answer);
        samples.insert(samples.end(), answer.begin(), answer.end());
        samples.resize(length);
        if (dice.below(8) == 0)
            spoil(samples);

        const sample* last = samples.data() + samples.size();
        for (const sample* in = samples.data(); in != last;)
            if (relay->push(in, last) == demodulator::event::payload)
                timing.measure(relay->current(), 0, 1);
        for (const sample* in = samples.data(); in != last;) {
            if (end->push(in, last) != demodulator::event::payload ||
                end->current().arrivals.empty())
                continue;
            const auto heard = cycle.parse(end->current());
            if (!heard || !clock.update(end->current(), *heard, 0))
                continue;
            decoder.decode(end->current(), nullptr);
            const std::vector<digit> digits(uplink.length());
            const burst_shape shape{ heard->plan.coding.symbols, std::max(heard->report_bytes, 1),
                                     false };
            accepted[bit_loaded ? "loaded_beacon" : "beacon"] +=
                !cycle
                     .uplink_burst(0, heard->plan, digits.data(), {},
                                   clock.correction_at(clock.local_time(*heard, heard->offset)),
                                   shape)
                     .empty();
        }
    }
}

pmt::pmt_t spoiled(pmt::pmt_t value)
{
    if (pmt::is_c64vector(value) && pmt::length(value) && dice.below(4))
        for (unsigned count = 1 + dice.below(6); count > 0; --count)
            pmt::c64vector_set(value, dice.below(unsigned(pmt::length(value))),
                               { odd_number(), odd_number() });
    else if (pmt::is_s32vector(value) && dice.below(4))
        pmt::s32vector_set(value, 0, one_of<int>({ -1, 3, 4, 13, int(dice()) }));
    else if (pmt::is_f64vector(value) && pmt::length(value) && dice.below(4))
        pmt::f64vector_set(value, dice.below(unsigned(pmt::length(value))), odd_number());
    else
        return one_of({ pmt::PMT_NIL, pmt::from_long(long(dice()) >> dice.below(64)),
                        pmt::from_uint64(dice()), pmt::from_double(odd_number()),
                        pmt::make_c64vector(dice.below(9), 1), pmt::make_f64vector(1, odd_number()),
                        pmt::cons(value, value), pmt::intern("x") });
    return value;
}

//! Spoils some values of a message, and tries \p use on it.
template <typename Use>
void try_message(const char* kind, pmt::pmt_t message, Use use)
{
    for (pmt::pmt_t rest = message; pmt::is_pair(rest); rest = pmt::cdr(rest))
        if (dice.below(5) == 0)
            pmt::set_cdr(pmt::car(rest), spoiled(pmt::cdar(rest)));
    try {
        use(dice.below(20) ? message : spoiled(message));
        ++accepted[kind];
    } catch (const std::invalid_argument&) {
    }
}

void fuzz_messages(bool bit_loaded)
{
    const auto format = some_format(bit_loaded, false, bit_loaded);
    const auto receiver = format->wave().make_demodulator();
    const auto samples = burst_of(*format, 0);
    for (const sample* in = samples.data(); in != samples.data() + samples.size();)
        receiver->push(in, samples.data() + samples.size());
    const reception& received = receiver->current();
    coordinator planner(format, bit_loaded);
    equation_decoder decoder(format, 0);
    std::vector<const channel_estimate*> channels(format->relays(), &received.channel);
    const frame_plan chosen = planner.decide(0, channels.data());
    const equation_frame decoded = decoder.decode(received, nullptr)[0];

    try_message("feedback", feedback_message(*format, chosen), [&](const pmt::pmt_t& message) {
        std::vector<sample> body(format->samples());
        const frame_plan read = parse_feedback(*format, message);
        read.write_payload(*format, 0, read.load(*format), received.payload.data(), body.data());
    });
    try_message("assignment", assignment_message(*format, chosen), [&](const pmt::pmt_t& message) {
        const frame_plan assigned = parse_assignment(*format, message);
        decoder.decode(received, &assigned);
    });
    try_message("report", report_message(0, received, true), [&](const pmt::pmt_t& message) {
        const report read = parse_report(*format, message);
        auto told = channels;
        told[read.relay] = &read.channel;
        planner.decide(read.frame, told.data());
    });
    try_message("equation", equation_message(*format, 0, received, decoded, decoder.alphas()),
                [&](const pmt::pmt_t& message) {
                    equation_frame read = decoded;
                    parse_equation(*format, message, read);
                    for (digit& value : read.digits)
                        value = digit(dice());
                    for (const auto& [user, found] : solve_frame(*format, { &read, &decoded }, 3))
                        if (bit_loaded)
                            found.decode(*format);
                });
    const pmt::pmt_t feedback = feedback_message(*format, chosen);
    try_message("plan", feedback, [&](const pmt::pmt_t& message) {
        loading load = first_loading(*format);
        read_loading_tag(*format, key::plan(), message, load);
        std::vector<digit> digits(format->length());
        test_pattern(*format, 0, 0, 0, load, digits.data());
    });
    const pmt::pmt_t ack =
        pmt::dict_add(pmt::dict_add(pmt::make_dict(), key::frame(), pmt::from_uint64(0)),
                      key::strain(), pmt::from_double(0.5));
    try_message("ack", ack, [&](const pmt::pmt_t& message) {
        parity_inbox inbox;
        inbox.put(message);
        inbox.apply(9, planner);
        planner.decide(9, channels.data());
    });
}

} // namespace

int main(int count, char** arguments)
{
    if (count != 3)
        return 2;
    for (std::uint64_t round = 0; round < std::stoull(arguments[2]); ++round) {
        dice = { purpose::message, { std::stoull(arguments[1]), round } };
        fuzz_samples();
        if (round % 8 == 0)
            fuzz_beacon(round % 16);
        if (round % 2 == 0)
            fuzz_messages(true);
        fuzz_control_field();
        fuzz_outer_code();
        fuzz_downlink();
        for (int k = 0; k < 10; ++k) {
            fuzz_header();
            fuzz_messages(false);
        }
    }
    for (const auto& [kind, times] : accepted)
        std::cout << kind << " " << times << "\n";
}
