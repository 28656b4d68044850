// SPDX-License-Identifier: GPL-3.0-or-later
#include "scheduling.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

namespace gr::cof {
namespace {

constexpr std::size_t max_queued_messages = 1024;
constexpr int buffer_items = 1 << 16;
constexpr double max_sleep = 0.05;

void each_buffer(gr::block_detail& detail, void (gr::buffer::*call)())
{
    for (int port = 0; port < detail.ninputs(); ++port)
        (*detail.input(port)->buffer().*call)();
    for (int port = 0; port < detail.noutputs(); ++port)
        (*detail.output(port).*call)();
}

} // namespace

// A block with stream inputs that returns 0 is called again at once, so it must sleep by
// itself. The scheduler signals this condition for messages as well as for samples.
void wait_for_activity(gr::block& block, double seconds)
{
    // The caller may be Python, which the scheduler's interruption must not unwind.
    const boost::this_thread::disable_interruption no_interruption;
    const auto detail = block.detail();
    // A neighbour that made no output waits until nobody is at work on the buffer between us.
    each_buffer(*detail, &gr::buffer::decrement_active);
    const boost::posix_time::microseconds most(long(1e6 * std::clamp(seconds, 1e-4, max_sleep)));
    if (gr::thread::scoped_lock lock(detail->d_tpb.mutex); !detail->d_tpb.input_changed)
        detail->d_tpb.input_cond.timed_wait(lock, most);
    each_buffer(*detail, &gr::buffer::increment_active);
}

bool input_ended(gr::block& block, int port, int unit)
{
    const auto reader = block.detail()->input(port);
    const gr::thread::scoped_lock lock(*reader->mutex());
    return reader->done() && reader->items_available() < unit;
}

int history_held(gr::block& block, int port)
{
    const auto reader = block.detail()->input(port);
    const gr::thread::scoped_lock lock(*reader->mutex());
    return int(reader->items_available() + reader->nitems_read() -
               reader->buffer()->nitems_written());
}

void drop_messages(gr::block& block, const pmt::pmt_t& port)
{
    while (block.delete_head_nowait(port)) {
    }
}

void lengthen_buffers(gr::block& block)
{
    block.set_relative_rate(1, buffer_items / 2);
    block.set_min_output_buffer(0, buffer_items);
}

void forget_buffer_sizes(gr::block& block)
{
    for (int port = 0; port < block.detail()->noutputs(); ++port)
        if (const long least = block.min_output_buffer(port);
            least > 0 && block.max_output_buffer(port) >= least)
            block.set_max_output_buffer(port, -1);
}

bool has_subscribers(gr::block& block, const pmt::pmt_t& port)
{
    return pmt::is_pair(block.message_subscribers(port));
}

void publish(gr::block& block, const pmt::pmt_t& port, const pmt::pmt_t& message)
{
    for (auto rest = block.message_subscribers(port); pmt::is_pair(rest); rest = pmt::cdr(rest)) {
        const auto target = global_block_registry.block_lookup(pmt::caar(rest));
        if (target->nmsgs(pmt::cdar(rest)) < max_queued_messages)
            target->post(pmt::cdar(rest), message);
    }
}

bool has_room(gr::block& block, const pmt::pmt_t& port)
{
    for (auto rest = block.message_subscribers(port); pmt::is_pair(rest); rest = pmt::cdr(rest))
        if (global_block_registry.block_lookup(pmt::caar(rest))->nmsgs(pmt::cdar(rest)) >=
            max_queued_messages / 2)
            return false;
    return true;
}

bool has_unread_output(gr::block& block)
{
    for (int port = 0; port < block.detail()->noutputs(); ++port) {
        const auto buffer = block.detail()->output(port);
        const gr::thread::scoped_lock lock(*buffer->mutex());
        for (std::size_t k = 0; k < buffer->nreaders(); ++k)
            if (buffer->reader(k)->items_available() > 0)
                return true;
    }
    return false;
}

void trouble::note(gr::logger& log, const std::string& what)
{
    if (++d_count < d_next_report)
        return;
    log.warn("{}{}", what, d_next_report > 1 ? text(" (", d_next_report, " times so far)") : "");
    d_next_report *= 10;
}

} // namespace gr::cof
