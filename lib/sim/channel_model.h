// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/channel_settings.h>
#include <gnuradio/cof/frame_format.h>

#include "core/random.h"

namespace gr::cof {

//! The air between the users and the relays. Its output depends on the seed and the frame alone.
class channel_model
{
public:
    using settings = std::shared_ptr<const channel_settings>;

    static std::unique_ptr<channel_model> make(frame_format::sptr format, settings air);
    virtual ~channel_model() = default;

    //! run() takes multiples of this many samples.
    virtual int granularity() const { return 1; }

    //! The samples left in the current frame; all of them when the next one starts a frame.
    int remaining() const { return d_format->samples() - d_offset; }

    void seek(std::uint64_t frame);

    //! Passes at most remaining() samples. A null input is a silent user.
    void run(const sample* const* in, sample* const* out, int count, double noise);

protected:
    channel_model(frame_format::sptr format, settings air);

    virtual void start_frame() = 0;
    virtual void mix(const sample* const* in, sample* const* out, int count, double noise) = 0;

    //! Flat gains for this frame: row \p row of the table, or a Rayleigh draw.
    void draw_gains(std::uint64_t row, sample* out) const;
    void add_noise(int relay, sample* out, int count, double noise);

    frame_format::sptr d_format;
    settings d_air;
    std::uint64_t d_frame = 0;
    int d_offset = 0;

private:
    std::vector<random_stream> d_noise;
};

} // namespace gr::cof
