// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm_waveform.h"

namespace gr::cof {

//! How a user's gains have changed: by gain * exp(i (phase + slope * carrier)).
struct drift {
    double gain = 1, phase = 0, slope = 0;
};

//! Writes the factor of \p change for each subcarrier.
void write_ramp(const ofdm_waveform& wave, const drift& change, sample* out);

//! The mean step of phase from one subcarrier to the next, but for that across DC.
double mean_slope(const sample* gains, int subcarriers);

//! The drift that takes \p reference closest to \p gains, if it is near \p guess.
drift fit_drift(const ofdm_waveform& wave, const sample* gains, const sample* reference,
                drift guess);

class gain_smoother;

/*!
 * Follows one user through the pilots of a frame. Its gain on each subcarrier is taken as fixed,
 * but for a drift that all subcarriers share, and for as much of a cubic in time as stands out of
 * the noise. So every block of pilots sharpens every estimate.
 */
class channel_tracker
{
public:
    explicit channel_tracker(const ofdm_waveform& wave);

    //! \p blocks has a row of gains for each of \p count blocks, each with this \p variance.
    //! Returns the energy that is left unexplained.
    double fit(const sample* blocks, int count, bool active, double variance);
    //! How many complex values that fit has taken from the pilots.
    double parameters() const { return d_parameters; }
    //! The gains so many half blocks into the burst, but for the drift.
    void gains_at(int halves, sample* out) const;
    const sample* gains() const { return d_gains.data(); }
    const drift& at(int block) const { return d_drifts[block]; }
    double power() const;
    //! For a user whose gains are those of a channel, and of no precoder.
    void smooth(const gain_smoother& smoother, double variance);

private:
    void resize(int count);
    void accumulate(const sample* blocks, int block, double& weight);

    double fit_curves(double variance);

    const ofdm_waveform& d_wave;
    std::vector<sample> d_gains, d_ramp, d_rest;
    //! Orthonormal polynomials over the blocks, with their values at every half block.
    std::vector<std::vector<float>> d_shapes;
    std::vector<std::vector<sample>> d_curves; //!< each subcarrier's share of the first few of them
    double d_parameters = 0;
    std::vector<drift> d_drifts;
};

//! Removes from a row of gains the noise that no channel within the prefix could explain.
class gain_smoother
{
public:
    explicit gain_smoother(const ofdm_waveform& wave);
    //! Leaves the gains alone if smoothing would change them by more than their \p variance.
    void smooth(sample* gains, double variance) const;

private:
    int d_subcarriers;
    std::vector<sample> d_basis;
};

} // namespace gr::cof
