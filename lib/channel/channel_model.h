// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/channel_settings.h>
#include <gnuradio/cof/frame_format.h>

#include "core/random.h"

namespace gr::cof {

//! The air between the users and the relays. A frame's fading and noise depend on the seed and its
//! number alone. Only a channel that is predicted lasts for an episode.
class channel_model
{
public:
    using settings = std::shared_ptr<const channel_settings>;

    static std::unique_ptr<channel_model> make(frame_format::sptr format, settings air);
    virtual ~channel_model() = default;

    //! run() takes multiples of this many samples.
    virtual int granularity() const { return 1; }

    //! Whether a receiver must search for the frames, and so may miss one.
    virtual bool has_bursts() const { return false; }
    std::uint64_t frame() const { return d_frame; }
    //! The samples left in the current frame; all of them when the next one starts a frame.
    int remaining() const { return d_format->samples() - d_offset; }

    //! From now on, a channel that is predicted is one process, whose time starts at this frame.
    void begin_episode(std::uint64_t frame) { d_episode = frame; }
    //! With \p age, the frame meets its channel as that was so many seconds earlier.
    void seek(std::uint64_t frame, double age = 0);

    //! Passes at most remaining() samples. A null input is a silent user.
    void run(const sample* const* in, sample* const* out, int count, double noise);

    //! A frame's true gains for each subcarrier, antenna and user, in the middle of its payload.
    std::vector<complex> true_gains(std::uint64_t frame);

protected:
    channel_model(frame_format::sptr format, settings air);

    virtual void start_frame() = 0;
    virtual complex true_gain(int subcarrier, int link) const = 0;
    virtual void mix(const sample* const* in, sample* const* out, int count, double noise) = 0;

    //! Flat gains for this frame: row \p row of the table, or a Rayleigh draw.
    void draw_gains(std::uint64_t row, sample* out) const;

    double path_gain(std::size_t link) const
    {
        return d_air->path_gains.empty() ? 1 : d_air->path_gains[link % d_air->path_gains.size()];
    }

    frame_format::sptr d_format;
    settings d_air;
    std::uint64_t d_frame = 0, d_episode = 0;
    int d_offset = 0;

    double d_age = 0;
    std::vector<random_stream> d_noise; //!< for each relay, started afresh for each frame
};

} // namespace gr::cof
