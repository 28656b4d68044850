// SPDX-License-Identifier: GPL-3.0-or-later
#include "image.h"

#include <algorithm>
#include <cstring>

namespace gr::cof {

constexpr int memory = 8; // bursts
//! No radio's image is above -20 dB. Such a figure comes of a signal that is not like noise.
constexpr double largest_image = 0.1;

void image_canceller::learn(const sample* x, std::size_t count)
{
    constexpr std::size_t width = 8;
    // Left to itself, GCC makes the overlapping loads with shuffles.
    using four [[gnu::vector_size(4 * sizeof(float))]] = float;
    four sums[2] = {}, squares[2] = {}, products[2] = {};
    const auto* parts = reinterpret_cast<const float*>(x);
    count -= count % width + width * (count >= width);
    for (std::size_t at = 0; at < 2 * count; at += width)
        for (int half = 0; half < 2; ++half) {
            four here, next;
            std::memcpy(&here, parts + at + 4 * half, sizeof here);
            std::memcpy(&next, parts + at + 4 * half + 1, sizeof next);
            sums[half] += here;
            squares[half] += here * here;
            products[half] += here * next;
        }
    complex mean, square;
    double power = 0;
    for (int half = 0; half < 2; ++half)
        for (int k = 0; k < 4; k += 2) {
            mean += complex(sums[half][k], sums[half][k + 1]);
            square += complex(squares[half][k] - squares[half][k + 1], 2 * products[half][k]);
            power += squares[half][k] + squares[half][k + 1];
        }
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
