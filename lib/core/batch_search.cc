// SPDX-License-Identifier: GPL-3.0-or-later
#include "batch_search.h"

#include "kernels.h"
#include "require.h"

namespace gr::cof {

namespace {

//! Runs up to scan_batch channels, which \p precode may change first.
template <typename Precode>
void search_each(const channel_batch& channels, equation_batch out, Precode precode)
{
    const int users = channels.users, antennas = channels.rows;
    complex g[scan_batch * max_antennas * max_users];
    double roots[scan_batch];
    for (std::size_t first = 0; first < channels.count; first += scan_batch) {
        const std::size_t run = std::min(scan_batch, channels.count - first);
        channels.scale(first, run, g, roots);
        for (std::size_t k = 0; k < run; ++k)
            precode(g + k * users * antennas);
        if (users == 2)
            best_pairs(g, antennas, run, out.a, out.alphas, out.rates);
        for (std::size_t k = 0; k < run; ++k, out.a += users, ++out.rates) {
            if (users != 2) {
                const relay_channel channel(g + k * users * antennas, users, antennas);
                const equation best = best_equation(channel);
                for (int user = 0; user < users; ++user)
                    out.a[user] = best.a[user].value();
                channel.scales(best.a, out.alphas);
                *out.rates = best.noise;
            }
            for (int n = 0; n < antennas; ++n)
                *out.alphas++ *= roots[k];
            *out.rates = equation::rate_of(*out.rates);
        }
    }
}

} // namespace

void channel_batch::scale(std::size_t first, std::size_t run, complex* g, double* roots) const
{
    const int size = rows * users;
    bool within = true;
    for (std::size_t k = 0; k < run; ++k) {
        roots[k] =
            k && one_snr ? roots[0] : std::sqrt(snr_from_db(snr_db[one_snr ? 0 : first + k]));
        for (int n = 0; n < size; ++n, ++g)
            within &= std::norm(*g = roots[k] * h[(first + k) * size + n]) <= max_channel_energy;
    }
    require(within, "h must be finite, and snr |h|^2 at most ", max_channel_energy);
}

void search_batch(const channel_batch& channels, equation_batch out)
{
    search_each(channels, out, [](complex*) {});
}

void plan_batch(const channel_batch& channels, const codebook::sptr& book, const ring& alphabet,
                const network& shape, precoder_batch precoders, equation_batch out)
{
    planner search(book, alphabet, shape);
    const int users = channels.users, antennas = shape.antennas;
    const auto apply = [&](const phase_indices& indices, complex* g) {
        for (int user = 0; user < users; ++user) {
            *precoders.indices++ = indices[user];
            *precoders.phases++ = book->phase(user, indices[user]);
            const complex weight = *precoders.weights++ = book->weight(user, indices[user]);
            for (int row = 0; row < channels.rows; ++row)
                g[row * users + user] *= weight;
        }
    };
    if (shape.kind() == topology::lone_relay && users == 2 && !shape.qes && !book->continuous()) {
        const precoder_list& list = *book->precoders(all_users(2));
        return search_each(channels, out, [&](complex* g) {
            apply(list.indices[search.best_of({ g, 2, antennas }, list)], g);
        });
    }
    complex g[scan_batch * max_relays * max_users], *own = g;
    double roots[scan_batch];
    for (std::size_t index = 0; index < channels.count; ++index, own += channels.rows * users) {
        if (index % scan_batch == 0)
            channels.scale(index, std::min(scan_batch, channels.count - index), own = g, roots);
        const choice& chosen = search.choose(own, all_users(users));
        apply(chosen.indices, own);
        for (int place = 0; place < shape.equations(); ++place) {
            const equation& e = chosen.equations[place];
            for (int user = 0; user < users; ++user)
                *out.a++ = e.a[user].value();
            relay_channel(own + place / shape.slots() * antennas * users, users, antennas)
                .scales(e.a, out.alphas);
            for (int n = 0; n < antennas; ++n)
                *out.alphas++ *= roots[index % scan_batch];
            *out.rates++ = e.rate();
        }
    }
}

} // namespace gr::cof
