// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/frame_format.h>

#include "burst_shape.h"
#include "core/loading.h"

#include <algorithm>

namespace gr::cof {

//! No estimate claims more than 100 dB of SNR: single-precision samples do not hold it.
constexpr double min_noise_ratio = 1e-10;

struct channel_estimate {
    //! Where an antenna's sounding was taken, which a predictor needs to align it with others.
    struct origin {
        double position = 0;  //!< of the transform's window, in the receiver's stream
        double frequency = 0; //!< the carrier's offset, in radians a sample
    };

    std::vector<complex>
        gains;        //!< for each subcarrier or resource block, each antenna's gain for each user
    double noise = 1; //!< its power in one symbol
    user_set active = 0; //!< the users that stand out of the noise
    double variance = 0; //!< of a sounded gain
    double lag = 0;      //!< samples from the sounding to the middle of the payload
    std::vector<origin> origins = {};
    //! The variance that the phase has lately gained from one block of pilots to the next.
    double wander = INFINITY;

    //! The rms of the signal and the noise together.
    double amplitude(int users) const
    {
        double power = 0;
        for (const complex gain : gains)
            power += std::norm(gain);
        return std::sqrt(noise + power * users / double(gains.size()));
    }

    //! sqrt(snr) h for one subcarrier of \p users gains, counting every antenna's. Returns the
    //! factor from h to that.
    double normalise(int subcarrier, int users, complex* g) const
    {
        const complex* h = &gains[subcarrier * users];
        double energy = 0;
        for (int l = 0; l < users; ++l)
            energy += std::norm(h[l]);
        const double factor = 1 / std::sqrt(std::max({ noise, energy * min_noise_ratio, 1e-200 }));
        for (int l = 0; l < users; ++l)
            g[l] = h[l] * factor;
        return factor;
    }
};

//! Bytes that a user's control field carries for the layers above.
using control_bytes = byte_string;

//! How one user's burst came in. Times are in samples of the receiver's stream.
struct arrival {
    bool heard = false;         //!< its header was read
    control_bytes control;      //!< empty unless its control field was read
    double start = 0;           //!< of the burst's padding
    double frequency = 0;       //!< its carrier's offset, in radians a sample
    double time = 0, phase = 0; //!< the carrier's phase at one moment of the header
    double power = 0;           //!< of its header
    double snr = 0;             //!< known once the payload is read
};

//! What a relay has seen of the current frame.
struct reception {
    frame_number frame = 0;
    channel_estimate channel; //!< each subcarrier's from the sounding, later each resource block's
                              //!< from the pilots
    std::vector<sample> payload; //!< subcarrier after subcarrier, and antenna after antenna
    int symbols = 0; //!< of an OFDM burst's payload, which may be fewer than the frame has room for
    //! Of a lone sender's burst: its last pilots as a sounding, so many samples after the header's.
    channel_estimate closing;
    double closing_time = 0;
    bool has_shape = false;               //!< it is an OFDM burst of version 3
    std::array<loading, max_users> loads; //!< what each user states, in an adaptive frame
    bool damaged = false;                 //!< it held samples that are not finite, or enormous
    double clock_drift = 0;               //!< samples by which the timing moved along the payload
    //! The power that its users add by drifting apart within a resource block. Pilots lack it.
    double drift_noise = 0;
    std::vector<arrival> arrivals; //!< for each user, if the waveform has a header
};

//! Turns a stream of samples into soundings and payloads, however the stream is cut.
class demodulator
{
public:
    //! A burst of version 3 has a control field, which also sharpens the sounding.
    enum class event { none, sounding, control, payload };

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
        unsigned other_version = 0; //!< that of the last foreign burst, if it is a later release's
        int off_slot = 0;           //!< slots in a row whose burst was there, but not within them
        std::int64_t slip = 0;      //!< how far frames that are found by counting had to be moved
    };
    const rejections& rejected() const { return d_rejected; }

protected:
    reception d_current;
    rejections d_rejected;
};

/*!
 * A frame on the air. Its header is not precoded, and lets the relay choose the precoder.
 * The rest is the payload, and pilots precoded like it. So the relay never depends on
 * which precoder a transmitter really took.
 */
class waveform
{
public:
    struct sizes {
        int subcarriers, symbols, segments, header, payload;
    };

    virtual ~waveform() = default;
    const sizes& size() const { return d_size; }

    virtual void write_header(int user, frame_number frame, sample* out) const = 0;

    //! One user's part of a payload.
    struct contents {
        const loading& load;          //!< which an adaptive frame states
        const control_bytes& control; //!< for a control field
        const sample* payload;
        const sample* weights; //!< for each subcarrier, in the middle of the payload
        const sample* ramps;   //!< what they gain from there to its end; null for nothing
        const burst_shape* shape = nullptr; //!< of a beacon link's burst; null for a whole frame
    };
    virtual void write_payload(int user, const contents& part, sample* out) const = 0;

    //! The demodulator refers to this waveform, which must outlive it.
    virtual std::unique_ptr<demodulator> make_demodulator() const = 0;

protected:
    sizes d_size{};
};

} // namespace gr::cof
