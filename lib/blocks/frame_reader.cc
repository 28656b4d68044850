// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_reader.h"

#include "messages.h"

#include <algorithm>

namespace gr::cof {

namespace {

//! The call is protected, and these blocks are Python's.
struct tag_access : gr::block {
    static std::vector<gr::tag_t> find(gr::block& block, unsigned port, std::uint64_t first,
                                       std::uint64_t count, const pmt::pmt_t& key)
    {
        std::vector<gr::tag_t> tags;
        void (gr::block::*get)(decltype(tags)&, unsigned, std::uint64_t, std::uint64_t,
                               const pmt::pmt_t&) = &tag_access::get_tags_in_range;
        (block.*get)(tags, port, first, first + count, key);
        return tags;
    }
};

} // namespace

frame_reader::frame_reader(frame_format::sptr format, int port, int user)
    : d_format(std::move(format)), d_port(port), d_user(user)
{
}

void frame_reader::begin(const gr::tag_t* tag)
{
    d_frame.erase(*d_format, d_next);
    d_filled = 0;
    d_tagged |= tag || d_user >= 0;
    try {
        if (tag && d_user < 0)
            parse_equation(*d_format, tag->value, d_frame);
        else if (tag)
            d_frame.frame = parse_frame_number(tag->value);
        else
            d_bad_tags += d_user < 0;
    } catch (const std::invalid_argument&) {
        ++d_bad_tags;
    }
    if (d_user >= 0)
        d_frame.own(d_user);
}

void frame_reader::read_level(gr::block& block, std::uint64_t offset)
{
    const pmt::pmt_t& name = d_format->has_outer_code() ? key::plan() : key::level();
    const auto tags = tag_access::find(block, d_port, offset, 1, name);
    try {
        // Without a plan, a bit-loaded frame is silent, and one of the long code is as the first.
        if (!tags.empty() || !d_format->has_outer_code())
            read_loading_tag(*d_format, name, tags.empty() ? pmt::PMT_NIL : tags[0].value,
                             d_frame.load);
    } catch (const std::invalid_argument&) {
        ++d_bad_tags;
    }
}

std::vector<equation_frame> frame_reader::read(gr::block& block, const digit* in,
                                               std::size_t available, std::size_t most)
{
    const std::size_t length = d_format->length();
    const std::uint64_t start = block.nitems_read(d_port);
    available = std::min(available, most * length);
    const auto tags = tag_access::find(block, d_port, start, available,
                                       d_user < 0 ? key::equation() : key::frame());

    std::vector<equation_frame> frames;
    auto tag = tags.begin();
    std::size_t used = 0;
    while (used < available && frames.size() < most) {
        if (tag != tags.end() && tag->offset == start + used) {
            d_bad_tags += d_filled != 0;
            begin(&*tag);
            if (d_user >= 0 && d_format->mcs())
                read_level(block, tag->offset);
            while (++tag != tags.end() && tag->offset == start + used)
                ++d_bad_tags;
        } else if (d_filled == 0) {
            begin(nullptr);
        }
        const std::size_t stop = tag == tags.end() ? available : tag->offset - start;
        const std::size_t count = std::min(stop - used, length - d_filled);
        std::copy_n(in + used, count, &d_frame.digits[d_filled]);
        used += count;
        if ((d_filled += count) == length) {
            d_next = d_frame.frame + 1;
            d_filled = 0;
            frames.push_back(std::move(d_frame));
        }
    }
    block.consume(d_port, int(used));
    return frames;
}

} // namespace gr::cof
