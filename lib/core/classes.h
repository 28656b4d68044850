// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/types.h>

#include <vector>

// Equations modulo 2, which is all that the long code's binary words see of them.
namespace gr::cof {

//! An equation's coefficients modulo 2, up to the unit i. Bit 2l is the real part of user l's, and
//! the next its imaginary part. The first coefficient that is a unit is 1.
using equation_class = std::uint16_t;

constexpr equation_class real_parts = 0x5555;

constexpr equation_class times_i(equation_class residues)
{
    return equation_class((residues & real_parts) << 1 | (residues >> 1 & real_parts));
}

//! The real part's bit of each coefficient that is a unit.
constexpr equation_class units_of(equation_class residues)
{
    return (residues ^ residues >> 1) & real_parts;
}

constexpr equation_class normalised(equation_class residues)
{
    const int units = units_of(residues);
    return residues & units & -units ? residues : times_i(residues);
}

inline equation_class residues_of(const coefficients& a)
{
    unsigned residues = 0;
    for (int user = 0; user < max_users; ++user)
        residues |= unsigned((a[user].re & 1) | (a[user].im & 1) << 1) << 2 * user;
    return equation_class(residues);
}

inline equation_class class_of(const coefficients& a) { return normalised(residues_of(a)); }

inline coefficients member_of(equation_class residues)
{
    coefficients a;
    for (int user = 0; user < max_users; ++user)
        a[user] = { residues >> 2 * user & 1, residues >> (2 * user + 1) & 1 };
    return a;
}

//! What a class becomes when the second user is turned by 90 degrees.
constexpr equation_class turned(equation_class residues)
{
    constexpr equation_class second = 0b1100;
    return normalised(equation_class((residues & ~second) | (times_i(residues) & second)));
}

struct wanted_equation {
    int relay = 0;
    equation_class residues = 0;

    bool operator==(const wanted_equation& other) const
    {
        return relay == other.relay && residues == other.residues;
    }
};

//! The equations that a group of subcarriers shares: by relay, and within one by slot.
using class_system = std::vector<wanted_equation>;

} // namespace gr::cof
