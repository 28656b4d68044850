// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/frame_format.h>

#include <algorithm>

namespace gr::cof {

//! No estimate claims more than 100 dB of SNR: single-precision samples do not hold it.
constexpr double min_noise_ratio = 1e-10;

struct channel_estimate {
    std::vector<complex> gains; //!< for each lane, a gain for each user
    double noise = 1;           //!< its power in one symbol
    user_set active = 0;        //!< the users that stand out of the noise

    //! sqrt(snr) h for one lane. Returns the factor from h to that.
    double normalise(int lane, int users, complex* g) const
    {
        const complex* h = &gains[lane * users];
        double energy = 0;
        for (int l = 0; l < users; ++l)
            energy += std::norm(h[l]);
        const double factor = 1 / std::sqrt(std::max({ noise, energy * min_noise_ratio, 1e-200 }));
        for (int l = 0; l < users; ++l)
            g[l] = h[l] * factor;
        return factor;
    }
};

//! What a relay has seen of the current frame.
struct reception {
    frame_number frame = 0;
    channel_estimate channel;    //!< from the sounding, and later from the precoded pilots
    std::vector<sample> payload; //!< lane after lane
    bool damaged = false;        //!< it held samples that are not finite
};

//! Turns a stream of samples into soundings and payloads, however the stream is cut.
class demodulator
{
public:
    enum class event { none, sounding, payload };

    virtual ~demodulator() = default;

    //! Reads until an event or \p end, and advances \p in.
    virtual event push(const sample*& in, const sample* end) = 0;

    //! Takes the next sample as the start of the slot of \p frame.
    virtual void seek(frame_number frame) = 0;

    reception& current() { return d_current; }

protected:
    reception d_current;
};

/*!
 * A frame on the air. Its head is not precoded, and lets the relay choose the precoder.
 * Its body has the payload, and pilots precoded like it. So the relay never depends on
 * which precoder a transmitter really took.
 */
class waveform
{
public:
    struct sizes {
        int lanes, lane_length, head, body;
    };

    virtual ~waveform() = default;
    const sizes& size() const { return d_size; }

    virtual void write_head(int user, frame_number frame, sample* out) const = 0;

    //! \p turns has exp(i phase) for each lane.
    virtual void write_body(int user, const sample* payload, const sample* turns,
                            sample* out) const = 0;

    //! The demodulator refers to this waveform, which must outlive it.
    virtual std::unique_ptr<demodulator> make_demodulator(policy timing) const = 0;

protected:
    sizes d_size{};
};

} // namespace gr::cof
