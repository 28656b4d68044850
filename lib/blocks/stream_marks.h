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
                d_rate = pmt::to_double(tag.value);
            d_is_from_radio |= pmt::eq(tag.key, key::rx_freq());
            d_is_live |= pmt::eq(tag.key, key::live());
        }
        for (const gr::tag_t& tag : tags)
            if (tag.offset >= d_seen && is_news(tag))
                pending.push_back(tag);
        d_seen = std::max(d_seen, end);
    }

    //! 0 unless the stream states it.
    double sample_rate() const { return d_rate; }
    bool is_from_radio() const { return d_is_from_radio; }
    //! The samples will not wait. Those of a radio may be from a file.
    bool is_live() const { return d_is_live; }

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
        if (!is_time(before.value) || !is_time(tag.value))
            return tag.offset > 0;
        const auto whole = [](const gr::tag_t& one) {
            return pmt::to_uint64(pmt::tuple_ref(one.value, 0));
        };
        const auto part = [](const gr::tag_t& one) {
            return pmt::to_double(pmt::tuple_ref(one.value, 1));
        };
        const double seconds =
            double(std::int64_t(whole(tag) - whole(before))) + part(tag) - part(before);
        return !(std::abs(seconds * d_rate - double(tag.offset - before.offset)) <= 0.5);
    }

    static bool is_time(const pmt::pmt_t& value)
    {
        return value && pmt::is_tuple(value) && pmt::length(value) == 2 &&
               pmt::is_uint64(pmt::tuple_ref(value, 0)) && pmt::is_real(pmt::tuple_ref(value, 1));
    }

    int d_frame_samples;
    std::uint64_t d_seen = 0, d_origin = 0; //!< items: the first with unread tags, and frame 0's
    gr::tag_t d_stamp;
    double d_rate = 0;
    bool d_is_from_radio = false, d_is_live = false;
};

} // namespace gr::cof
