// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fft/fft.h>

#include <map>

namespace gr::cof {

//! This thread's transform of one size. Planning is slow, and a plan's buffers cannot be shared.
template <bool forward>
gr::fft::fft<gr_complex, forward>& fourier(int size)
{
    thread_local std::map<int, gr::fft::fft<gr_complex, forward>> plans;
    return plans.try_emplace(size, size).first->second;
}

} // namespace gr::cof
