// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/random.h"

namespace gr::cof {

/*!
 * The linear MMSE estimate of a process of unit power, from noisy samples.
 *
 * Its spectrum is flat up to f, so its correlation is r(t) = sinc(2 f t). The weights solve the
 * Wiener-Hopf equations (R + I / snr) w = r, and leave the error 1 - r^T w. A flat spectrum is the
 * hardest to predict of all that have its width, so the filter does not rely on the true shape.
 */
class wiener_filter
{
public:
    static constexpr int longest = 12, oldest = 48; //!< samples, and their age in frames
    static constexpr int spectra = 24;

    //! Spectrum 0 is a still process, and the last is white. Each is 1.35 times as wide as the
    //! last.
    static double correlation(int spectrum, double lag)
    {
        const double angle = spectrum ? pi * lag * std::pow(1.35, spectrum + 1 - spectra) : 0;
        return angle == 0 ? 1 : std::sin(angle) / angle;
    }

    //! \p ages are those of the samples, in whole frames.
    wiener_filter(int spectrum, const int* ages, int count, double snr)
        : d_table(table(spectrum)), d_count(count)
    {
        // By columns, whose entries need not wait for each other.
        for (int j = 0; j < count; ++j)
            for (int i = j; i < count; ++i) {
                double sum = d_table[std::abs(ages[i] - ages[j])] + (i == j ? 1 / snr : 0);
                for (int k = 0; k < j; ++k)
                    sum -= d_factor[i][k] * d_factor[j][k];
                d_factor[i][j] = i == j ? 1 / std::sqrt(sum) : sum * d_factor[j][j];
            }
    }

    //! The same as correlation(), for a lag of at most twice the oldest age.
    double at(int lag) const { return d_table[lag]; }

    //! Turns the samples' correlations with the wanted value into weights. Returns the error.
    double solve(double* values) const
    {
        double explained = 0;
        for (int i = 0; i < d_count; ++i) {
            for (int k = 0; k < i; ++k)
                values[i] -= d_factor[i][k] * values[k];
            values[i] *= d_factor[i][i];
            explained += values[i] * values[i];
        }
        for (int i = d_count - 1; i >= 0; --i) {
            for (int k = i + 1; k < d_count; ++k)
                values[i] -= d_factor[k][i] * values[k];
            values[i] *= d_factor[i][i];
        }
        return std::max(1 - explained, 0.0);
    }

private:
    static const double* table(int spectrum)
    {
        static const auto all = [] {
            std::array<std::array<double, 2 * oldest + 1>, spectra> values;
            for (int k = 0; k < spectra; ++k)
                for (int lag = 0; lag <= 2 * oldest; ++lag)
                    values[k][lag] = correlation(k, lag);
            return values;
        }();
        return all[spectrum].data();
    }

    const double* d_table;
    int d_count;
    double d_factor[longest][longest]; //!< Cholesky's, with the diagonal inverted
};

} // namespace gr::cof
