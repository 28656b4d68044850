// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/network.h>

// Links from the relays to the destination that carry so many bits for each symbol on the air.
// Gains are of one subcarrier, for each antenna and user, and are scaled to noise of unit power.
namespace gr::cof {

/*!
 * The bits a symbol that the \p senders may have. Users in turns get the relays that give the
 * weakest the most, and those of one relay share its link. The gains at a sender's other relays
 * are then set to 0.
 */
double share_backhaul(const network& shape, double bits, user_set senders, complex* gains);

//! Each antenna's signal is compressed alone, at the rate-distortion bound. That adds the noise
//! P / (2^bits - 1) to a signal of the power P, and the gains are scaled to the new noise.
void quantise(const network& shape, double bits, complex* gains);

} // namespace gr::cof
