// SPDX-License-Identifier: GPL-3.0-or-later
#include "equation_frame.h"

#include "core/require.h"
#include "core/solver.h"

#include <algorithm>

namespace gr::cof {
namespace {

solution solve_cell(const ring& alphabet, const std::vector<const equation_frame*>& equations,
                    int cell)
{
    require_range("the number of equations", equations.size(), 0, max_equations);
    coefficients system[max_equations];
    for (std::size_t k = 0; k < equations.size(); ++k)
        system[k] = equations[k]->a[cell];
    return solve(alphabet, system, int(equations.size()));
}

//! Whether a cell's equations, if right, give the network what it needs.
bool is_sufficient(const frame_format& format, const std::vector<const equation_frame*>& equations,
                   int cell, user_set senders)
{
    const ring& alphabet = format.code()->alphabet();
    if (format.is(topology::coordinated))
        return (solve_cell(alphabet, equations, cell).solved & senders) == senders;
    if (equations.empty())
        return false;
    const coefficients& a = equations[0]->a[cell];
    for (int user = 0; user < 2 && format.is(topology::two_way); ++user)
        if (has_user(senders, user) && !alphabet.is_unit(a[user]))
            return false;
    return support(a) != 0;
}

} // namespace

int common_level(const frame_format& format, const std::vector<const equation_frame*>& equations)
{
    int level = 0;
    for (const equation_frame* e : equations) {
        if (!format.ladder() || std::none_of(e->a.begin(), e->a.end(), support))
            continue;
        if (level != 0 && level != e->level)
            return -1;
        level = e->level;
    }
    return level;
}

user_set solve_frame(const frame_format& format,
                     const std::vector<const equation_frame*>& equations, digit* digits)
{
    const int level = common_level(format, equations), length = format.cell_length();
    if (level < 0)
        return 0;
    const ring& alphabet = format.code(level)->alphabet();
    user_set solved = all_users(format.users());
    for (int cell = 0; cell < format.cells() && solved; ++cell) {
        const solution system = solve_cell(alphabet, equations, cell);
        solved &= system.solved;
        const digit* rows[max_equations];
        for (std::size_t k = 0; k < equations.size(); ++k)
            rows[k] = &equations[k]->digits[cell * length];
        for (int user = 0; user < format.users(); ++user)
            if (has_user(solved, user))
                alphabet.combine(system.weights[user].data(), rows, int(equations.size()), length,
                                 digits + user * format.length() + cell * length);
    }
    return solved;
}

void tally::add_missed(const frame_format& format, std::uint64_t count)
{
    const std::uint64_t words = format.codewords();
    frames += count, frame_errors += count;
    codewords += count * words, errors += count * words;
    squared_errors += double(count) * double(words) * double(words);
    outages += double(count);
}

void tally::add(const frame_format& format, const digit* const* sent, int level,
                const std::vector<const equation_frame*>& equations)
{
    const bool agreed = level >= 0 && common_level(format, equations) == level;
    const lattice_code& code = *format.code(std::max(level, 0));
    const ring& alphabet = code.alphabet();
    const double code_rate = code.rate();
    const int n = format.code()->dimension(), length = format.cell_length(), users = format.users();
    user_set senders = 0;
    for (int user = 0; user < users; ++user)
        senders |= user_set(sent[user] != nullptr) << user;

    constexpr int chunk = 64; // codewords
    std::uint64_t wrong = 0;
    for (int cell = 0; cell < format.cells(); ++cell) {
        const auto has_stranger = [&](const equation_frame* e) {
            return (support(e->a[cell]) & ~senders) != 0;
        };
        if (!agreed || std::any_of(equations.begin(), equations.end(), has_stranger) ||
            !is_sufficient(format, equations, cell, senders)) {
            wrong += length / n;
            outages += 1.0 / format.cells();
            continue;
        }
        double smallest = INFINITY;
        for (int start = cell * length, end = start + length; start < end; start += chunk * n) {
            const int count = std::min(chunk * n, end - start);
            const digit* rows[max_users] = {};
            for (int user = 0; user < users; ++user)
                rows[user] = sent[user] ? sent[user] + start : nullptr;
            std::uint64_t slots = 0;
            for (const equation_frame* e : equations) {
                if (!support(e->a[cell]))
                    continue;
                smallest = std::min(smallest, e->rates[cell]);
                digit truth[chunk * lattice::max_dimension];
                alphabet.combine(e->a[cell].data(), rows, users, count, truth);
                for (int k = 0; k < count; ++k)
                    if (truth[k] != e->digits[start + k])
                        slots |= std::uint64_t(1) << k / n;
            }
            wrong += __builtin_popcountll(slots);
        }
        rate += std::isfinite(smallest) ? smallest / format.cells() : 0;
        outages += smallest < code_rate ? 1.0 / format.cells() : 0;
    }
    ++frames;
    codewords += format.codewords();
    errors += wrong;
    frame_errors += wrong != 0;
    squared_errors += double(wrong) * double(wrong);
    good_bits += wrong ? 0 : code_rate;
}

} // namespace gr::cof
