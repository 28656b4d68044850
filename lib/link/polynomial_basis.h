// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform/ofdm_waveform.h"

namespace gr::cof {

/*!
 * Polynomials that are orthonormal over the data subcarriers, by Gram-Schmidt.
 *
 * A polynomial's order stands for delay, so a channel with short echoes needs only the first few.
 */
class polynomial_basis
{
public:
    explicit polynomial_basis(const ofdm_waveform& wave);

    //! The number of polynomials.
    int size() const { return d_size; }
    std::vector<sample> to_basis(const std::vector<sample>& subcarriers) const;
    std::vector<sample> to_subcarriers(const std::vector<sample>& expansion) const;

private:
    static constexpr int max_size = 64;

    int d_subcarriers, d_size;
    std::vector<sample> d_values; //!< order after order; they are real
};

} // namespace gr::cof
