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
//! Of a group's runs, on which a relay compares its classes.
constexpr std::size_t most_samples = 16;

static bool has_payload(const frame_format& format, const equation_frame& frame, int rb)
{
    return support(frame.a[rb]) && !frame.load.is_off(rb / format.segments());
}

COF_WIDE static void write_llrs(const sample* points, const float* inverse_variances, int count,
                                llr* __restrict out)
{
    const auto* coordinates = reinterpret_cast<const float*>(points);
    for (int k = 0; k < 2 * count; ++k)
        out[k] = to_llr(llr_modulo_two(coordinates[k], inverse_variances[k]));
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
    // What a burst states is what was sent, whereas an assignment may be for another frame.
    for (int user = 0; user < format.users(); ++user)
        if (has_user(channel.active, user) && !received.loads[user].systems.empty())
            assigned = nullptr;
    user_set active =
        (assigned ? assigned->active : channel.active) & format.senders(received.frame);
    for (equation_frame& result : d_results) {
        result.erase(format, received.frame);
        result.relay = d_relay;
    }
    // Where no subcarrier is on, the pilots still show the rates.
    const bool all_silent =
        std::all_of(received.loads.begin(), received.loads.begin() + format.users(),
                    std::mem_fn(&loading::is_silent));
    for (int user = format.users() - 1; user >= 0 && format.bit_loaded(); --user) {
        const loading& stated = received.loads[user];
        const bool is_foreign =
            !stated.suits(format.has_long_code()) || !stated.suits(format.shape());
        if (is_foreign || (stated.is_silent() && !assigned && !all_silent))
            active &= ~(1u << user);
        for (equation_frame& result : d_results)
            if (!stated.is_silent() && has_user(active & channel.active, user))
                result.load = stated;
    }
    d_mismatched = false;
    d_planner.set_noise(channel.noise);
    find_runs(received);
    d_systems.clear();
    if (format.bit_loaded() && d_results[0].load.is_long())
        choose_systems(received, assigned, active);
    for (const run rbs : d_runs)
        choose_equations(received, assigned, active, rbs);

    const bool cancels = format.shape().scheme == access_scheme::sic;
    const bool separates = format.antennas() > 1 && __builtin_popcount(channel.active) > 1;
    if (cancels || separates)
        d_rest = received.payload;
    if (separates)
        hold_gains(received);
    for (int slot = 0; slot < int(d_results.size()); ++slot) {
        equation_frame& result = d_results[slot];
        std::fill(result.digits.begin(), result.digits.end(), 0);
        const sample* payload = cancels || separates ? d_rest.data() : received.payload.data();
        if (result.load.is_long() && format.has_long_code())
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
    d_symbols = received.has_shape ? received.symbols : format.symbols();
    const int used = (d_symbols + length - 1) / length, n = format.code()->dimension();
    d_runs.clear();
    for (int start = 0; start < format.rbs() && channel.active; start += format.segments())
        for (int first = start, end = first + 1; first < start + used; first = end++) {
            while (end < start + used && !has_changed(first, end))
                ++end;
            const int filled =
                std::min((end - start) * length, d_symbols) - (first - start) * length;
            // What the burst leaves empty joins its last run, so that means are over the burst.
            const int count = (end == start + used ? start + format.segments() : end) - first;
            d_runs.push_back({ first, count, filled / n * n });
        }
}

// Along a resource block the gains are H + t D, where D comes from the blocks on both sides. Each
// antenna has lost the part of D that is a multiple of its own row of H (ofdm_burst.cc). The rest
// is taken out here as t D x, where x is the MMSE estimate of the users' symbols.
void equation_decoder::hold_gains(const reception& received)
{
    const frame_format& format = *d_format;
    const int users = format.users(), antennas = format.antennas(), width = users * antennas,
              length = format.rb_length(), used = (d_symbols + length - 1) / length;
    std::vector<complex> changes(width), scales(antennas);
    for (int rb = 0; rb < format.rbs() && used > 1; ++rb) {
        const int segment = rb % format.segments();
        if (segment >= used)
            continue;
        const int before = segment > 0, after = segment < used - 1;
        const complex* gains = &received.channel.gains[rb * width];
        for (int row = 0; row < width; row += users) {
            complex along;
            for (int k = row; k < row + users; ++k) {
                changes[k] =
                    (gains[k + after * width] - gains[k - before * width]) / double(before + after);
                along += changes[k] * std::conj(gains[k]);
            }
            along /= energy_of(gains + row, users) + received.channel.noise;
            for (int k = row; k < row + users; ++k)
                changes[k] -= along * gains[k];
        }
        if (const double change = energy_of(changes.data(), width);
            !std::isfinite(change) || change < received.channel.noise)
            continue;
        const double factor = received.channel.normalise(rb, width, d_gains.data());
        const int symbols = std::min(length, d_symbols - segment * length);
        for (int user = 0; user < users; ++user) {
            coefficients alone{};
            alone[user] = { 1, 0 };
            relay_channel(d_gains.data(), users, antennas).scales(alone, scales.data());
            complex alpha;
            combine(received.payload.data(), scales.data(), { rb, 1, symbols }, alpha);
            for (int k = 0; k < symbols; ++k)
                d_sum[k] *= float(factor * (k - (symbols - 1) / 2.0) / (length + users + 1));
            for (int n = 0; n < antennas; ++n)
                multiply_add(d_sum.data(), -sample(changes[n * users + user]),
                             &d_rest[n * format.length() + rb * length], symbols);
        }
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
        agreed &=
            stated.level(subcarrier) == load.level(subcarrier) && stated.has_the_groups_of(load);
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
                                user_set active, run rbs, const class_system* system)
{
    const network& shape = d_format->shape();
    const double factor =
        received.channel.normalise(rbs.first, int(d_gains.size()), d_gains.data());
    if (system) {
        const relay_channel heard =
            only({ d_gains.data(), shape.users, shape.antennas }, active, d_left.data());
        equations_in(shape, *system, d_relay, heard, d_best.data());
        return factor;
    }
    const int place = rbs.first / d_format->segments() * d_format->relays() + d_relay;
    d_planner.refine(d_gains.data(), active, assigned ? &assigned->equations[place] : nullptr,
                     d_best.data());
    return factor;
}

// Several relays keep to what the burst states, or in a recording of one group to their assignment.
// A lone one also tries what is best on some runs of the group, as the channel may have turned.
void equation_decoder::choose_systems(const reception& received, const frame_plan* assigned,
                                      user_set active)
{
    const loading& load = d_results[0].load;
    d_systems = load.systems;
    if (d_format->is(topology::coordinated))
        return;
    d_systems.resize(load.code_rates.size());
    for (int group = 0; group < int(d_systems.size()); ++group) {
        std::vector<run> samples;
        for (const run rbs : d_runs)
            if (const int k = rbs.first / d_format->segments();
                load.levels[k] && load.group(k) == group)
                samples.push_back(rbs);
        const std::size_t count = std::min(samples.size(), most_samples);
        for (std::size_t k = 0; k < count; ++k)
            samples[k] = samples[(2 * k + 1) * samples.size() / (2 * count)];
        samples.resize(count);

        std::vector<class_system> systems;
        if (!d_systems[group].empty())
            systems.push_back(d_systems[group]);
        for (const run rbs : samples) {
            refine(received, assigned, active, rbs, nullptr);
            const class_system best =
                system_of(d_format->shape(), d_best.data(), int(d_best.size()));
            if (!std::count(systems.begin(), systems.end(), best))
                systems.push_back(best);
        }
        if (!systems.empty())
            d_systems[group] = best_of(systems, received, active, samples);
    }
}

const class_system& equation_decoder::best_of(const std::vector<class_system>& systems,
                                              const reception& received, user_set active,
                                              const std::vector<run>& samples)
{
    const class_system* best = &systems[0];
    double most = 0;
    for (std::size_t index = 0; index < systems.size() && systems.size() > 1; ++index) {
        const class_system& system = systems[index];
        std::vector<double> sums(std::max<std::size_t>(system.size(), 1));
        for (const run rbs : samples) {
            refine(received, nullptr, active, rbs, &system);
            // An equation that is better than its level needs makes up for no other.
            const double enough = d_results[0].load.level(rbs.first / d_format->segments()) + 1;
            for (std::size_t slot = 0; slot < system.size(); ++slot)
                sums[slot] += std::min(d_best[slot].rate(), enough) * rbs.symbols;
        }
        if (const double least = *std::min_element(sums.begin(), sums.end()); least > most) {
            most = least;
            best = &system;
        }
    }
    return *best;
}

void equation_decoder::choose_equations(const reception& received, const frame_plan* assigned,
                                        user_set active, run rbs)
{
    const frame_format& format = *d_format;
    const int antennas = format.antennas(), subcarrier = rbs.first / format.segments();
    const class_system* system =
        d_systems.empty() ? nullptr : &d_systems[d_results[0].load.group(subcarrier)];
    const double factor = refine(received, assigned, active, rbs, system);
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
    d_llrs.resize(2 * format.length());
    std::vector<float> inverse_variances(2 * format.symbols());
    unsigned groups = 0;
    for (const run rbs : d_runs) {
        const int subcarrier = rbs.first / format.segments(), start = subcarrier * format.symbols();
        const int at = rbs.first * format.rb_length();
        double inverse_variance = 0;
        if (has_payload(format, result, rbs.first)) {
            groups |= 1u << result.load.group(subcarrier);
            apply(&lattice_code::scaled_points, payload, slot, rbs, &d_points[at]);
            // The effective noise is 2^-rate of a symbol's power, and half of it is in each
            // coordinate.
            const double scale = format.code(result.load.level(subcarrier))->scale();
            inverse_variance = 2 * scale * scale * std::exp2(result.rates[rbs.first]);
        } else {
            std::fill_n(&d_points[at], rbs.symbols, 0);
        }
        std::fill_n(&inverse_variances[2 * (at - start)], 2 * rbs.symbols, inverse_variance);
        // A run is too short for wide vectors, so its subcarrier's last one serves them all.
        if ((rbs.first + rbs.count) % format.segments() == 0)
            write_llrs(&d_points[start], inverse_variances.data(), d_symbols, &d_llrs[2 * start]);
    }
    const long_code code(result.load, format.symbols());
    result.has_failed = !code.decode(d_points.data(), d_llrs.data(), groups, result.digits.data());
}

void equation_decoder::scaled_points(const reception& received, sample* out) const
{
    const int length = d_format->rb_length();
    for (int rb = 0; rb < d_format->rbs(); ++rb)
        apply(&lattice_code::scaled_points, received.payload.data(), 0, { rb, 1, length },
              out + rb * length);
}

} // namespace gr::cof
