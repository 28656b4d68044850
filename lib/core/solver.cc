// SPDX-License-Identifier: GPL-3.0-or-later
#include "solver.h"

#include "require.h"

#include <algorithm>

namespace gr::cof {

solution solve(const ring& alphabet, const coefficients* equations, int count)
{
    require_range("the number of equations", count, 0, max_equations);
    const gaussian modulus = alphabet.modulus();
    const int columns = max_users + count;
    gaussian rows[max_equations][max_users + max_equations];
    user_set present = 0;
    for (int row = 0; row < count; ++row) {
        for (int user = 0; user < max_users; ++user) {
            rows[row][user] = equations[row][user] % modulus;
            present |= user_set(!equations[row][user].is_zero()) << user;
        }
        rows[row][max_users + row] = { 1, 0 };
    }
    const auto subtract = [&](int from, gaussian factor, int row, int except) {
        for (int k = 0; k < columns; ++k) {
            rows[from][k] = rows[from][k] - factor * rows[row][k];
            if (k != except)
                rows[from][k] = rows[from][k] % modulus;
        }
    };

    int rank = 0;
    for (int user = 0; user < max_users; ++user) {
        if (!has_user(present, user))
            continue;
        if (rank == count)
            return {};
        // With several primes no entry need be a unit, so take the column's gcd as pivot.
        for (int row = rank + 1; row < count; ++row)
            while (!rows[row][user].is_zero()) {
                subtract(rank, rows[rank][user] / rows[row][user], row, user);
                std::swap(rows[rank], rows[row]);
            }
        if (!alphabet.is_unit(rows[rank][user]))
            return {};
        const gaussian inverse = alphabet.inverse(rows[rank][user]);
        for (int k = 0; k < columns; ++k)
            rows[rank][k] = rows[rank][k] * inverse % modulus;
        for (int row = 0; row < rank; ++row)
            subtract(row, rows[row][user], rank, -1);
        ++rank;
    }

    solution result;
    result.solved = present;
    for (int user = 0, row = 0; user < max_users; ++user)
        if (has_user(present, user))
            std::copy_n(rows[row++] + max_users, count, result.weights[user].begin());
    return result;
}

} // namespace gr::cof
