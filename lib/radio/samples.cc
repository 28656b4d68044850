// SPDX-License-Identifier: GPL-3.0-or-later
#include "samples.h"

#include "core/kernels.h"

namespace gr::cof {

float peak(const sample* in, std::size_t count)
{
    return active_kernels().peak(reinterpret_cast<const float*>(in), 2 * count);
}

} // namespace gr::cof
