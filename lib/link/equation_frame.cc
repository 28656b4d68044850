// SPDX-License-Identifier: GPL-3.0-or-later
#include "equation_frame.h"

#include "core/mcs_table.h"
#include "core/require.h"
#include "core/solver.h"

#include <algorithm>
#include <utility>

namespace gr::cof {
namespace {

//! An erasure costs half the parity that an error does.
constexpr float erased_share = 0.45f, unreliable_share = 0.1f;

//! Solves resource block after resource block, and keeps the solution while the equations stay the
//! same.
class rb_solver
{
public:
    explicit rb_solver(const equation_list& equations) : d_equations(equations)
    {
        require_range("the number of equations", equations.size(), 0, max_equations);
    }

    //! Only the equations that \p usable admits are read.
    template <typename Usable>
    const solution& solve_rb(const ring& alphabet, int rb, Usable usable)
    {
        bool changed = std::exchange(d_alphabet, &alphabet) != &alphabet;
        for (std::size_t k = 0; k < d_equations.size(); ++k) {
            const coefficients a = usable(*d_equations[k]) ? d_equations[k]->a[rb] : coefficients();
            changed |= a != std::exchange(d_system[k], a);
        }
        if (changed)
            d_solution = solve(alphabet, d_system, int(d_equations.size()));
        return d_solution;
    }

    void write(int user, int first, int length, digit* frame) const
    {
        const digit* rows[max_equations];
        for (std::size_t k = 0; k < d_equations.size(); ++k)
            rows[k] = &d_equations[k]->digits[first];
        d_alphabet->combine(d_solution.weights[user].data(), rows, int(d_equations.size()), length,
                            frame + first);
    }

private:
    const equation_list& d_equations;
    const ring* d_alphabet = nullptr;
    coefficients d_system[max_equations];
    solution d_solution;
};

} // namespace

erasure equation_frame::erasure_of(const frame_format& format, int rb) const
{
    if (!format.bit_loaded())
        return reliable;
    const int level = load.level(rb / format.segments());
    const float wrong = level && support(a[rb]) ? format.mcs()->word_error(level, rates[rb]) : 1;
    return wrong > erased_share ? erased : wrong > unreliable_share ? unreliable : reliable;
}

digit equation_frame::normalise(const frame_format& format, int rb, digit* out) const
{
    const ring& alphabet = format.code(load.level(rb / format.segments()))->alphabet();
    const gaussian factor = alphabet.is_unit(a[rb][0]) ? alphabet.inverse(a[rb][0]) : gaussian();
    const digit* row = &digits[rb * format.rb_length()];
    alphabet.combine(&factor, &row, 1, format.rb_length(), out);
    return alphabet.to_digit(factor * a[rb][1]);
}

std::optional<loading> common_loading(const frame_format& format, const equation_list& equations)
{
    const loading* found = nullptr;
    for (const equation_frame* e : equations) {
        if (!format.mcs() || e->load.is_silent() || std::none_of(e->a.begin(), e->a.end(), support))
            continue;
        if (found && !format.bit_loaded() && !found->has_the_code_of(e->load))
            return std::nullopt;
        found = found ? found : &e->load;
    }
    return found ? *found : first_loading(format);
}

user_set solvable(const ring& alphabet, const equation_list& equations, int rb)
{
    return rb_solver(equations).solve_rb(alphabet, rb, [](const auto&) { return true; }).solved;
}

std::map<int, solved_user> solve_frame(const frame_format& format, const equation_list& equations,
                                       user_set wanted)
{
    std::map<int, solved_user> users;
    const auto load = common_loading(format, equations);
    rb_solver solver(equations);
    const int length = format.rb_length(), segments = format.segments();
    for (int rb = 0, end; rb < format.rbs() && load; rb = end) {
        const int subcarrier = rb / segments, level = load->level(subcarrier);
        const int last =
            subcarrier * segments + (load->used_symbols(format.symbols()) + length - 1) / length;
        end = (subcarrier + 1) * segments;
        if (load->is_off(subcarrier) || rb >= last)
            continue;
        // Resource blocks in a row that have the same equations are solved at once.
        const auto goes_on = [&](const equation_frame* e) { return e->a[end] == e->a[rb]; };
        for (end = rb + 1; end < last && std::all_of(equations.begin(), equations.end(), goes_on);)
            ++end;
        const auto agrees = [&](const equation_frame& e) {
            return e.load.level(subcarrier) == level;
        };
        const solution& system = solver.solve_rb(format.code(level)->alphabet(), rb, agrees);
        user_set present = 0;
        for (const equation_frame* e : equations)
            present |= support(e->a[rb]);

        for (int user = 0; user < format.users(); ++user) {
            if (!has_user(present & wanted, user))
                continue;
            solved_user& own = users[user];
            if (own.digits.empty())
                own = { std::vector<digit>(format.length()), std::vector(format.rbs(), erased),
                        *load };
            if (!has_user(system.solved, user))
                continue;
            solver.write(user, rb * length, (end - rb) * length, own.digits.data());
            std::fill_n(&own.erasures[rb], end - rb, reliable);
            for (std::size_t k = 0; k < equations.size(); ++k)
                for (int at = rb; at < end && !system.weights[user][k].is_zero(); ++at) {
                    own.erasures[at] =
                        std::max(own.erasures[at], equations[k]->erasure_of(format, at));
                    own.has_failed |= equations[k]->has_failed;
                }
        }
    }
    return users;
}

} // namespace gr::cof
