// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "user_predictor.h"

#include <gnuradio/cof/frame_format.h>

namespace gr::cof {

//! The channel state that is expected in a frame, scaled to noise of unit power.
struct predicted_csi {
    frame_number frame = 0, sounded = 0; //!< the frame that it is for, and the last sounding's
    user_set active = 0;
    std::vector<complex> gains;  //!< for each subcarrier, antenna and user, in mid-payload
    std::vector<complex> slopes; //!< their change to the payload's end; empty without prediction
    std::vector<double> errors;  //!< their variance, for each antenna and user
    //! Beyond that, the variance of each one's phase against the other users'; or empty.
    std::vector<double> phase_errors;
    //! The variance of a user's phase between two blocks of pilots, which acts as distortion.
    double phase_noise = 0;
    double shared = 1;           //!< the part of the errors that all subcarriers have in common
    std::vector<complex> latest; //!< the gains as they were last sounded
    double noise = 1;            //!< the power that the scaling took out, as a mean over the relays
    //! The bits by which a plain frame of the long code may fall short of its rate.
    double rate_margin = 0;
};

//! The mean square change of a gain's magnitude along a payload, counted as a complex error's. A
//! change of phase is left out, for receivers whose pilots follow that.
inline double fading_along(complex gain, complex slope)
{
    return 2.0 / 3 * std::pow((slope * std::conj(gain)).real(), 2) / (std::norm(gain) + 1e-30);
}

//! When a payload is on the air, in samples.
struct payload_time {
    double sounding;  //!< of its own burst, on the scale of the soundings' times
    double lag, half; //!< from there to its middle, and from there to its end
    //! Otherwise the time is only weighed, and a user's predictor is not judged by it.
    bool will_be_sounded = true;
};

//! Keeps the relays' soundings, and says what the channel will be when a plan comes into use.
class channel_predictor
{
public:
    /*!
     * Unless it \p predicts, it gives the last sounding. \p period is the samples from one frame to
     * the next, if they are not back to back. A \p function stands in for the Wiener filter, on the
     * channels of \p users.
     */
    channel_predictor(frame_format::sptr format, bool predicts, double period = 0,
                      predictor_function function = {}, user_set users = ~0u);

    //! Only one that was made to predict can be switched back on.
    void set_prediction(bool on) { d_predicting = on && !d_filters.empty(); }

    //! \p channels has an entry for each relay, null if it did not report. With \p on_air, plans
    //! come into use later, so a user that is missed once is not taken to have gone.
    //! Where frames are not evenly spaced, \p time is the sounding's, in samples.
    void observe(frame_number frame, const channel_estimate* const* channels, bool on_air,
                 std::optional<double> time = {});

    //! The last pilots of a burst whose header was sounded at that \p time.
    void observe_closing(const reception& received, double time);

    //! The frame may come so many frames \p later than its number says.
    predicted_csi predict(frame_number frame, double later = 0);
    predicted_csi predict(frame_number frame, const payload_time& when);
    //! How the last sounding has changed the first user's carrier phase, as expected at a \p time.
    double phase_news(double time) const { return d_filters.at(0).phase_news(0, time / d_period); }

    //! For the mode `perfect`: the soundings have no error.
    void trust_soundings() { d_is_exact = true; }

private:
    void measure_selectivity(const channel_estimate& heard);
    double margin_for_training() const;
    void predict_relay(int relay, const payload_time& when, predicted_csi& csi) const;
    void normalise_relay(int relay, predicted_csi& csi) const;

    frame_format::sptr d_format;
    double d_period;
    bool d_predicting;
    std::vector<wiener_predictor> d_filters; //!< for each antenna
    std::optional<user_predictor> d_own;
    //! Each relay's last sounding, with no users if it had none.
    std::vector<channel_estimate> d_soundings;
    frame_number d_sounded = 0;
    double d_time = 0;                    //!< of that frame, in periods
    std::array<int, max_users> d_unheard; //!< frames since each user was heard
    bool d_is_exact = false;
    //! Running means of a power's variance over the subcarriers, and of its mean's square.
    double d_unevenness = 0, d_squared_power = 0;
    double d_measured = 0;
    std::array<double, max_relays> d_soundings_heard{}; //!< in the mean of the noise
};

} // namespace gr::cof
