// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/random.h"

namespace gr::cof {

//! Adds white Gaussian noise. Each sample takes one draw, however the stream is cut.
void add_noise(random_stream& source, double power, sample* out, int count);

} // namespace gr::cof
