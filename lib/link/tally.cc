// SPDX-License-Identifier: GPL-3.0-or-later
#include "tally.h"

#include <numeric>
#include <utility>

namespace gr::cof {
namespace {

//! Whether a resource block's equations, if right, give the network what it needs.
bool is_sufficient(const frame_format& format, const equation_list& equations, int rb,
                   user_set senders)
{
    const ring& alphabet = format.code()->alphabet();
    if (format.shape().equations() > 1)
        return (solvable(alphabet, equations, rb) & senders) == senders;
    if (equations.empty())
        return false;
    const coefficients& a = equations[0]->a[rb];
    for (int user = 0; user < 2 && format.is(topology::two_way); ++user)
        if (has_user(senders, user) && !alphabet.is_unit(a[user]))
            return false;
    return support(a) != 0;
}

int wrong_slots(const frame_format& format, const ring& alphabet, const digit* const* sent,
                const equation_list& equations, int rb)
{
    constexpr int chunk = 64; // codewords
    const int n = format.code()->dimension(), length = format.rb_length();
    int wrong = 0;
    for (int start = rb * length, end = start + length; start < end; start += chunk * n) {
        const int count = std::min(chunk * n, end - start);
        const digit* rows[max_users] = {};
        for (int user = 0; user < format.users(); ++user)
            rows[user] = sent[user] ? sent[user] + start : nullptr;
        std::uint64_t slots = 0;
        for (const equation_frame* e : equations) {
            if (!support(e->a[rb]))
                continue;
            digit truth[chunk * lattice::max_dimension];
            alphabet.combine(e->a[rb].data(), rows, format.users(), count, truth);
            for (int k = 0; k < count; ++k)
                if (truth[k] != e->digits[start + k])
                    slots |= std::uint64_t(1) << k / n;
        }
        wrong += __builtin_popcountll(slots);
    }
    return wrong;
}

//! Decodes a user's outer code as its destination would, and checks that against what was sent.
recovery deliver(const frame_format& format, const digit* const* sent, const loading& load,
                 equation_list equations, int user)
{
    equation_frame own;
    if (format.is(topology::two_way) && sent[1 - user]) {
        own.erase(format, 0);
        std::copy_n(sent[1 - user], format.length(), own.digits.begin());
        own.load = load;
        own.own(1 - user);
        equations.push_back(&own);
    }
    const auto solved = solve_frame(format, equations, 1u << user);
    const recovery found = solved.empty() ? recovery() : solved.at(user).decode(format);
    return found.data == recover(format, load, sent[user]).data ? found : recovery();
}

} // namespace

void tally::add_missed(const frame_format& format, std::uint64_t count)
{
    const std::uint64_t words = format.codewords();
    frames += count, frame_errors += count;
    codewords += count * words, errors += count * words;
    squared_errors += double(count) * double(words) * double(words);
    outages += double(count);
}

// In turns, each frame of a round gets its share of the weakest user's rate.
void tally::add_rates(const frame_format& format, const std::vector<double>& rates,
                      user_set senders)
{
    if (format.shape().scheme != access_scheme::tdma) {
        rate += std::accumulate(rates.begin(), rates.end(), 0.0) / format.rbs();
        return;
    }
    if (has_user(senders, 0) || d_turns % format.users() == 0)
        d_round = rates, d_added = 0, d_turns = 0;
    double weakest = 0;
    for (std::size_t rb = 0; rb < rates.size(); ++rb)
        weakest += (d_round[rb] = std::min(d_round[rb], rates[rb])) / format.rbs();
    const double total = weakest * ++d_turns / format.users();
    rate += total - std::exchange(d_added, total);
}

void tally::add(const frame_format& format, const frame_outcome& frame)
{
    add_rates(format, frame.rates, frame.senders);
    combined += frame.combined;
    if (!frame.codewords)
        return add_missed(format, 1);
    ++frames;
    codewords += frame.codewords;
    errors += frame.errors;
    frame_errors += frame.is_lost ? 1 : 0;
    squared_errors += double(frame.errors) * double(frame.errors);
    good_bits += frame.good_bits;
    outages += frame.outage;
}

frame_outcome assess(const frame_format& format, const digit* const* sent,
                     const std::optional<loading>& load, const equation_list& equations)
{
    frame_outcome result;
    const auto heard =
        format.mcs() && !format.bit_loaded() ? common_loading(format, equations) : load;
    const bool agreed = load && heard && (format.bit_loaded() || heard->levels == load->levels);
    const int words = format.codewords() / format.rbs();
    const double share = 1.0 / format.rbs();
    user_set senders = 0;
    for (int user = 0; user < format.users(); ++user)
        senders |= user_set(sent[user] != nullptr) << user;

    result.senders = senders;
    result.rates.resize(format.rbs());
    std::uint64_t wrong = 0, slots = 0;
    double short_slots = 0;
    double bits = 0, right_bits = 0;
    for (int rb = 0; rb < format.rbs(); ++rb) {
        const int subcarrier = rb / format.segments();
        const bool off = load && load->is_off(subcarrier);
        double smallest = INFINITY;
        bool valid = agreed, mixed = false;
        for (const equation_frame* e : equations)
            if (const user_set users = support(e->a[rb])) {
                smallest = std::min(smallest, e->rates[rb]);
                mixed |= (users & (users - 1)) != 0;
                valid &=
                    !(users & ~senders) &&
                    (!format.bit_loaded() || e->load.level(subcarrier) == load->level(subcarrier));
            }
        valid = valid && is_sufficient(format, equations, rb, senders);
        result.rates[rb] = (valid || off) && std::isfinite(smallest) ? smallest : 0;
        result.combined += mixed ? share : 0;
        if (off)
            continue;
        const lattice_code& code = *format.code(load ? load->level(subcarrier) : 0);
        const int lost = valid ? wrong_slots(format, code.alphabet(), sent, equations, rb) : words;
        wrong += lost, slots += words;
        bits += code.rate() * share;
        right_bits += code.rate() * share * (words - lost) / words;
        short_slots += !valid || smallest < code.rate() ? words : 0;
    }
    if (!slots)
        return result;
    result.codewords = slots;
    result.errors = wrong;
    result.is_lost = wrong != 0;
    result.outage = short_slots / double(slots);
    if (!format.bit_loaded() || !agreed) {
        const double turns = format.shape().scheme == access_scheme::tdma ? format.users() : 1;
        result.good_bits = wrong || !agreed ? 0 : bits / turns;
    } else if (format.is(topology::lone_relay)) {
        const double parity = 3 * (1 - right_bits / bits) * outer_code::longest;
        result.good_bits = right_bits;
        result.parity_used = std::min(parity / std::max(load->parity, 1), recovery::failed);
    } else {
        for (int user = 0; user < format.users(); ++user) {
            if (!sent[user])
                continue;
            const recovery found = deliver(format, sent, *load, equations, user);
            result.parity_used = std::max(result.parity_used, found.parity_used);
            if (found.data)
                result.good_bits +=
                    8.0 * double(found.data->size()) / format.length() / format.users();
        }
        result.is_lost = result.parity_used > 1;
    }
    return result;
}

frame_outcome assess_pattern(const frame_format& format, std::uint64_t seed, frame_number frame,
                             const equation_list& equations, user_set senders)
{
    const auto load = common_loading(format, equations);
    std::vector<digit> sent(format.users() * format.length());
    const digit* digits[max_users] = {};
    for (int user = 0; user < format.users(); ++user)
        if (has_user(senders, user)) {
            digits[user] = &sent[user * format.length()];
            test_pattern(format, seed, user, frame, load.value_or(first_loading(format)),
                         &sent[user * format.length()]);
        }
    return assess(format, digits, load, equations);
}

} // namespace gr::cof
