// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm_waveform.h"

namespace gr::cof {

/*!
 * Finds the periodic symbols by correlating each period with the one before. The sum of
 * several users is periodic too, whatever their delays and gains. Taking out each
 * period's mean makes it deaf to a DC offset.
 */
class burst_detector
{
public:
    explicit burst_detector(const ofdm_waveform& wave);

    //! Takes one period, and reads the one before it. True when a burst has gone by.
    bool step(const sample* period);
    //! After that: the samples from the estimated end of the periodic symbols to this period's end.
    int age() const { return d_age * d_period; }
    void reset();

private:
    struct sums {
        sample product;
        float energy = 0;
    };
    int d_period, d_next = 0, d_age = 0;
    std::vector<sums> d_window;
    sample d_last_sum;
    float d_last_energy = 0, d_best = 0;
};

/*!
 * Where to start the transform within a symbol of \p x, at most half a symbol from 0: in the
 * middle of the stretch in which each user's prefix repeats. It averages over \p symbols,
 * and reads from the padding to half a symbol after the last transform.
 */
int best_window(const ofdm_waveform& wave, const sample* x, int symbols);

} // namespace gr::cof
