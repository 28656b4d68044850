// SPDX-License-Identifier: GPL-3.0-or-later
#include "equation_decoder.h"

#include "core/require.h"

namespace gr::cof {

equation_decoder::equation_decoder(frame_format::sptr format, int relay)
    : d_format(std::move(format)),
      d_relay(relay),
      d_planner(d_format->book(), d_format->code()->alphabet(), d_format->shape()),
      d_alphas(d_format->lanes())
{
    require_range("relay", relay, 0, d_format->relays() - 1);
}

const equation_frame& equation_decoder::decode(const reception& received,
                                               const assignment* assigned)
{
    const frame_format& format = *d_format;
    const int length = format.lane_length(), words = length / format.code()->dimension();
    const user_set active = assigned ? assigned->active : received.channel.active;
    d_result.erase(format, received.frame);
    for (int lane = 0; lane < format.lanes(); ++lane) {
        digit* out = &d_result.digits[lane * length];
        complex g[max_users];
        equation best;
        d_alphas[lane] = 0;
        if (received.channel.active) {
            const double factor = received.channel.normalise(lane, format.users(), g);
            for (int user = 0; user < format.users(); ++user)
                g[user] *= has_user(active, user);
            best = d_planner.refine(g, active,
                                    assigned ? &assigned->classes[lane * format.relays() + d_relay]
                                             : nullptr);
            d_alphas[lane] = factor * mmse_scale(g, best.a, format.users());
        }
        if (!support(best.a)) {
            std::fill_n(out, length, 0);
            continue;
        }
        d_result.a[lane] = best.a;
        d_result.rates[lane] = best.rate();
        format.code()->decode(&received.payload[lane * length], out, words, d_alphas[lane], best.a,
                              format.position(received.frame) + lane * words);
    }
    return d_result;
}

void equation_decoder::scaled_points(const reception& received, sample* out) const
{
    const frame_format& format = *d_format;
    const int length = format.lane_length(), words = length / format.code()->dimension();
    for (int lane = 0; lane < format.lanes(); ++lane)
        format.code()->scaled_points(&received.payload[lane * length], out + lane * length, words,
                                     d_alphas[lane], d_result.a[lane],
                                     format.position(received.frame) + lane * words);
}

} // namespace gr::cof
