// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_tracker.h"

namespace gr::cof {

//! Reads one burst whose place is known: first its header, and later its payload.
class ofdm_burst
{
public:
    enum class verdict { accepted, unreadable, foreign };

    explicit ofdm_burst(const ofdm_waveform& wave);

    /*!
     * \p x is where the transform of the first sounding symbol starts, and \p position is
     * its place in the stream. The preamble before it must be readable.
     */
    verdict read_header(const sample* x, double position, reception& out);
    //! Whether the header was of version 3, so that a shape follows it.
    bool has_shape() const { return d_has_shape; }
    //! False if no user's could be read.
    bool read_shape(const sample* x, reception& out);
    const burst_geometry& geometry() const { return d_geometry; }
    void read_control(const sample* x, reception& out);
    //! The version of the last foreign burst, or 0 if that is one which we read.
    unsigned other_version() const { return d_other_version; }
    void read_payload(const sample* x, reception& out);
    void forget_dc() { d_dc_weight = 0; }

private:
    void measure_dc(const sample* x);
    void tune(double frequency);
    void transform(const sample* x, int symbol, sample* out) const;
    //! Separates the users of a block, \p stride apart. Returns the energy that is no user's.
    double despread(const sample* x, int first, int count, int users, sample* out, int stride);
    //! The same for so many \p rows of all users' blocks, into d_blocks.
    void despread_rows(const sample* x, int first, int rows);
    //! Fills d_matched with a user's rows times its channel's conjugate.
    void match(int user, int rows);
    double sound(const sample* x);
    verdict decode_headers(const sample* x, reception& out);
    //! Averages rows that have been read, and so are known, into a user's sounding.
    void learn_from(int user, const sample* received, const sample* known, int rows,
                    sample rotation);
    void publish_sounding(reception& out);
    void time_arrival(int user, double position, arrival& out) const;
    double fit_pilots(const sample* x, reception& out);
    double carrier_offset(int user) const;
    void measure_wander(const channel_tracker& tracker);
    void publish_closing(reception& out);
    void read_segment(const sample* x, int segment, drift& common, reception& out);

    const ofdm_waveform& d_wave;
    const int d_users, d_subcarriers;
    gain_smoother d_smoother;
    std::vector<channel_tracker> d_trackers;
    double d_frequency = 0; //!< in radians a sample
    double d_amplitude = 0; //!< the rms of a subcarrier in the header
    double d_log_wander = 0, d_wander_count = 0;
    //! The drift's noise over the strongest user's power, in recent bursts.
    double d_drift_share = 0;
    double d_dc_weight = 0;
    sample d_dc, d_offset; //!< the DC estimate, and as much of it as is removed
    std::vector<sample> d_mixer, d_row, d_ramp, d_step;
    std::vector<sample> d_early, d_late, d_sounded, d_blocks; //!< gains, user after user
    std::vector<sample> d_matched, d_known;
    burst_geometry d_geometry;
    bool d_has_shape = false;
    int d_stated_symbols[max_users] = {};
    std::vector<int> d_piloted; //!< the users that the pilots have a code for
    unsigned d_other_version = 0;
    double d_position = 0;
    int d_rows[max_users] = {};                //!< that each user's sounding is the mean of
    double d_centre = 0;                       //!< of those rows, in symbols
    double d_header_rotations[max_users] = {}; //!< from the early sounding to the late
};

} // namespace gr::cof
