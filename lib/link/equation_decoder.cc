// SPDX-License-Identifier: GPL-3.0-or-later
#include "equation_decoder.h"

#include "core/baselines.h"
#include "core/long_code.h"
#include "core/require.h"
#include "dsp/samples.h"
#include "dsp/wide.h"

#include <algorithm>
#include <functional>
#include <utility>

namespace gr::cof {

//! Segments share an equation and a scale until the gains have moved by this share of the noise.
constexpr double negligible_change = 0.05;

static bool has_payload(const frame_format& format, const equation_frame& frame, int rb)
{
    return support(frame.a[rb]) && !frame.load.is_off(rb / format.segments());
}

COF_ALSO_FOR_AVX2 static void write_llrs(const sample* points, int count, float inverse_variance,
                                         llr* __restrict out)
{
    const auto* coordinates = reinterpret_cast<const float*>(points);
    for (int k = 0; k < 2 * count; ++k)
        out[k] = to_llr(llr_modulo_two(coordinates[k], inverse_variance));
}

equation_decoder::equation_decoder(frame_format::sptr format, int relay)
    : d_format(std::move(format)),
      d_relay(relay),
      d_planner(d_format->book(), d_format->code()->alphabet(), d_format->shape()),
      d_results(d_format->shape().slots()),
      d_best(d_results.size()),
      d_alphas(d_results.size(), std::vector<complex>(d_format->rbs() * d_format->antennas())),
      d_gains(d_format->antennas() * d_format->users()),
      d_left(d_gains)
{
    require_range("relay", relay, 0, d_format->relays() - 1);
}

const std::vector<equation_frame>& equation_decoder::decode(const reception& received,
                                                            const frame_plan* assigned)
{
    const frame_format& format = *d_format;
    const channel_estimate& channel = received.channel;
    user_set active =
        (assigned ? assigned->active : channel.active) & format.senders(received.frame);
    for (equation_frame& result : d_results)
        result.erase(format, received.frame);
    // Where no subcarrier is on, the pilots still show the rates.
    const bool all_silent =
        std::all_of(received.loads.begin(), received.loads.begin() + format.users(),
                    std::mem_fn(&loading::is_silent));
    for (int user = format.users() - 1; user >= 0 && format.bit_loaded(); --user) {
        const loading& stated = received.loads[user];
        const bool is_foreign = !stated.suits(format.has_long_code());
        if (is_foreign || (stated.is_silent() && !assigned && !all_silent))
            active &= ~(1u << user);
        for (equation_frame& result : d_results)
            if (!stated.is_silent() && has_user(active & channel.active, user))
                result.load = stated;
    }
    d_mismatched = false;
    find_runs(received);
    if (format.has_long_code() && format.bit_loaded())
        d_planner.keep_best_kind(active, int(d_runs.size()), [&](int index) {
            refine(received, assigned, active, d_runs[index]);
            const int level = d_results[0].load.level(d_runs[index].first / format.segments());
            // An equation that is better than its level needs makes up for no other.
            const double rate =
                std::min({ d_best.front().rate(), d_best.back().rate(), level + 1.0 });
            return level ? rate * d_runs[index].symbols : 0;
        });
    for (const run rbs : d_runs)
        choose_equations(received, assigned, active, rbs);

    const bool cancels = format.shape().scheme == access_scheme::sic;
    if (cancels)
        d_rest = received.payload;
    for (int slot = 0; slot < int(d_results.size()); ++slot) {
        equation_frame& result = d_results[slot];
        std::fill(result.digits.begin(), result.digits.end(), 0);
        const sample* payload = cancels ? d_rest.data() : received.payload.data();
        if (result.load.code_rate && format.has_long_code())
            decode_long_code(payload, slot);
        else
            decode_words(payload, slot);
        for (const run rbs : d_runs)
            if (cancels && has_payload(format, result, rbs.first))
                cancel(result, &channel.gains[rbs.first * d_gains.size()], rbs);
    }
    if (!channel.active)
        std::fill(d_alphas[0].begin(), d_alphas[0].end(), 0);
    return d_results;
}

void equation_decoder::find_runs(const reception& received)
{
    const frame_format& format = *d_format;
    const channel_estimate& channel = received.channel;
    const int width = int(d_gains.size()), length = format.rb_length();
    const auto has_changed = [&](int from, int to) {
        double change = 0;
        for (int k = 0; k < width; ++k)
            change += std::norm(channel.gains[to * width + k] - channel.gains[from * width + k]);
        return change > negligible_change * channel.noise;
    };
    const int symbols = received.has_shape ? received.symbols : format.symbols();
    const int used = (symbols + length - 1) / length, n = format.code()->dimension();
    d_runs.clear();
    for (int start = 0; start < format.rbs() && channel.active; start += format.segments())
        for (int first = start, end = first + 1; first < start + used; first = end++) {
            while (end < start + used && !has_changed(first, end))
                ++end;
            const int filled = std::min((end - start) * length, symbols) - (first - start) * length;
            // What the burst leaves empty joins its last run, so that means are over the burst.
            const int count = (end == start + used ? start + format.segments() : end) - first;
            d_runs.push_back({ first, count, filled / n * n });
        }
}

const std::vector<equation_frame>& equation_decoder::decode_without(reception received,
                                                                    const equation_frame& known)
{
    const frame_format& format = *d_format;
    const int user = __builtin_ctz(support(known.a[0]));
    d_rest = std::move(received.payload);
    for (int rb = 0; rb < format.rbs(); ++rb)
        if (!known.load.is_off(rb / format.segments()))
            cancel(known, &received.channel.gains[rb * d_gains.size()],
                   { rb, 1, used_length(format, known.load, rb) });
    received.payload = std::move(d_rest);
    received.channel.active &= ~(1u << user);
    return decode(received, nullptr);
}

// Only the users in the equation must agree: the others are noise, whatever they send.
bool equation_decoder::agree_on_level(const reception& received, const coefficients& a,
                                      int subcarrier, loading& load)
{
    bool agreed = true, is_known = d_format->bit_loaded();
    for (int user = 0; user < d_format->users() && d_format->mcs(); ++user) {
        if (a[user].is_zero())
            continue;
        if (!std::exchange(is_known, true))
            load = received.loads[user];
        const loading& stated = received.loads[user];
        agreed &= stated.level(subcarrier) == load.level(subcarrier) &&
                  stated.code_rate == load.code_rate;
    }
    d_mismatched |= !agreed;
    return agreed;
}

const sample* equation_decoder::combine(const sample* payload, const complex* scales, run rbs,
                                        complex& alpha) const
{
    const int length = d_format->rb_length(), antennas = d_format->antennas();
    payload += rbs.first * length;
    alpha = antennas == 1 ? scales[0] : 1;
    if (antennas == 1)
        return payload;
    d_sum.assign(rbs.symbols, 0);
    for (int n = 0; n < antennas; ++n)
        multiply_add(payload + n * d_format->length(), sample(scales[n]), d_sum.data(),
                     d_sum.size());
    return d_sum.data();
}

void equation_decoder::cancel(const equation_frame& decoded, const complex* gains, run rbs)
{
    const frame_format& format = *d_format;
    const int length = format.rb_length(), words = format.codewords() / format.rbs(),
              user = __builtin_ctz(support(decoded.a[rbs.first]));
    d_sum.resize(rbs.symbols);
    format.code(decoded.load.level(rbs.first / format.segments()))
        ->encode(&decoded.digits[rbs.first * length], d_sum.data(),
                 rbs.symbols / format.code()->dimension(), user,
                 format.position(decoded.frame) + rbs.first * words);
    for (int n = 0; n < format.antennas(); ++n)
        multiply_add(d_sum.data(), -sample(gains[n * format.users() + user]),
                     &d_rest[n * format.length() + rbs.first * length], d_sum.size());
}

double equation_decoder::refine(const reception& received, const frame_plan* assigned,
                                user_set active, run rbs)
{
    const double factor =
        received.channel.normalise(rbs.first, int(d_gains.size()), d_gains.data());
    const int place = rbs.first / d_format->segments() * d_format->relays() + d_relay;
    d_planner.refine(d_gains.data(), active, assigned ? &assigned->equations[place] : nullptr,
                     d_best.data());
    return factor;
}

void equation_decoder::choose_equations(const reception& received, const frame_plan* assigned,
                                        user_set active, run rbs)
{
    const frame_format& format = *d_format;
    const int antennas = format.antennas(), subcarrier = rbs.first / format.segments();
    const double factor = refine(received, assigned, active, rbs);
    for (std::size_t slot = 0; slot < d_results.size(); ++slot) {
        equation_frame& result = d_results[slot];
        const equation best = agree_on_level(received, d_best[slot].a, subcarrier, result.load)
                                  ? d_best[slot]
                                  : equation();
        thread_local complex scales[max_antennas];
        only({ d_gains.data(), format.users(), antennas }, active, d_left.data())
            .scales(best.a, scales);
        for (int rb = rbs.first; rb < rbs.first + rbs.count; ++rb)
            for (int n = 0; n < antennas; ++n)
                d_alphas[slot][rb * antennas + n] = scales[n] * factor;
        std::fill_n(&result.a[rbs.first], rbs.count, best.a);
        std::fill_n(&result.rates[rbs.first], rbs.count, best.rate());
        if (format.shape().scheme == access_scheme::sic && has_payload(format, result, rbs.first))
            active &= ~support(best.a);
    }
}

template <typename Step, typename Out>
void equation_decoder::apply(Step step, const sample* payload, int slot, run rbs, Out* out) const
{
    const frame_format& format = *d_format;
    const equation_frame& result = d_results[slot];
    const int n = format.code()->dimension();
    complex alpha;
    const sample* in = combine(payload, &d_alphas[slot][rbs.first * format.antennas()], rbs, alpha);
    const lattice_code& code = *format.code(result.load.level(rbs.first / format.segments()));
    (code.*step)(in, out, rbs.symbols / n, alpha, result.a[rbs.first],
                 format.position(result.frame) + rbs.first * format.rb_length() / n);
}

void equation_decoder::decode_words(const sample* payload, int slot)
{
    equation_frame& result = d_results[slot];
    for (const run rbs : d_runs)
        if (has_payload(*d_format, result, rbs.first))
            apply(&lattice_code::decode, payload, slot, rbs,
                  &result.digits[rbs.first * d_format->rb_length()]);
}

void equation_decoder::decode_long_code(const sample* payload, int slot)
{
    const frame_format& format = *d_format;
    equation_frame& result = d_results[slot];
    if (std::none_of(result.a.begin(), result.a.end(), support))
        return;
    d_points.resize(format.length());
    d_llrs.assign(2 * format.length(), 0);
    for (const run rbs : d_runs) {
        const int at = rbs.first * format.rb_length();
        if (!has_payload(format, result, rbs.first)) {
            std::fill_n(&d_points[at], rbs.symbols, 0);
            continue;
        }
        apply(&lattice_code::scaled_points, payload, slot, rbs, &d_points[at]);
        // The effective noise is 2^-rate of a symbol's power, and half of it is in each coordinate.
        const double scale = format.code(result.load.level(rbs.first / format.segments()))->scale();
        const double inverse_variance = 2 * scale * scale * std::exp2(result.rates[rbs.first]);
        write_llrs(&d_points[at], rbs.symbols, float(inverse_variance), &d_llrs[2 * at]);
    }
    const long_code code(result.load, format.symbols());
    result.has_failed = !code.decode(d_points.data(), d_llrs.data(), result.digits.data());
}

void equation_decoder::scaled_points(const reception& received, sample* out) const
{
    const int length = d_format->rb_length();
    for (int rb = 0; rb < d_format->rbs(); ++rb)
        apply(&lattice_code::scaled_points, received.payload.data(), 0, { rb, 1, length },
              out + rb * length);
}

} // namespace gr::cof
