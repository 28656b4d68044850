// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/random.h"

namespace gr::cof {

/*!
 * The linear MMSE estimate of a process of unit power, from noisy samples.
 *
 * The weights solve the Wiener-Hopf equations (R + I / snr) w = r, and leave the error 1 - r^T w.
 * A slow process is taken to be flat up to f, with the correlation sinc(2 f t): that is the hardest
 * to predict of all that have its width. A fast one is of Matern's kind, (1 + a t) exp(-a t), whose
 * weights never overshoot by much.
 */
class wiener_filter
{
public:
    static constexpr int longest = 12, oldest = 48; //!< samples, and their age in frames
    static constexpr int flat_spectra = 19, spectra = 28, usual = 14;

    //! Spectrum 0 is a still process, and each is wider than the last.
    static double correlation(int spectrum, double lag)
    {
        return spectrum < flat_spectra ? sinc(width(spectrum) * lag)
                                       : matern(width(spectrum) * std::abs(lag));
    }

    //! \p ages are those of the samples, in frames.
    wiener_filter(int spectrum, const double* ages, int count, double snr) : d_count(count)
    {
        // The sine of a difference comes from those of its two angles.
        double angles[longest], sines[longest], cosines[longest];
        for (int k = 0; k < count; ++k) {
            angles[k] = width(spectrum) * ages[k];
            if (spectrum >= flat_spectra) {
                d_present[k] = matern(std::abs(angles[k]));
                continue;
            }
            sines[k] = std::sin(angles[k]);
            cosines[k] = std::cos(angles[k]);
            d_present[k] = angles[k] == 0 ? 1 : sines[k] / angles[k];
        }
        const auto between = [&](int i, int j) {
            const double angle = angles[i] - angles[j];
            if (spectrum >= flat_spectra)
                return matern(std::abs(angle));
            return angle == 0 ? 1 : (sines[i] * cosines[j] - cosines[i] * sines[j]) / angle;
        };
        // By columns, whose entries need not wait for each other. Dozens of these are made for each
        // sounding, so the factor stays on the stack, unlike that of dsp/cholesky.h.
        for (int j = 0; j < count; ++j)
            for (int i = j; i < count; ++i) {
                double sum = between(i, j) + (i == j ? 1 / snr : 0);
                for (int k = 0; k < j; ++k)
                    sum -= d_factor[i][k] * d_factor[j][k];
                d_factor[i][j] = i == j ? 1 / std::sqrt(sum) : sum * d_factor[j][j];
            }
    }

    //! A sample's correlation with the present.
    double present(int sample) const { return d_present[sample]; }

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
    static double matern(double a) { return (1 + a) * std::exp(-a); }
    static double sinc(double angle) { return angle == 0 ? 1 : std::sin(angle) / angle; }
    //! 2 pi f or a, in radians a frame.
    static double width(int spectrum)
    {
        static const auto all = [] {
            constexpr double flat_step = 1.35, flat_at_pi = 23, fast_step = 1.6, fastest = 4;
            std::array<double, spectra> values{};
            for (int k = 1; k < spectra; ++k)
                values[k] = k < flat_spectra ? pi * std::pow(flat_step, k - flat_at_pi)
                                             : fastest * std::pow(fast_step, k + 1 - spectra);
            return values;
        }();
        return all[spectrum];
    }

    double d_present[longest];
    int d_count;
    double d_factor[longest][longest]; //!< Cholesky's, with the diagonal inverted
};

} // namespace gr::cof
