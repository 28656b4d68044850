// SPDX-License-Identifier: GPL-3.0-or-later
#include "equation_frame.h"

#include "core/mcs_table.h"
#include "core/require.h"
#include "core/solver.h"

#include <utility>

namespace gr::cof {
namespace {

//! An erasure costs half the parity that an error does.
constexpr float erased_share = 0.45f, unreliable_share = 0.1f;

//! Solves resource block after resource block, and keeps the solution while the equations stay the same.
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
            const coefficients a =
                usable(*d_equations[k]) ? d_equations[k]->a[rb] : coefficients();
            changed |= a != std::exchange(d_system[k], a);
        }
        if (changed)
            d_solution = solve(alphabet, d_system, int(d_equations.size()));
        return d_solution;
    }

    void write(int user, int rb, int length, digit* frame) const
    {
        const digit* rows[max_equations];
        for (std::size_t k = 0; k < d_equations.size(); ++k)
            rows[k] = &d_equations[k]->digits[rb * length];
        d_alphabet->combine(d_solution.weights[user].data(), rows, int(d_equations.size()), length,
                            frame + rb * length);
    }

private:
    const equation_list& d_equations;
    const ring* d_alphabet = nullptr;
    coefficients d_system[max_equations];
    solution d_solution;
};

bool any(const equation_frame&) { return true; }

} // namespace

erasure equation_frame::erasure_of(const frame_format& format, int rb) const
{
    const int level = load.level(rb / format.segments());
    const float wrong =
        level && support(a[rb]) ? format.mcs()->word_error(level, rates[rb]) : 1;
    return wrong > erased_share ? erased : wrong > unreliable_share ? unreliable : reliable;
}

std::optional<loading> common_loading(const frame_format& format, const equation_list& equations)
{
    const loading* found = nullptr;
    for (const equation_frame* e : equations) {
        if (!format.mcs() || e->load.is_silent() ||
            std::none_of(e->a.begin(), e->a.end(), support))
            continue;
        if (found && !format.bit_loaded() && found->levels != e->load.levels)
            return std::nullopt;
        found = found ? found : &e->load;
    }
    return found ? *found : first_loading(format);
}

user_set solvable(const ring& alphabet, const equation_list& equations, int rb)
{
    return rb_solver(equations).solve_rb(alphabet, rb, any).solved;
}

user_set solve_frame(const frame_format& format, const equation_list& equations, digit* digits)
{
    const auto load = common_loading(format, equations);
    if (!load)
        return 0;
    rb_solver solver(equations);
    user_set solved = all_users(format.users());
    for (int rb = 0; rb < format.rbs() && solved; ++rb) {
        solved &= solver.solve_rb(format.code(load->level(0))->alphabet(), rb, any).solved;
        for (int user = 0; user < format.users(); ++user)
            if (has_user(solved, user))
                solver.write(user, rb, format.rb_length(), digits + user * format.length());
    }
    return solved;
}

std::array<std::optional<recovery>, max_users>
recover_users(const frame_format& format, const equation_list& equations, user_set wanted)
{
    const loading load = common_loading(format, equations).value();
    rb_solver solver(equations);
    std::vector<digit> digits(format.users() * format.length());
    std::vector erasures(format.users(), std::vector(format.rbs(), erased));
    user_set present = 0;
    for (int rb = 0; rb < format.rbs(); ++rb) {
        const int subcarrier = rb / format.segments();
        if (load.is_off(subcarrier))
            continue;
        const auto agrees = [&](const equation_frame& e) {
            return e.load.level(subcarrier) == load.level(subcarrier);
        };
        const solution& system =
            solver.solve_rb(format.code(load.level(subcarrier))->alphabet(), rb, agrees);
        for (const equation_frame* e : equations)
            present |= support(e->a[rb]);
        for (int user = 0; user < format.users(); ++user) {
            if (!has_user(system.solved & wanted, user))
                continue;
            solver.write(user, rb, format.rb_length(), &digits[user * format.length()]);
            erasure& own = erasures[user][rb] = reliable;
            for (std::size_t k = 0; k < equations.size(); ++k)
                if (!system.weights[user][k].is_zero())
                    own = std::max(own, equations[k]->erasure_of(format, rb));
        }
    }
    std::array<std::optional<recovery>, max_users> results;
    for (int user = 0; user < format.users(); ++user)
        if (has_user(present & wanted, user))
            results[user] = recover(format, load, &digits[user * format.length()], erasures[user]);
    return results;
}

} // namespace gr::cof
