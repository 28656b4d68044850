// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <chrono>

namespace gr::cof {

/*!
 * Measures how long a flowgraph has been stuck, as opposed to slow.
 *
 * While a thread of this process computes or waits for a processor, or a block sleeps in its work,
 * what is awaited may still be on its way. Such time hardly counts, and nor does time in which the
 * process was suspended. So a busy host does not make a timeout pass, and change a result.
 */
class stopwatch
{
public:
    //! One that is \p by_wall_clock counts all time, for what another process has to send.
    explicit stopwatch(bool by_wall_clock = false) : d_by_wall_clock(by_wall_clock) {}

    void restart() { *this = stopwatch(d_by_wall_clock); }
    //! Call it several times a second while waiting.
    double seconds();

private:
    using clock = std::chrono::steady_clock;
    bool d_by_wall_clock;
    clock::time_point d_looked = clock::now();
    double d_seconds = 0;
};

} // namespace gr::cof
