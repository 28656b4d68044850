// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/types.h>

#include <algorithm>
#include <vector>

namespace gr::cof {

//! The span of some coefficient vectors over the field Z[i]/prime, in echelon form.
class residue_span
{
public:
    residue_span(gaussian prime, int users) : d_prime(prime), d_users(users) {}

    bool contains(const coefficients& a) const { return leading(remainder(a)) == d_users; }

    //! Adds a vector that the span does not contain.
    void push(const coefficients& a)
    {
        d_rows[d_rank] = remainder(a);
        d_pivots[d_rank] = leading(d_rows[d_rank]);
        ++d_rank;
    }

    void pop() { --d_rank; }

private:
    coefficients remainder(coefficients a) const
    {
        for (int l = 0; l < d_users; ++l)
            a[l] = a[l] % d_prime;
        for (int k = 0; k < d_rank; ++k) {
            const gaussian entry = a[d_pivots[k]], pivot = d_rows[k][d_pivots[k]];
            if (!entry.is_zero())
                for (int l = 0; l < d_users; ++l)
                    a[l] = (a[l] * pivot - d_rows[k][l] * entry) % d_prime;
        }
        return a;
    }

    int leading(const coefficients& a) const
    {
        int l = 0;
        while (l < d_users && a[l].is_zero())
            ++l;
        return l;
    }

    gaussian d_prime;
    int d_users, d_rank = 0;
    coefficients d_rows[max_users];
    int d_pivots[max_users] = {};
};

//! A span of nothing for each prime of a modulus.
inline std::vector<residue_span> empty_spans(const std::vector<gaussian>& primes, int users)
{
    std::vector<residue_span> spans;
    for (const gaussian prime : primes)
        spans.emplace_back(prime, users);
    return spans;
}

inline void push_to_each(std::vector<residue_span>& spans, const coefficients& a)
{
    for (auto& span : spans)
        span.push(a);
}

inline bool outside(const std::vector<residue_span>& spans, const coefficients& a)
{
    return std::none_of(spans.begin(), spans.end(),
                        [&](const auto& span) { return span.contains(a); });
}

} // namespace gr::cof
