// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/types.h>

#include <string>
#include <vector>

namespace gr::cof {

/*!
 * \brief The ring Z[i]/a, which is a field when a is prime.
 *
 * The ideal aZ[i] has the basis {width, shear + i height}, where height is
 * gcd(Re a, Im a). So x + iy with 0 <= x < width and 0 <= y < height lists each residue
 * once, and its digit is x + width * y.
 */
class COF_API ring
{
public:
    static constexpr std::int64_t max_size = 65536;

    explicit ring(gaussian modulus);

    gaussian modulus() const { return d_modulus; }
    int size() const { return d_width * d_height; }
    int width() const { return d_width; }
    int height() const { return d_height; }
    int shear() const { return d_shear; }

    //! The modulus's distinct prime factors, and their product.
    const std::vector<gaussian>& primes() const { return d_primes; }
    gaussian radical() const { return d_radical; }

    digit to_digit(gaussian z) const;
    gaussian from_digit(digit d) const { return { d % d_width, d / d_width }; }

    bool is_unit(gaussian z) const;
    gaussian inverse(gaussian unit) const;

    //! out = sum over k of weights[k] * rows[k]. A row of weight zero is not read.
    void combine(const gaussian* weights, const digit* const* rows, int count, std::size_t length,
                 digit* out) const;

private:
    gaussian d_modulus;
    int d_width, d_height, d_shear;
    std::vector<gaussian> d_primes;
    gaussian d_radical{ 1, 0 };
};

//! As people write it: "4", "2+i", "3-2i".
COF_API std::string to_string(gaussian z);

} // namespace gr::cof
