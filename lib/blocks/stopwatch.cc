// SPDX-License-Identifier: GPL-3.0-or-later
#include "stopwatch.h"

#include <filesystem>
#include <fstream>
#include <string>

namespace gr::cof {
namespace {

//! In seconds. Looking costs a tenth of a millisecond, and a longer gap is a suspended process.
constexpr double shortest_step = 0.01, longest_step = 0.1;
//! Not 0, since some other part of the program may never rest.
constexpr double busy_share = 1.0 / 30;

std::string first_line(const std::filesystem::path& path)
{
    std::string line;
    std::getline(std::ifstream(path), line);
    return line;
}

//! From Linux's /proc. Elsewhere it finds no thread, and all time counts.
bool is_another_thread_busy()
{
    std::error_code error;
    const auto own = std::filesystem::read_symlink("/proc/thread-self", error).filename();
    const std::string program = first_line("/proc/self/comm");
    for (const auto& thread : std::filesystem::directory_iterator("/proc/self/task", error)) {
        // The line is: the number, the name in brackets, and the state. Blocks name their threads.
        const std::string status = first_line(thread.path() / "stat");
        const std::size_t end = status.rfind(')');
        if (thread.path().filename() == own || end == std::string::npos || end + 2 >= status.size())
            continue;
        if (status[end + 2] == 'R' || status[end + 2] == 'D')
            return true;
        const bool is_block = status.find("(" + program + ")") == std::string::npos;
        if (is_block && first_line(thread.path() / "wchan").find("nanosleep") != std::string::npos)
            return true;
    }
    return false;
}

} // namespace

double stopwatch::seconds()
{
    const clock::time_point now = clock::now();
    const double step = std::chrono::duration<double>(now - d_looked).count();
    if (d_by_wall_clock)
        return step;
    if (step >= shortest_step) {
        d_seconds += std::min(step, longest_step) * (is_another_thread_busy() ? busy_share : 1);
        d_looked = now;
    }
    return d_seconds;
}

} // namespace gr::cof
