// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cof/lattice.h>

#include "kernels.h"
#include "random.h"

#include <algorithm>

namespace gr::cof {

lattice::lattice(std::string name, std::vector<complex> generator, shell shortest)
    : d_name(std::move(name)),
      d_dimension(int(std::lround(std::sqrt(generator.size())))),
      d_generator(std::move(generator)),
      d_inverse(d_generator.size()),
      d_volume(1),
      d_shell(shortest)
{
    // Gauss-Jordan elimination gives the inverse and the determinant.
    const int n = d_dimension;
    auto work = d_generator;
    for (int k = 0; k < n; ++k)
        d_inverse[k * n + k] = 1;
    for (int column = 0; column < n; ++column) {
        int best = column;
        for (int row = column; row < n; ++row)
            if (std::norm(work[row * n + column]) > std::norm(work[best * n + column]))
                best = row;
        const complex pivot = work[best * n + column];
        d_volume *= std::norm(pivot);
        for (auto* matrix : { work.data(), d_inverse.data() })
            for (int k = 0; k < n; ++k) {
                std::swap(matrix[best * n + k], matrix[column * n + k]);
                matrix[column * n + k] /= pivot;
            }
        for (int row = 0; row < n; ++row) {
            const complex factor = row == column ? 0 : work[row * n + column];
            for (auto* matrix : { work.data(), d_inverse.data() })
                for (int k = 0; k < n; ++k)
                    matrix[row * n + k] -= factor * matrix[column * n + k];
        }
    }
}

void lattice::nearest(const sample* in, sample* out, std::size_t count) const
{
    if (const auto* tuned = kernels())
        return tuned->nearest(reinterpret_cast<const float*>(in), reinterpret_cast<float*>(out),
                              count);
    complex points[leech_batch * max_dimension];
    for (std::size_t first = 0; first < count; first += leech_batch) {
        const std::size_t run = std::min(leech_batch, count - first);
        std::copy_n(in + first * d_dimension, run * d_dimension, points);
        nearest(points, points, run);
        std::copy_n(points, run * d_dimension, out + first * d_dimension);
    }
}

std::vector<complex> lattice::tie_breaker() const
{
    random_stream random(purpose::energy, {});
    std::vector<complex> direction(d_dimension);
    for (int row = 0; row < d_dimension; ++row) {
        const complex weight{ random.uniform(), random.uniform() };
        for (int k = 0; k < d_dimension; ++k)
            direction[k] += 1e-3 * weight * d_generator[row * d_dimension + k];
    }
    return direction;
}

} // namespace gr::cof
