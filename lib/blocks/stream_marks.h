// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "messages.h"

#include <gnuradio/tags.h>

#include <cmath>
#include <deque>

namespace gr::cof {

//! Picks out of a relay's input tags those that tell it news: a slot, a gap in the samples, or a
//! frame of plain symbols that is not the one that it would count to.
class stream_marks
{
public:
    //! \p frame_samples is 0 for bursts, which state their own numbers.
    explicit stream_marks(int frame_samples = 0) : d_frame_samples(frame_samples) {}

    //! \p tags are all those before the item \p end. Some may have been given before.
    void add(const std::vector<gr::tag_t>& tags, std::uint64_t end)
    {
        for (const gr::tag_t& tag : tags) {
            if (pmt::eq(tag.key, key::rx_rate()) && pmt::is_real(tag.value))
                sample_rate = pmt::to_double(tag.value);
            is_from_radio |= pmt::eq(tag.key, key::rx_freq());
            is_live |= pmt::eq(tag.key, key::live());
        }
        for (const gr::tag_t& tag : tags)
            if (tag.offset >= d_seen && is_news(tag))
                pending.push_back(tag);
        d_seen = std::max(d_seen, end);
    }

    double sample_rate = 0; //!< 0 unless the stream states it
    bool is_from_radio = false;
    bool is_live = false; //!< the samples will not wait. Those of a radio may be from a file

    std::deque<gr::tag_t> pending;

private:
    bool is_news(const gr::tag_t& tag)
    {
        if (pmt::eq(tag.key, key::frame()))
            return d_frame_samples && pmt::is_uint64(tag.value) && is_out_of_step(tag);
        if (pmt::eq(tag.key, key::rx_time()))
            return shows_gap(tag);
        return pmt::eq(tag.key, key::slot()) || pmt::eq(tag.key, key::first_sample());
    }

    //! A first frame that is only delayed is left to the receiver, which finds it by its training.
    bool is_out_of_step(const gr::tag_t& tag)
    {
        const std::uint64_t number = pmt::to_uint64(tag.value);
        const std::uint64_t origin = tag.offset - number * d_frame_samples;
        return std::exchange(d_origin, origin) != origin && number > 0;
    }

    //! A radio stamps the first sample after each gap, but a file may stamp any.
    bool shows_gap(const gr::tag_t& tag)
    {
        const gr::tag_t before = std::exchange(d_stamp, tag);
        const auto now = time_in(tag), then = time_in(before);
        if (!now || !then)
            return tag.offset > 0;
        const double seconds =
            double(std::int64_t(now->first - then->first)) + now->second - then->second;
        return !(std::abs(seconds * sample_rate - double(tag.offset - before.offset)) <= 0.5);
    }

    //! Whole seconds and their fraction, if the tag has those.
    static std::optional<std::pair<std::uint64_t, double>> time_in(const gr::tag_t& tag)
    {
        if (!tag.value || !pmt::is_tuple(tag.value) || pmt::length(tag.value) != 2)
            return {};
        const auto whole = pmt::tuple_ref(tag.value, 0), part = pmt::tuple_ref(tag.value, 1);
        if (!pmt::is_uint64(whole) || !pmt::is_real(part))
            return {};
        return std::pair(pmt::to_uint64(whole), pmt::to_double(part));
    }

    int d_frame_samples;
    std::uint64_t d_seen = 0, d_origin = 0; //!< items: the first with unread tags, and frame 0's
    gr::tag_t d_stamp;
};

} // namespace gr::cof
