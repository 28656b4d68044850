// SPDX-License-Identifier: GPL-3.0-or-later
#include "input_monitor.h"

#include "dsp/samples.h"

namespace gr::cof {
namespace {

//! The power of so many samples of noise stays within 3 dB of its mean.
constexpr std::size_t piece = 128;
constexpr double burst_over_noise = 5;
constexpr float nearly_full = 0.98f, beyond_full = 1.01f;
//! Of the pieces. A rare peak costs a codeword, which is not worth a warning.
constexpr double clipped_share = 0.02;
//! With this share, the distortion of a Gaussian signal is 38 dB down. A peak of the fading may
//! clip for so many seconds.
constexpr double overdriven_share = 0.25, overdriven_seconds = 0.3;
//! Noise passes a header's check now and then, so one or two prove nothing.
constexpr std::uint64_t headers_to_believe = 3;

} // namespace

void input_monitor::push(const sample* in, std::size_t count)
{
    d_samples += count;
    for (std::size_t at = 0; at < count;) {
        const std::size_t part = std::min(piece - d_open.samples, count - at);
        d_open.energy += energy(in + at, part);
        d_open.peak = std::max(d_open.peak, peak(in + at, part));
        d_open.samples += part;
        at += part;
        if (d_open.samples < piece)
            break;
        ++d_pieces;
        d_clipped += d_open.peak > nearly_full ? 1 : 0;
        d_peak = std::max(d_peak, d_open.peak);
        d_least = std::min(d_least, d_open.energy);
        d_most = std::max(d_most, d_open.energy);
        d_open = {};
    }
}

void input_monitor::begin_again()
{
    input_monitor next;
    next.d_earlier_pieces = d_earlier_pieces + d_pieces;
    next.d_earlier_clipped = d_earlier_clipped + d_clipped;
    *this = next;
}

bool input_monitor::is_overdriven(double sample_rate) const
{
    const auto clipped = double(d_earlier_clipped + d_clipped);
    return clipped * piece > overdriven_seconds * sample_rate && d_peak < beyond_full &&
           clipped > overdriven_share * double(d_earlier_pieces + d_pieces);
}

std::string input_monitor::clipping() const
{
    const bool clips = double(d_clipped) > clipped_share * double(d_pieces) && d_peak < beyond_full;
    return clips ? "the receiver clips; lower its gain (--rx-gain), or add attenuation" : "";
}

std::string input_monitor::diagnose(std::uint64_t foreign, std::uint64_t unreadable) const
{
    if (!clipping().empty())
        return clipping();
    if (d_most == 0)
        return "every sample is zero; check that the radio is connected, and its antenna port";
    if (foreign >= headers_to_believe)
        return "the bursts that it hears have other settings; give every node the same --lattice, "
               "--modulus, --offset, --codebook and --frame-length";
    if (unreadable < headers_to_believe && d_most < burst_over_noise * d_least)
        return "it hears only noise; check that the sender runs, and the frequency, the sample "
               "rate, "
               "the gains and the cables";
    return "it hears bursts that it cannot read; check the gains, and give every node the same "
           "--frequency, --sample-rate, --users, --fft, --prefix, --carriers, --modulus and "
           "--codebook";
}

} // namespace gr::cof
