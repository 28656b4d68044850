// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "control_field.h"

// The control field of a bit-loaded burst of version 2. Recordings hold it, and nothing sends it.
// docs/formats.md has the layout.
namespace gr::cof::version2 {

//! The field's size, on which the place of the payload depends.
int control_size(int subcarriers, bool is_two_way, bool has_long_code);

//! The loading that a user states. The other arguments are those of control_code.
std::optional<loading> read_loading(int subcarriers, int bytes, int user, const sample* matched,
                                    const float* snrs);

} // namespace gr::cof::version2
