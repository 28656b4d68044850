// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/random.h"
#include "link/input_monitor.h"

#include <gnuradio/cof/frame_format.h>
#include <gnuradio/logger.h>

namespace gr::cof {

//! Logs why a relay hears nothing, or nothing that it can decode. Each cause is logged once.
class reception_watch
{
public:
    //! Of samples from a radio. Then the run is to end.
    bool is_overdriven(gr::logger& log, double rate)
    {
        if (!d_is_overdriven && d_input.is_overdriven(rate)) {
            d_is_overdriven = true;
            log.error("{}", input_monitor::overdriven);
        }
        return d_is_overdriven;
    }

    void hear(gr::logger& log, const sample* in, std::size_t count, double rate,
              const demodulator::rejections& rejected)
    {
        d_input.push(in, count);
        if (double(d_input.samples()) < seconds_to_explain * rate)
            return;
        std::string cause = d_input.clipping();
        if (!d_has_heard)
            cause = "no burst for five seconds: " +
                    d_input.diagnose(rejected.foreign - d_before.foreign,
                                     rejected.unreadable - d_before.unreadable);
        if (!cause.empty() && cause != d_cause)
            log.warn("{}", cause);
        d_cause = cause;
        d_input.begin_again();
        d_before = rejected;
        d_has_heard = false;
    }

    //! A relay follows the carrier that the users share. What parts them turns a resource block.
    void note_burst(gr::logger& log, const frame_format& format, const reception& received)
    {
        d_has_heard |= received.channel.active != 0;
        const auto& users = received.arrivals;
        const auto is_clear = [](const arrival& user) { return user.snr > least_snr; };
        if (d_has_named_offset || users.size() < 2 ||
            !std::all_of(users.begin(), users.end(), is_clear))
            return;
        double widest = 0;
        for (std::size_t user = 1; user < users.size(); ++user) {
            d_offsets[user] += users[user].frequency - users[0].frequency;
            widest = std::max(widest, std::abs(d_offsets[user]) / (d_bursts + 1));
        }
        const double segment = double(format.wave().size().payload) / format.segments();
        if (++d_bursts < bursts_to_believe || widest * segment < harmful_radians)
            return;
        d_has_named_offset = true;
        log.warn("the users' carriers are {:.1e} of the sample rate apart, which spoils their sum; "
                 "give them one frequency offset, as a shared 10 MHz or a beacon does",
                 widest / (2 * pi));
    }

private:
    static constexpr double seconds_to_explain = 5, least_snr = 10;
    //! So much phase along a segment is noise at about 27 dB below the signal.
    static constexpr double harmful_radians = 0.15;
    static constexpr int bursts_to_believe = 16;

    input_monitor d_input;
    demodulator::rejections d_before;
    std::string d_cause;
    bool d_is_overdriven = false;
    bool d_has_heard = false, d_has_named_offset = false;
    std::array<double, max_users> d_offsets{}; //!< summed, against the first user's
    int d_bursts = 0;
};

} // namespace gr::cof
