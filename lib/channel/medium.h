// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "front_end.h"
#include "radio_path.h"

#include <gnuradio/cof/channel_settings.h>

#include <deque>

namespace gr::cof {

//! One free-running radio.
struct radio_description {
    std::string serial; //!< selects its channels, as a virtual USRP's does
    int antennas = 1;   //!< that receive; it sends from the first
    double ppm = 0;
    double start = 0, delay = 0; //!< in seconds: when it is switched on, and its pipeline's
    double drop = 0;             //!< the share of its bursts that are lost
};

/*!
 * Joins a relay, which is the first radio, and its ends in simulated time. The ends are out of each
 * other's range. Each radio numbers its samples from 0, by its own clock.
 */
class medium
{
public:
    medium(const channel_settings& settings, double snr_db,
           const std::vector<radio_description>& radios);

    void set_snr_db(double snr_db);
    void send(int radio, std::int64_t start, std::vector<sample> burst);
    //! Lets time pass, and returns what each radio has heard, antenna after antenna.
    std::vector<std::vector<sample>> advance(double seconds);

private:
    struct incoming_path {
        int sender;
        double gain;
        radio_path path;
    };
    struct receiver {
        antenna port;
        front_end front;
        std::vector<incoming_path> paths;
    };
    struct radio {
        antenna port;
        double drop;
        random_stream random;
        std::int64_t origin, next; //!< its oscillator's count at sample 0, and at the next one
        std::vector<receiver> receivers = {};
        std::deque<std::pair<std::int64_t, std::vector<sample>>> bursts = {};

        bool read(std::int64_t first, sample* out, std::size_t count) const;
    };

    impairments d_faults;
    double d_noise = 0, d_time = 0;
    std::vector<radio> d_radios;
};

} // namespace gr::cof
