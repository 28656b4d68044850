// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/radio_path.h"

#include <mutex>
#include <string>
#include <vector>

namespace gr::cof {

/*!
 * A file in shared memory, where each transmitting channel keeps its newest samples in a
 * ring, numbered by its own clock. Receivers work out from those what they hear, so no
 * process runs the air, and any may come or go. The first to open it starts its time.
 */
class shared_air
{
public:
    static constexpr int max_antennas = 16;
    static constexpr std::int64_t ring_size = 1 << 19;

    explicit shared_air(const std::string& name);
    ~shared_air();

    //! True time. It is whole when the host's clock is, which makes the PPS.
    double now() const;
    //! A free ring, held until this object or its process ends.
    int claim();
    void describe(int place, const antenna& settings);
    std::vector<antenna> antennas();

    void write(int place, std::int64_t first, const sample* in, std::size_t count);
    //! False if all of it is silence.
    bool read(int place, std::int64_t first, sample* out, std::size_t count) const;

private:
    struct ring;
    struct contents;
    struct guard;
    void open();

    std::string d_path;
    int d_file = -1;
    contents* d_map = nullptr;
    std::mutex d_mutex;
    unsigned d_claimed = 0;
};

} // namespace gr::cof
