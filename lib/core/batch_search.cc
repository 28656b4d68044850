// SPDX-License-Identifier: GPL-3.0-or-later
#include "batch_search.h"

#include "interrupt.h"
#include "kernels.h"
#include "require.h"

namespace gr::cof {

void (*check_interrupt)() = [] {};

namespace {

//! Far above any determinant of short equations, so independence modulo it is independence.
constexpr gaussian large_prime{ 251, 0 };

//! For two users: runs scan_batch channels at a time, which \p precode may change first.
template <typename Precode>
void search_each(const channel_batch& channels, equation_batch out, Precode precode)
{
    const int antennas = channels.rows;
    complex g[scan_batch * max_antennas * 2];
    double roots[scan_batch];
    for (std::size_t first = 0; first < channels.count; first += scan_batch) {
        const std::size_t run = std::min(scan_batch, channels.count - first);
        check_interrupt_at(first);
        channels.scale(first, run, g, roots);
        for (std::size_t k = 0; k < run; ++k)
            precode(g + k * 2 * antennas);
        best_pairs(g, antennas, run, out.a, out.alphas, out.rates);
        for (std::size_t k = 0; k < run; ++k, out.a += 2, ++out.rates) {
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

void equation_batch::append(const relay_channel& channel, const equation& found, double root)
{
    for (int user = 0; user < channel.users; ++user)
        *a++ = found.a[user].value();
    channel.scales(found.a, alphas);
    for (int n = 0; n < channel.antennas; ++n)
        *alphas++ *= root;
    *rates++ = found.rate();
}

void search_batch(const channel_batch& channels, equation_batch out)
{
    if (channels.users == 2)
        return search_each(channels, out, [](complex*) {});
    channels.each_relay([&](std::size_t index, const relay_channel& channel, double root) {
        check_interrupt_at(index);
        out.append(channel, best_equation(channel), root);
    });
}

void transform_batch(const channel_batch& channels, bool successive, equation_batch out)
{
    channels.each_relay([&](std::size_t, const relay_channel& channel, double root) {
        check_interrupt();
        equation_lattice space(channel);
        equation found[max_users];
        if (successive)
            space.successive_set(found);
        else
            space.independent_set({ { large_prime, channel.users } }, found);
        for (int k = 0; k < channel.users; ++k)
            out.append(channel, found[k], root);
    });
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
    if (shape.kind() == topology::lone_relay && users == 2 && shape.is_exact() &&
        !book->continuous()) {
        const precoder_list& list = book->precoders(all_users(2));
        return search_each(channels, out, [&](complex* g) {
            apply(list.indices[search.best_of({ g, 2, antennas }, list)], g);
        });
    }
    complex g[scan_batch * max_relays * max_users], *own = g;
    double roots[scan_batch];
    for (std::size_t index = 0; index < channels.count; ++index, own += channels.rows * users) {
        if (index % scan_batch == 0)
            channels.scale(index, std::min(scan_batch, channels.count - index), own = g, roots);
        if (users > 2 || index % scan_batch == 0)
            check_interrupt();
        search.set_noise(1 / (roots[index % scan_batch] * roots[index % scan_batch]));
        const choice& chosen = search.choose(own, all_users(users));
        apply(chosen.indices, own);
        for (int place = 0; place < shape.equations(); ++place)
            out.append({ own + place / shape.slots() * antennas * users, users, antennas },
                       chosen.equations[place], roots[index % scan_batch]);
    }
}

} // namespace gr::cof
