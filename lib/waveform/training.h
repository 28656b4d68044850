// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform.h"

namespace gr::cof {

//! Mutually orthogonal sequences of unit power: one chirp, shifted in frequency per user.
class training
{
public:
    //! \p name is the parameter to blame for a bad length.
    training(const char* name, int users, int length);

    int length() const { return d_length; }
    const sample* of(int user) const { return &d_sequences[user * d_length]; }

    //! The least-squares gains. Returns the energy that they leave unexplained.
    double fit(const sample* received, complex* gains) const;

    //! The share of the energy that the fit leaves unexplained; 1 for silence.
    double misfit(const sample* received) const;

    //! The gains, the noise and the active users, for one subcarrier.
    void estimate(const sample* received, channel_estimate& out) const;

private:
    int d_users, d_length;
    std::vector<sample> d_sequences;
};

} // namespace gr::cof
