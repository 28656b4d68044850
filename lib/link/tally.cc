// SPDX-License-Identifier: GPL-3.0-or-later
#include "tally.h"

#include "core/baselines.h"
#include "running_means.h"

#include <algorithm>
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
                const equation_list& equations, int rb, int used, relay_counts& relays)
{
    constexpr int chunk = 64; // codewords
    const int n = format.code()->dimension(), length = format.rb_length();
    int wrong = 0;
    for (int start = rb * length, end = start + used; start < end; start += chunk * n) {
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
            std::uint64_t own = 0;
            for (int k = 0; k < count; ++k)
                if (truth[k] != e->digits[start + k])
                    own |= std::uint64_t(1) << k / n;
            slots |= own;
            relays.codewords[e->relay] += count / n;
            relays.errors[e->relay] += __builtin_popcountll(own);
        }
        wrong += __builtin_popcountll(slots);
    }
    return wrong;
}

//! Counts the slots that are wrong, and those in outage. Returns the bits a symbol of the right
//! ones.
double count_errors(const frame_format& format, const digit* const* sent,
                    const std::optional<loading>& load, const equation_list& equations,
                    frame_outcome& result)
{
    const int symbols = load ? load->used_symbols(format.symbols()) : format.symbols();
    const int n = format.code()->dimension(), all_words = format.subcarriers() * symbols / n;
    double right_bits = 0, short_slots = 0;
    for (int rb = 0; rb < format.rbs(); ++rb) {
        const int subcarrier = rb / format.segments(), level = load ? load->level(subcarrier) : 0;
        const int used = load ? used_length(format, *load, rb) : format.rb_length(),
                  words = used / n;
        if (!words || (load && load->is_off(subcarrier)))
            continue;
        const int code_rate = load && load->is_long() ? load->code_rates[load->group(subcarrier)]
                                                      : loading::rate_steps;
        const double redundancy =
            loading::coded_bits * (1 - double(code_rate) / loading::rate_steps);
        bool is_usable = load && is_sufficient(format, equations, rb, result.senders);
        for (const equation_frame* e : equations)
            if (const user_set users = support(e->a[rb]))
                is_usable &= !(users & ~result.senders) && e->load.level(subcarrier) == level;
        const lattice_code& code = *format.code(level);
        const int wrong = is_usable ? wrong_slots(format, code.alphabet(), sent, equations, rb,
                                                  used, result.relays)
                                    : words;
        result.codewords += words;
        result.errors += wrong;
        right_bits += (code.rate() - redundancy) * (words - wrong) / all_words;
        if (!is_usable || result.rates[rb] < code.rate() - redundancy)
            short_slots += words;
    }
    result.outage = short_slots / double(std::max<std::uint64_t>(result.codewords, 1));
    return right_bits;
}

//! Solves for one user as its destination would: at the other end, with that end's own digits.
std::optional<solved_user> solve_for(const frame_format& format, const digit* const* sent,
                                     const loading& load, equation_list equations, int user)
{
    equation_frame own;
    if (format.is(topology::two_way) && sent[1 - user]) {
        own.erase(format, 0);
        std::copy_n(sent[1 - user], format.length(), own.digits.begin());
        own.load = load;
        own.own(1 - user);
        equations.push_back(&own);
    }
    auto solved = solve_frame(format, equations, 1u << user);
    return solved.empty() ? std::nullopt : std::optional(std::move(solved.at(user)));
}

//! Each user counts by itself, whatever becomes of the others.
void count_deliveries(const frame_format& format, const digit* const* sent, const loading& load,
                      const equation_list& equations, frame_outcome& result)
{
    for (int user = 0; user < format.users(); ++user) {
        if (!sent[user])
            continue;
        const auto solved = solve_for(format, sent, load, equations, user);
        if (!format.has_outer_code()) {
            if (solved && solved->is_whole() && solved->load.levels == load.levels &&
                std::equal(solved->digits.begin(), solved->digits.end(), sent[user]))
                result.good_bits += format.code(load.level(0))->rate() / format.users();
            continue;
        }
        recovery found = solved ? solved->decode(format) : recovery();
        if (found.data != recover(format, load, sent[user]).data)
            found = {};
        result.parity_used = std::max(result.parity_used, found.parity_used);
        if (found.data)
            result.good_bits += 8.0 * double(found.data->size()) / format.subcarriers() /
                                load.used_symbols(format.symbols()) / format.users();
    }
}

} // namespace

frame_outcome rate_frame(const frame_format& format, const equation_list& equations,
                         user_set senders)
{
    frame_outcome result;
    result.senders = senders;
    result.in_turns = format.shape().scheme == access_scheme::tdma;
    result.rates.resize(format.rbs());
    for (int rb = 0; rb < format.rbs(); ++rb) {
        double smallest = INFINITY;
        bool is_combined = false;
        for (const equation_frame* e : equations)
            if (const user_set users = support(e->a[rb])) {
                smallest = std::min(smallest, e->rates[rb]);
                is_combined |= __builtin_popcount(users) > 1;
            }
        if (std::isfinite(smallest) && is_sufficient(format, equations, rb, senders))
            result.rates[rb] = smallest;
        else if (std::isfinite(smallest))
            result.unsolvable += 1.0 / format.rbs();
        if (is_combined)
            result.combined += 1.0 / format.rbs();
    }
    return result;
}

frame_outcome assess(const frame_format& format, const digit* const* sent,
                     const std::optional<loading>& load, const equation_list& equations)
{
    user_set senders = 0;
    for (int user = 0; user < format.users(); ++user)
        if (sent[user])
            senders |= 1u << user;
    frame_outcome result = rate_frame(format, equations, senders);
    const double right_bits = count_errors(format, sent, load, equations, result),
                 share = double(__builtin_popcount(senders)) / format.users();
    result.is_lost = result.errors > 0;
    if (!load || !result.codewords)
        return result;

    const bool is_lone = format.is(topology::lone_relay);
    if (is_lone && format.has_long_code() && format.users() > 1) {
        result.good_bits = result.is_lost ? 0 : right_bits * share;
        result.parity_used = result.is_lost ? recovery::failed : 0;
    } else if (is_lone && format.bit_loaded() && !format.has_long_code()) {
        // Each wrong byte would cost two of parity, and a codeword straddles half as many again.
        const double parity =
            3.0 * outer_code::longest * (1 - right_bits * format.subcarriers() / load->bits());
        result.parity_used = std::clamp(parity / std::max(load->parity, 1), 0.0, recovery::failed);
        result.good_bits = right_bits * share;
    } else if (format.has_outer_code()) {
        count_deliveries(format, sent, *load, equations, result);
        result.is_lost = result.parity_used > 1;
    } else if (!result.is_lost) {
        result.good_bits = format.code(load->level(0))->rate() * share;
    } else if (format.shape().equations() > 1) {
        count_deliveries(format, sent, *load, equations, result);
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
    frame_outcome result = assess(format, digits, load, equations);
    const auto is_heard = [](const equation_frame* e) {
        return std::any_of(e->a.begin(), e->a.end(), support);
    };
    if (std::none_of(equations.begin(), equations.end(), is_heard))
        result.rates.clear();
    return result;
}

frame_outcome assess_joint_limit(const frame_format& format, const std::vector<complex>& gains,
                                 double most)
{
    const int users = format.users(), subcarriers = format.subcarriers();
    const double needed = format.mcs() ? 0 : format.code()->rate();
    frame_outcome result;
    result.codewords = format.codewords();
    for (int k = 0; k < subcarriers; ++k) {
        const relay_channel channel{ &gains[k * format.rows() * users], users, format.rows() };
        auto rates = joint_rates(channel);
        for (double& rate : rates)
            rate = std::min(rate, most);
        result.rates.insert(result.rates.end(), format.segments(), rates.back());
        if (rates.back() < needed) {
            result.errors += result.codewords / subcarriers;
            result.outage += 1.0 / subcarriers;
        }
        double best = 0;
        if (format.mcs())
            for (int count = 1; count <= users; ++count)
                best = std::max(best, count * rates[count - 1]);
        else
            best = capped_sum_rate(channel, std::min(needed, most));
        result.good_bits += best / users / subcarriers;
    }
    result.is_lost = result.errors > 0;
    return result;
}

void tally::add_missed(const frame_format& format, std::uint64_t count)
{
    const std::uint64_t words = format.codewords();
    frames += count;
    frame_errors += count;
    codewords += count * words;
    errors += count * words;
    squared_errors += double(count) * double(words) * double(words);
    outages += double(count);
}

// Each turn of a round gets its share of the weakest user's rate, so later turns correct the
// earlier.
double tally::rate_in_turns(const frame_format& format, const frame_outcome& frame)
{
    if (!d_served)
        d_round = frame.rates;
    d_served |= frame.senders;
    double weakest = 0;
    for (std::size_t rb = 0; rb < d_round.size(); ++rb) {
        d_round[rb] = std::min(d_round[rb], frame.rates[rb]);
        weakest += d_round[rb] / format.rbs();
    }
    const double total = weakest * __builtin_popcount(d_served) / format.users();
    return total - d_rate.sum;
}

double tally::round_sum::add(double value)
{
    const double before = count ? sum * sum / count : 0;
    sum += value;
    ++count;
    return sum * sum / count - before;
}

void tally::add(const frame_format& format, const frame_outcome& frame)
{
    if (!frame.in_turns || !d_served || frame.senders <= d_served) {
        d_served = 0;
        d_rate = d_bits = d_errors = {};
    }
    if (!frame.rates.empty()) {
        const double mean = sum_of(frame.rates) / format.rbs(),
                     own = frame.in_turns ? rate_in_turns(format, frame) : mean;
        ++rated_frames;
        rate += own;
        squared_rate += d_rate.add(own);
        combined += frame.combined;
        unsolvable += frame.unsolvable;
    }
    if (!frame.codewords)
        return add_missed(format, 1);
    ++frames;
    codewords += frame.codewords;
    errors += frame.errors;
    for (int relay = 0; relay < format.relays(); ++relay) {
        relays.codewords[relay] += frame.relays.codewords[relay];
        relays.errors[relay] += frame.relays.errors[relay];
    }
    frame_errors += frame.is_lost ? 1 : 0;
    d_later_turns += d_errors.count ? 1 : 0;
    squared_errors += d_errors.add(double(frame.errors));
    good_bits += frame.good_bits;
    squared_bits += d_bits.add(frame.good_bits);
    outages += frame.outage;
}

} // namespace gr::cof
