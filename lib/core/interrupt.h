// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>

namespace gr::cof {

//! Long loops call this. Python's bindings put a function here that throws after Ctrl-C.
extern void (*check_interrupt)();

//! For a loop whose steps are too quick to look each time.
inline void check_interrupt_at(std::size_t step)
{
    constexpr std::size_t between_checks = 1024;
    if (step % between_checks == 0)
        check_interrupt();
}

} // namespace gr::cof
