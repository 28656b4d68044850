// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/frame_format.h>

#include <algorithm>

namespace gr::cof {

//! No estimate claims more than 100 dB of SNR: single-precision samples do not hold it.
constexpr double min_noise_ratio = 1e-10;

struct channel_estimate {
    std::vector<complex> gains; //!< for each lane or cell, a gain for each user
    double noise = 1;           //!< its power in one symbol
    user_set active = 0;        //!< the users that stand out of the noise

    //! The rms of the signal and the noise together.
    double amplitude(int users) const
    {
        double power = 0;
        for (const complex gain : gains)
            power += std::norm(gain);
        return std::sqrt(noise + power * users / double(gains.size()));
    }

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

//! Bytes that a user's header carries for the layers above.
using note = std::vector<std::uint8_t>;

//! How one user's burst came in. Times are in samples of the receiver's stream.
struct arrival {
    bool heard = false; //!< its header was read
    note extra;
    double start = 0;           //!< of the burst's padding
    double frequency = 0;       //!< its carrier's offset, in radians a sample
    double time = 0, phase = 0; //!< the carrier's phase at one moment of the head
    double snr = 0;             //!< known once the body is read
};

//! What a relay has seen of the current frame.
struct reception {
    frame_number frame = 0;
    channel_estimate channel; //!< each lane's from the sounding, later each cell's from the pilots
    std::vector<sample> payload;         //!< lane after lane
    std::array<int, max_users> levels{}; //!< what each user states, in an adaptive frame
    bool damaged = false;                //!< it held samples that are not finite, or enormous
    std::vector<arrival> arrivals;       //!< for each user, if the waveform has a header
};

//! Turns a stream of samples into soundings and payloads, however the stream is cut.
class demodulator
{
public:
    enum class event { none, sounding, payload };

    virtual ~demodulator() = default;

    //! Reads until an event or \p end, and advances \p in.
    virtual event push(const sample*& in, const sample* end) = 0;

    //! The slot of \p frame starts here, and both its events are due even if nothing is found.
    virtual void seek(frame_number frame) = 0;

    //! Samples were lost before the next one.
    virtual void interrupt() {}
    reception& current() { return d_current; }

    //! Bursts whose header failed its CRC, or is of another version, link or frame.
    struct rejections {
        std::uint64_t unreadable = 0, foreign = 0;
        int off_slot = 0;      //!< slots in a row whose burst was there, but not within them
        std::int64_t slip = 0; //!< how far frames that are found by counting had to be moved
    };
    const rejections& rejected() const { return d_rejected; }

protected:
    reception d_current;
    rejections d_rejected;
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
        int lanes, lane_length, segments, head, body;
    };

    virtual ~waveform() = default;
    const sizes& size() const { return d_size; }

    virtual void write_head(int user, frame_number frame, const note& extra, sample* out) const = 0;

    //! \p turns has the user's weight for each lane. An adaptive frame states its \p level.
    virtual void write_body(int user, int level, const sample* payload, const sample* turns,
                            sample* out) const = 0;

    //! The demodulator refers to this waveform, which must outlive it.
    virtual std::unique_ptr<demodulator> make_demodulator() const = 0;

protected:
    sizes d_size{};
};

} // namespace gr::cof
