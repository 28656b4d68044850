// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/types.h>

#include <algorithm>

// Loops over samples. VOLK has no complex multiply-add, and its product with a scalar has another
// signature in each of the versions that we build with, so those two are left to the compiler.

namespace gr::cof {

inline void multiply(const sample* __restrict in, sample factor, sample* __restrict out,
                     std::size_t count)
{
    for (std::size_t k = 0; k < count; ++k)
        out[k] = in[k] * factor;
}

inline void multiply_add(const sample* __restrict in, sample factor, sample* __restrict out,
                         std::size_t count)
{
    for (std::size_t k = 0; k < count; ++k)
        out[k] += in[k] * factor;
}

//! out[k] = first * step^k. Each round doubles what is written, so no product waits for the last.
inline void write_powers(complex first, complex step, sample* out, std::size_t count)
{
    std::fill_n(out, count > 0, sample(first));
    for (std::size_t done = 1; done < count; done *= 2, step *= step)
        multiply(out, sample(step), out + done, std::min(done, count - done));
}

void multiply(sample* values, const sample* factors, std::size_t count);

//! The sum of a times b.
sample dot_product(const sample* a, const sample* b, std::size_t count);

//! The sum of a times the conjugate of b.
sample correlate(const sample* a, const sample* b, std::size_t count);
inline double energy(const sample* in, std::size_t count)
{
    return correlate(in, in, count).real();
}

//! Whether samples are not finite, or far beyond what a frame with this \p amplitude could hold.
bool is_damaged(const sample* in, std::size_t count, double amplitude);

//! The largest size of a real or imaginary part; not finite if any part is not.
float peak(const sample* in, std::size_t count);

} // namespace gr::cof
