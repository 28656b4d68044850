// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm_waveform.h"

namespace gr::cof {

/*!
 * Finds the periodic symbols by correlating each period with the one before. The sum of
 * several users is periodic too, whatever their delays and gains. Taking out each
 * period's mean makes it deaf to a DC offset. A tone is periodic as well, so whatever
 * correlation the padding before those symbols has is taken out too.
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
    //! The mean over \p count periods, of which the last is \p back before the newest.
    sums mean(int back, int count, float* weakest = nullptr) const;

    int d_period, d_length, d_next = 0, d_age = 0, d_seen = 0;
    std::vector<sums> d_history;
    sample d_last_sum;
    float d_last_energy = 0, d_best = 0;
};

//! The padding that is surely silent, wherever the window falls: its start from there, and length.
std::pair<int, int> quiet_stretch(const ofdm_waveform& wave);

/*!
 * Where to start the transform within a symbol of \p x, at most half a symbol from 0: in the
 * middle of the stretch in which each user's prefix repeats. It averages over \p symbols,
 * and reads from the padding to half a symbol after the last transform.
 */
int best_window(const ofdm_waveform& wave, const sample* x, int symbols);

} // namespace gr::cof
