// SPDX-License-Identifier: GPL-3.0-or-later
#include "equation_frame.h"

#include "core/code_ladder.h"
#include "core/require.h"
#include "core/solver.h"

#include <utility>

namespace gr::cof {
namespace {

//! An erasure costs half the parity that an error does.
constexpr float hopeless_share = 0.45f, doubtful_share = 0.1f;

//! Solves cell after cell, and keeps the solution while the equations stay the same.
class cell_solver
{
public:
    explicit cell_solver(const equation_list& equations) : d_equations(equations)
    {
        require_range("the number of equations", equations.size(), 0, max_equations);
    }

    //! Only the equations that \p usable admits are read.
    template <typename Usable>
    const solution& solve_cell(const ring& alphabet, int cell, Usable usable)
    {
        bool changed = std::exchange(d_alphabet, &alphabet) != &alphabet;
        for (std::size_t k = 0; k < d_equations.size(); ++k) {
            const coefficients a =
                usable(*d_equations[k]) ? d_equations[k]->a[cell] : coefficients();
            changed |= a != std::exchange(d_system[k], a);
        }
        if (changed)
            d_solution = solve(alphabet, d_system, int(d_equations.size()));
        return d_solution;
    }

    void write(int user, int cell, int length, digit* frame) const
    {
        const digit* rows[max_equations];
        for (std::size_t k = 0; k < d_equations.size(); ++k)
            rows[k] = &d_equations[k]->digits[cell * length];
        d_alphabet->combine(d_solution.weights[user].data(), rows, int(d_equations.size()), length,
                            frame + cell * length);
    }

private:
    const equation_list& d_equations;
    const ring* d_alphabet = nullptr;
    coefficients d_system[max_equations];
    solution d_solution;
};

bool any(const equation_frame&) { return true; }

} // namespace

doubt equation_frame::doubt_of(const frame_format& format, int cell) const
{
    const int level = load.level(cell / format.segments());
    const float wrong =
        level && support(a[cell]) ? format.ladder()->word_error(level, rates[cell]) : 1;
    return wrong > hopeless_share ? hopeless : wrong > doubtful_share ? doubtful : sound;
}

std::optional<loading> common_loading(const frame_format& format, const equation_list& equations)
{
    const loading* found = nullptr;
    for (const equation_frame* e : equations) {
        if (!format.ladder() || e->load.is_silent() ||
            std::none_of(e->a.begin(), e->a.end(), support))
            continue;
        if (found && !format.loaded() && found->levels != e->load.levels)
            return std::nullopt;
        found = found ? found : &e->load;
    }
    return found ? *found : first_loading(format);
}

user_set solvable(const ring& alphabet, const equation_list& equations, int cell)
{
    return cell_solver(equations).solve_cell(alphabet, cell, any).solved;
}

user_set solve_frame(const frame_format& format, const equation_list& equations, digit* digits)
{
    const auto load = common_loading(format, equations);
    if (!load)
        return 0;
    cell_solver solver(equations);
    user_set solved = all_users(format.users());
    for (int cell = 0; cell < format.cells() && solved; ++cell) {
        solved &= solver.solve_cell(format.code(load->level(0))->alphabet(), cell, any).solved;
        for (int user = 0; user < format.users(); ++user)
            if (has_user(solved, user))
                solver.write(user, cell, format.cell_length(), digits + user * format.length());
    }
    return solved;
}

std::array<std::optional<recovery>, max_users>
recover_users(const frame_format& format, const equation_list& equations, user_set wanted)
{
    const loading load = common_loading(format, equations).value();
    cell_solver solver(equations);
    std::vector<digit> digits(format.users() * format.length());
    std::vector doubts(format.users(), std::vector(format.cells(), hopeless));
    user_set present = 0;
    for (int cell = 0; cell < format.cells(); ++cell) {
        const int lane = cell / format.segments();
        if (load.is_off(lane))
            continue;
        const auto agrees = [&](const equation_frame& e) {
            return e.load.level(lane) == load.level(lane);
        };
        const solution& system =
            solver.solve_cell(format.code(load.level(lane))->alphabet(), cell, agrees);
        for (const equation_frame* e : equations)
            present |= support(e->a[cell]);
        for (int user = 0; user < format.users(); ++user) {
            if (!has_user(system.solved & wanted, user))
                continue;
            solver.write(user, cell, format.cell_length(), &digits[user * format.length()]);
            doubt& own = doubts[user][cell] = sound;
            for (std::size_t k = 0; k < equations.size(); ++k)
                if (!system.weights[user][k].is_zero())
                    own = std::max(own, equations[k]->doubt_of(format, cell));
        }
    }
    std::array<std::optional<recovery>, max_users> results;
    for (int user = 0; user < format.users(); ++user)
        if (has_user(present & wanted, user))
            results[user] = recover(format, load, &digits[user * format.length()], doubts[user]);
    return results;
}

} // namespace gr::cof
