// SPDX-License-Identifier: GPL-3.0-or-later
#include "image.h"

#include "samples.h"

#include <algorithm>
#include <numeric>

namespace gr::cof {

constexpr int memory = 8; // bursts
//! No radio's image is above -20 dB. Such a figure comes of a signal that is not like noise.
constexpr double largest_image = 0.1;

void image_canceller::learn(const sample* x, std::size_t count)
{
    const complex mean = std::reduce(x, x + count), square = dot_product(x, x, count);
    const double power = energy(x, count);
    const complex seen =
        (square - mean * mean / double(count)) / (2 * (power - std::norm(mean) / double(count)));
    if (!(std::abs(seen) < largest_image))
        return;
    d_rotation += seen * std::conj(d_last) - d_rotation / (4.0 * memory);
    d_last = seen;
    d_bursts = std::min(d_bursts + 1, memory);
    d_image *= std::polar(1.0, std::arg(d_rotation));
    d_image += (seen - d_image) / double(d_bursts);
    d_variance = 1 / (double(count) * d_bursts);
}

bool image_canceller::is_needed() const { return std::norm(d_image) > 8 * d_variance; }

void image_canceller::remove(sample* x, std::size_t count) const
{
    const sample image(d_image);
    for (std::size_t k = 0, end = is_needed() ? count : 0; k < end; ++k)
        x[k] -= image * std::conj(x[k]);
}

} // namespace gr::cof
