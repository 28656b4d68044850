// SPDX-License-Identifier: GPL-3.0-or-later
#include "basis.h"

#include "channel_factor.h"

#include <algorithm>

namespace gr::cof {

void reduce_basis(std::vector<complex>& rows)
{
    const int n = int(std::lround(std::sqrt(rows.size())));
    std::vector<complex> normal(rows.size());
    std::vector<double> lengths(n);
    const auto along = [&](const complex* vector, int j) {
        complex product;
        for (int k = 0; k < n; ++k)
            product += vector[k] * std::conj(normal[j * n + k]);
        return product / lengths[j];
    };
    const auto subtract = [&](complex* from, complex factor, const complex* vector) {
        for (int k = 0; k < n; ++k)
            from[k] -= factor * vector[k];
    };
    for (int row = 0; row < n;) {
        complex *vector = &rows[row * n], *rest = &normal[row * n];
        for (int j = row - 1; j >= 0; --j)
            subtract(vector, gaussian::nearest(along(vector, j)).value(), &rows[j * n]);
        std::copy_n(vector, n, rest);
        for (int j = 0; j < row; ++j)
            subtract(rest, along(rest, j), &normal[j * n]);
        lengths[row] = energy_of(rest, n);
        if (row == 0 ||
            lengths[row] >= (0.99 - std::norm(along(vector, row - 1))) * lengths[row - 1]) {
            ++row;
        } else {
            std::swap_ranges(vector, vector + n, vector - n);
            --row;
        }
    }
}

std::vector<complex> basis_of(const std::vector<std::vector<int>>& vectors, int period)
{
    const int n = int(vectors[0].size() / 2);
    std::vector<std::vector<gaussian>> triangle(n, std::vector<gaussian>(n));
    for (int k = 0; k < n; ++k)
        triangle[k][k] = { period, 0 };
    // Euclid's algorithm down the diagonal. Reducing by the period keeps the entries small.
    for (const auto& parts : vectors) {
        std::vector<gaussian> rest;
        for (int k = 0; k < n; ++k)
            rest.push_back({ parts[2 * k], parts[2 * k + 1] });
        for (int column = 0; column < n; ++column)
            for (auto& pivot = triangle[column]; !rest[column].is_zero(); pivot.swap(rest)) {
                const gaussian quotient = pivot[column] / rest[column];
                for (int k = column; k < n; ++k) {
                    pivot[k] = pivot[k] - quotient * rest[k];
                    if (k > column)
                        pivot[k] = pivot[k] % gaussian{ period, 0 };
                }
            }
    }
    std::vector<complex> rows;
    for (const auto& row : triangle)
        for (const gaussian entry : row)
            rows.push_back(entry.value());
    reduce_basis(rows);
    return rows;
}

} // namespace gr::cof
