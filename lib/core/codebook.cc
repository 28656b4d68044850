// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cof/codebook.h>

#include "kernels.h"
#include "precoder_list.h"
#include "random.h"
#include "require.h"

#include <algorithm>

namespace gr::cof {
namespace {

std::shared_ptr<precoder_list> list_precoders(const codebook& book, const user_list& users)
{
    // Even steps give every difference with the first user left alone.
    const int stride = book.stride(users.count == 2 ? 9 : 30);
    const auto choices = [&](int k) {
        return k == 0 && book.continuous() ? 1 : book.size(users[k]) / stride;
    };
    double total = 1;
    for (int k = 0; k < users.count; ++k)
        total *= choices(k);
    auto list = std::make_shared<precoder_list>();
    if (users.count > 2 && std::size_t(book.size(0)) <= codebook::max_phases) {
        list->weights.resize(users.count);
        for (int k = 0; k < users.count; ++k)
            for (int place = 0; place < choices(k); ++place)
                list->weights[k].push_back(book.weight(users[k], place));
    }
    if (users.count > 2 && total > max_exhaustive_precoders)
        return list;

    std::map<std::array<std::int64_t, max_users>, int> seen;
    const auto add = [&](const phase_indices& indices) {
        constexpr std::int64_t quarter = std::int64_t(1) << 36;
        std::array<std::int64_t, max_users> key{};
        double difference = 0;
        for (int k = 1; k < users.count; ++k) {
            difference =
                book.phase(users[0], indices[users[0]]) - book.phase(users[k], indices[users[k]]);
            key[k] = std::llrint(difference / (pi / 2) * quarter) & (quarter - 1);
        }
        const auto [entry, is_new] = seen.emplace(key, int(seen.size()));
        if (!is_new)
            return entry->second;
        list->indices.push_back(indices);
        list->phasor_re.push_back(std::cos(difference));
        list->phasor_im.push_back(std::sin(difference));
        return entry->second;
    };

    add(book.neutral());
    for (int number = 0; number < total; ++number) {
        phase_indices indices = book.neutral();
        for (int k = 0, rest = number; k < users.count; rest /= choices(k++))
            indices[users[k]] = rest % choices(k) * stride;
        list->places.push_back(add(indices));
    }
    const std::size_t padded = (list->indices.size() + scan_batch - 1) / scan_batch * scan_batch;
    list->phasor_re.resize(padded, 1);
    list->phasor_im.resize(padded, 0);
    return list;
}

} // namespace

codebook::codebook(std::vector<std::vector<double>> sets, sptr coarser)
    : d_sets(std::move(sets)), d_coarser(std::move(coarser))
{
    require_range("codebook: the number of phase sets", d_sets.size(), 1, max_users);
    for (const auto& set : d_sets) {
        require_range("codebook: the number of phases", set.size(), 1, max_phases);
        for (const double phase : set)
            require_range("codebook: a phase in radians", phase, -2 * pi, 2 * pi);
        while (std::size_t(1) << d_bits < set.size())
            ++d_bits;
    }
    for (int user = 0; user < max_users; ++user) {
        const auto& set = set_of(user);
        const auto zero = std::find(set.begin(), set.end(), 0.0);
        require(zero != set.end() ||
                    std::count(d_sets.begin(), d_sets.end(), set) == std::ptrdiff_t(d_sets.size()),
                "codebook: phase sets that differ must each hold 0, so that no precoding stays a "
                "choice");
        d_neutral[user] = zero == set.end() ? 0 : int(zero - set.begin());
        for (const double phase : set)
            d_weights[user].push_back(std::polar(1.0, phase));
    }
}

codebook::codebook(int continuous_bits, bool gain)
    : d_bits(continuous_bits), d_gain_bits(gain ? (continuous_bits + 1) / 2 : 0)
{
    require_range("bits", d_bits, 0, max_continuous_bits);
}

double codebook::phase(int user, int index) const
{
    if (!continuous())
        return set_of(user)[index];
    const double share = double(index % phase_steps()) / phase_steps();
    return (share > 0.5 ? share - 1 : share) * pi / 2;
}

//! The steps span 4 dB for each bit.
double codebook::nepers_a_step() const
{
    return std::ldexp(4.0 * d_gain_bits * std::log(10.0) / 20, -d_gain_bits);
}

complex codebook::weight(int user, int index) const
{
    if (!continuous())
        return d_weights[user][index];
    const double size = has_gain() ? std::exp(-(index / phase_steps()) * nepers_a_step()) : 1,
                 angle = phase(user, index);
    return angle == 0 ? size : std::polar(size, angle);
}

std::int32_t codebook::index_of(double phase) const
{
    return std::int32_t(std::llrint(phase / (pi / 2) * phase_steps()) & (phase_steps() - 1));
}

std::int32_t codebook::index_of_weight(complex weight) const
{
    if (!std::isnormal(std::norm(weight)))
        return 0;
    const double steps = has_gain() ? -std::log(std::norm(weight)) / 2 / nepers_a_step() : 0;
    return index_of(std::arg(weight)) +
           phase_steps() * int(std::clamp(steps + 0.5, 0.0, (1 << d_gain_bits) - 1.0));
}

phase_indices codebook::from_coarser(phase_indices indices) const
{
    for (int user = 0; user < max_users; ++user) {
        const auto& set = set_of(user);
        const auto found = std::find(set.begin(), set.end(), d_coarser->phase(user, indices[user]));
        require(found != set.end(), "codebook: it must hold the phases of its coarser one");
        indices[user] = int(found - set.begin());
    }
    return indices;
}

const precoder_list& codebook::precoders(user_set users) const
{
    const std::lock_guard lock(d_mutex);
    const auto [entry, is_new] = d_lists.try_emplace(users);
    if (is_new)
        entry->second = list_precoders(*this, user_list(users));
    return *entry->second;
}

} // namespace gr::cof
