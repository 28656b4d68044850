// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "carrier_tracker.h"
#include "common_error.h"
#include "polynomial_basis.h"
#include "wiener_filter.h"

#include <algorithm>
#include <deque>
#include <optional>

namespace gr::cof {

/*!
 * A Wiener predictor of one antenna's channels, from its last dozen soundings. Time is in frames.
 *
 * 1. The phase and timing errors that all users share make no difference to a plan. They are
 *    estimated, and taken out of each sounding (common_error.h).
 * 2. Each user's sounding is expanded in orthonormal polynomials over the subcarriers. A
 *    polynomial's order stands for delay, so that each coefficient has a filter for its own SNR.
 * 3. Each coefficient is predicted as c(t) = r(t)^T (R + I / snr)^-1 c, where c holds its past
 *    values, R their correlations, and r(t) their correlations with the time t (wiener_filter.h).
 *
 * It is never told the Doppler spread. It lets a bank of spectra forecast every sounding, and
 * follows the one whose forecasts have been the likeliest. Where the fading is too fast to predict,
 * that gives the mean power and no more.
 *
 * A free oscillator's phase is rough where fading is smooth, and no such filter suits both. So a
 * carrier_tracker finds each sounding's carrier phase, which is taken out before step 3, and goes
 * on at its frequency afterwards.
 */
class wiener_predictor
{
public:
    using row = std::vector<sample>;

    explicit wiener_predictor(const ofdm_waveform& wave);

    //! \p gains has a gain for each user, with subcarriers \p stride apart.
    void observe(double time, const complex* gains, int stride, const channel_estimate& sounding,
                 const channel_estimate::origin& origin);

    struct error {
        double variance = 0;       //!< of a gain
        double phase_variance = 0; //!< what this user adds to the phases between users, beyond that
        //! Of its carrier's white frequency noise, in radians squared a frame.
        double intensity = 0;
    };
    //! A user's gains at a \p time, and their change over \p half frames more.
    error predict(int user, double time, double half, complex* gains, complex* slopes,
                  int stride) const;

    //! A user's last sounding, less the common errors.
    const row& aligned(int user) const { return d_tracks[user].last; }
    //! How the last sounding has changed a user's carrier phase, as it is expected at a \p time.
    double phase_news(int user, double time) const;

    //! The carrier's phase in a user's sounding of that \p time, if it is among the last dozen.
    std::optional<double> sounded_phase(int user, double time) const;
    //! The phase that its carrier is expected to have, but for the \p reference frequency.
    double phase_at(int user, double time, double reference) const;
    //! Of the users' carriers, in radians a frame. It makes no difference to a plan.
    double mean_frequency() const;

private:
    struct sounding {
        double time;
        row expansion;
        double phase; //!< of the carrier, which is still in the expansion
    };
    //! Running means of how one spectrum's forecasts have turned out.
    struct score {
        double cost = 0, error = 1; //!< the second is a share of what its filter claims
        double trust() const { return std::clamp(error, 0.5, 4.0); }
    };
    struct track {
        std::deque<sounding> past; //!< newest first
        row last;                  //!< by subcarrier
        std::vector<float> powers;
        std::array<score, wiener_filter::spectra> scores;
        int spectrum = wiener_filter::usual, count = 0, outliers = 0;
        double phase = 0, frequency = 0; //!< of the carrier, at the last sounding of any user
        double news = 0;                 //!< the oscillators' part of the last innovation
        double innovation = 0,
               usual_innovation = 0;     //!< of that phase: the last, and its mean square
        double seen = 0;                 //!< the error one step ahead
        double variance = 0, beyond = 0; //!< of a sounding; the power that no polynomial holds
    };
    struct prediction {
        row middle, slope;
        std::vector<double> variances;
    };

    void align(std::vector<row>& heard, const std::vector<prediction>& predictions, user_set active,
               double frames, const channel_estimate::origin& origin);
    void fit_carriers();
    void leave_aliases(double frames);
    std::vector<complex> coupling(const track& own, const std::vector<double>& ages) const;
    void score_phases(user_set users, double frames);
    void learn(track& own, row subcarriers, const prediction& expected, double variance);
    void score_spectra(track& own, const row& expansion) const;
    //! The carrier's \p reference frequency is left out of it.
    prediction predict(const track& own, double ahead, double half, double reference = 0) const;

    const ofdm_waveform& d_wave;
    const int d_subcarriers;
    const polynomial_basis d_basis;
    const int d_basis_size;
    std::vector<track> d_tracks;
    carrier_tracker d_carriers;
    double d_wander = 0; //!< each user's share of the error between their phases, for a unit growth
    int d_wander_count = 0;
    common_error d_common;
    double d_now = 0;
};

} // namespace gr::cof
