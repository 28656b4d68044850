// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Compiles a loop over samples again for wider vectors, and lets the loader choose. Nothing is
// summed in another order.
#if !defined(__x86_64__) || !defined(__GNUC__) || defined(__clang__) ||                            \
    defined(__SANITIZE_ADDRESS__)
#define COF_WIDE
#elif __GNUC__ < 12
#define COF_WIDE [[gnu::flatten, gnu::target_clones("avx2", "default")]]
#else
#define COF_WIDE [[gnu::flatten, gnu::target_clones("arch=x86-64-v4", "avx2", "default")]]
#endif
