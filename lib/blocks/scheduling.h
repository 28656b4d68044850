// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include "waiting.h"

// What our blocks need of the scheduler beyond the usual calls.

namespace gr::cof {

//! Sleeps until a message or input arrives, for \p seconds at most and never for long.
//! Call it last in general_work(), and then return 0.
void wait_for_activity(gr::block& block, double seconds);

//! Whether an input has fewer than \p unit items left, and nothing more will come.
bool input_ended(gr::block& block, int port, int unit = 1);

//! The items of history before an input's first. GNU Radio drops them at unlock().
int history_held(gr::block& block, int port);

//! For start() after a stop or an unlock(), when the buffers are empty and frames begin again.
void drop_messages(gr::block& block, const pmt::pmt_t& port);

/*!
 * Asks for long buffers. With the usual 64 KiB, waking threads costs more than our work.
 * The scheduler sizes an input by the relative rate, which it needs for nothing else from
 * a block that has outputs and moves its own tags.
 */
void lengthen_buffers(gr::block& block);

//! For start(). GNU Radio takes the size of each buffer for the user's maximum in the next run, and
//! then no longer heeds the minimum.
void forget_buffer_sizes(gr::block& block);

bool has_subscribers(gr::block& block, const pmt::pmt_t& port);

//! Publishes to each subscriber but those that have stopped reading, so queues stay bounded.
void publish(gr::block& block, const pmt::pmt_t& port, const pmt::pmt_t& message);

//! Whether publish() would now reach every subscriber.
bool has_room(gr::block& block, const pmt::pmt_t& port);

//! Whether a block downstream has yet to read something that this one wrote.
bool has_unread_output(gr::block& block);

//! So many ports of one type.
template <typename Item = sample>
gr::io_signature::sptr ports(int count = 1)
{
    return gr::io_signature::make(count, count, sizeof(Item));
}

//! Counts a kind of trouble, and logs it the 1st, 10th, 100th... time.
class trouble
{
public:
    void note(gr::logger& log, const std::string& what);

    //! Input of this \p kind that \p read refuses is trouble, and is ignored.
    template <typename Read>
    void guard(gr::logger& log, const char* kind, Read read)
    {
        try {
            read();
        } catch (const std::invalid_argument& error) {
            note(log, text("ignored a malformed ", kind, ": ", error.what()));
        }
    }

    std::uint64_t count() const { return d_count; }

private:
    std::atomic<std::uint64_t> d_count{ 0 };
    std::uint64_t d_next_report = 1;
};

//! Items that a block has made, on their way into an output buffer of any size.
struct outflow {
    std::size_t size = 0, sent = 0;

    bool empty() const { return sent == size; }
    void load(std::size_t count) { size = count, sent = 0; }

    //! Takes up to \p room items, and returns the first one's index and their number.
    std::pair<std::size_t, int> take(int room)
    {
        const auto count = std::min<std::size_t>(size - sent, room);
        return { std::exchange(sent, sent + count), int(count) };
    }
};

//! A message input whose messages each name a frame, with the rule for waiting on them.
template <typename Message>
class frame_port
{
public:
    frame_port(const char* name, policy timing, double timeout)
        : d_name(name), d_fresh(timing, timeout), d_patience(d_fresh)
    {
    }

    template <typename Parse>
    void receive(gr::logger& log, Parse parse)
    {
        malformed.guard(log, d_name, [&] { d_inbox.put(parse()); });
    }

    //! False while the frame should still wait. Else \p found is the message to use, or null.
    bool ready(gr::logger& log, frame_number frame, const Message*& found)
    {
        if (has_given_up)
            return false;
        found = d_inbox.find(frame);
        const auto verdict = d_patience.ask(found && found->frame == frame);
        if (verdict == patience::verdict::wait || verdict == patience::verdict::proceed)
            return verdict == patience::verdict::proceed;
        const std::string cause = text("is the ", d_name,
                                       " port connected, does a block before the relay hold "
                                       "samples back, or does a radio need the policy latest?");
        timeouts.note(log, text("no ", d_name, " came for frame ", frame, "; ", cause));
        has_given_up = verdict == patience::verdict::give_up;
        if (has_given_up)
            log.error("no {} came in time for {} frames in a row, so the run ends; {}", d_name,
                      patience::most_timeouts, cause);
        return !has_given_up;
    }

    void sleep(gr::block& block) { wait_for_activity(block, d_patience.seconds_left()); }

    void never_wait() { d_patience.never_wait(); }

    void reset()
    {
        d_inbox = {};
        d_patience = d_fresh;
        has_given_up = false;
    }

    trouble malformed, timeouts;
    bool has_given_up = false; //!< so the block is to end

private:
    const char* d_name;
    patience d_fresh, d_patience;
    frame_inbox<Message> d_inbox;
};

//! Refuses a null argument, for use in a constructor's initialisers.
template <typename T>
std::shared_ptr<T> present(std::shared_ptr<T> pointer, const char* name)
{
    require(pointer != nullptr, name, " is missing");
    return pointer;
}

} // namespace gr::cof
