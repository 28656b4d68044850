// SPDX-License-Identifier: GPL-3.0-or-later
// The searches on many channels at once, as the NumPy interface wants them.
#pragma once

#include "planner.h"

namespace gr::cof {

//! Channels of shape (count, rows, users), with one SNR or one for each.
struct channel_batch {
    //! Writes sqrt(snr) h for so many channels from \p first, and each one's sqrt(snr).
    void scale(std::size_t first, std::size_t run, complex* g, double* roots) const;

    //! Calls visit(index, channel, sqrt(snr)) for each, with the rows as one relay's antennas.
    template <typename Visit>
    void each_relay(Visit visit) const
    {
        complex g[max_antennas * max_users];
        double root;
        for (std::size_t index = 0; index < count; ++index) {
            scale(index, 1, g, &root);
            visit(index, relay_channel(g, users, rows), root);
        }
    }

    std::size_t count;
    int rows, users;
    const complex* h;
    const double* snr_db;
    bool one_snr;
};

//! Where the results go, channel after channel.
struct equation_batch {
    //! \p root is the sqrt(snr) that the channel was scaled by.
    void append(const relay_channel& channel, const equation& found, double root);

    complex *a, *alphas;
    double* rates;
};
struct precoder_batch {
    std::int64_t* indices;
    double* phases;
    complex* weights;
};

//! For one relay, whose antennas the rows are.
void search_batch(const channel_batch& channels, equation_batch out);

//! The same with a full set of equations for each channel.
void transform_batch(const channel_batch& channels, bool successive, equation_batch out);

void plan_batch(const channel_batch& channels, const codebook::sptr& book, const ring& alphabet,
                const network& shape, precoder_batch precoders, equation_batch out);

} // namespace gr::cof
