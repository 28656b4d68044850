// SPDX-License-Identifier: GPL-3.0-or-later
#include "equation_decoder.h"

#include "core/require.h"

namespace gr::cof {

//! Segments share an equation and a scale until the gains have moved by this share of the noise.
constexpr double negligible_change = 0.05;

equation_decoder::equation_decoder(frame_format::sptr format, int relay)
    : d_format(std::move(format)),
      d_relay(relay),
      d_planner(d_format->book(), d_format->code()->alphabet(), d_format->shape()),
      d_alphas(d_format->cells())
{
    require_range("relay", relay, 0, d_format->relays() - 1);
}

const equation_frame& equation_decoder::decode(const reception& received,
                                               const frame_plan* assigned)
{
    const frame_format& format = *d_format;
    const channel_estimate& channel = received.channel;
    const int users = format.users(), segments = format.segments(), cells = format.cells();
    const auto has_turned = [&](int from, int to) {
        double change = 0;
        for (int user = 0; user < users; ++user)
            change +=
                std::norm(channel.gains[to * users + user] - channel.gains[from * users + user]);
        return change > negligible_change * channel.noise;
    };
    d_result.erase(format, received.frame);
    d_mismatched = false;
    for (int first = 0, end = 1; first < cells; first = end++) {
        while (end % segments != 0 && !has_turned(first, end))
            ++end;
        decode_run(received, assigned, first, end - first);
    }
    return d_result;
}

void equation_decoder::decode_run(const reception& received, const frame_plan* assigned, int first,
                                  int count)
{
    const frame_format& format = *d_format;
    const int length = format.cell_length(), words = length / format.code()->dimension();
    const user_set active = assigned ? assigned->active : received.channel.active;
    equation best;
    complex alpha;
    if (received.channel.active) {
        complex g[max_users];
        const double factor = received.channel.normalise(first, format.users(), g);
        for (int user = 0; user < format.users(); ++user)
            g[user] *= has_user(active, user);
        const int lane = first / format.segments();
        best = d_planner.refine(
            g, active, assigned ? &assigned->equations[lane * format.relays() + d_relay] : nullptr);
        alpha = factor * mmse_scale(g, best.a, format.users());
    }
    // Only the users in the equation must agree: the others are noise, whatever they send.
    int level = 0;
    for (int user = 0; user < format.users(); ++user) {
        if (best.a[user].is_zero())
            continue;
        d_mismatched |= level != 0 && level != received.levels[user];
        d_result.level = level = received.levels[user];
    }
    if (d_mismatched)
        best = {};
    std::fill_n(&d_alphas[first], count, alpha);
    std::fill_n(&d_result.a[first], count, best.a);
    std::fill_n(&d_result.rates[first], count, best.rate());
    digit* out = &d_result.digits[first * length];
    if (support(best.a))
        format.code(level)->decode(&received.payload[first * length], out, count * words, alpha,
                                   best.a, format.position(received.frame) + first * words);
    else
        std::fill_n(out, count * length, 0);
}

void equation_decoder::scaled_points(const reception& received, sample* out) const
{
    const frame_format& format = *d_format;
    const int length = format.cell_length(), words = length / format.code()->dimension();
    for (int cell = 0; cell < format.cells(); ++cell)
        format.code(d_result.level)
            ->scaled_points(&received.payload[cell * length], out + cell * length, words,
                            d_alphas[cell], d_result.a[cell],
                            format.position(received.frame) + cell * words);
}

} // namespace gr::cof
