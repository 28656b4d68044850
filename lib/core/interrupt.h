// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::cof {

//! Long loops call this. Python's bindings put a function here that throws after Ctrl-C.
extern void (*check_interrupt)();

} // namespace gr::cof
