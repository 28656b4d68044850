// SPDX-License-Identifier: GPL-3.0-or-later
#include "polynomial_basis.h"

#include "dsp/samples.h"

#include <algorithm>
#include <numeric>

namespace gr::cof {

polynomial_basis::polynomial_basis(const ofdm_waveform& wave)
    : d_subcarriers(wave.size().subcarriers), d_size(std::min(d_subcarriers, max_size))
{
    std::vector<std::vector<double>> basis;
    for (std::vector<double> next(d_subcarriers, 1); int(basis.size()) < d_size;) {
        for (int round = 0; round < 2; ++round)
            for (const auto& unit : basis) {
                const double along =
                    std::inner_product(unit.begin(), unit.end(), next.begin(), 0.0);
                for (int subcarrier = 0; subcarrier < d_subcarriers; ++subcarrier)
                    next[subcarrier] -= along * unit[subcarrier];
            }
        const double size =
            std::sqrt(std::inner_product(next.begin(), next.end(), next.begin(), 0.0));
        for (double& value : next)
            d_values.push_back(float(value /= size));
        basis.push_back(next);
        for (int subcarrier = 0; subcarrier < d_subcarriers; ++subcarrier)
            next[subcarrier] *= wave.subcarrier_offset(subcarrier);
    }
}

std::vector<sample> polynomial_basis::to_basis(const std::vector<sample>& subcarriers) const
{
    std::vector<sample> expansion(d_size);
    for (int order = 0; order < d_size; ++order)
        expansion[order] =
            correlate(subcarriers.data(), &d_values[order * d_subcarriers], d_subcarriers);
    return expansion;
}

std::vector<sample> polynomial_basis::to_subcarriers(const std::vector<sample>& expansion) const
{
    std::vector<sample> subcarriers(d_subcarriers);
    for (int order = 0; order < d_size; ++order)
        if (expansion[order] != sample())
            multiply_add(&d_values[order * d_subcarriers], expansion[order], subcarriers.data(),
                         d_subcarriers);
    return subcarriers;
}

} // namespace gr::cof
