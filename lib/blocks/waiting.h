// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/frame_format.h>

#include "core/require.h"
#include "stopwatch.h"

#include <algorithm>
#include <deque>
#include <optional>
#include <utility>

namespace gr::cof {

/*!
 * Decides how long a frame waits for its message.
 *
 * After a timeout nothing waits until a message is heard again. Each timeout also quarters
 * the next one, and messages on time slowly restore it, so that a path which loses or
 * delays every other message still runs at a useful speed.
 */
class patience
{
public:
    enum class verdict { wait, proceed, give_up };

    patience(policy timing, double timeout)
        : d_enabled(timing == policy::wait), d_full(timeout), d_limit(timeout)
    {
        require_range("timeout", timeout, 1e-3, 1e6);
    }

    //! Whether the sender is a block of this flowgraph, which is waited for however slow it is.
    void set_connected(bool connected) { d_waited = stopwatch(!connected); }

    void heard() { d_given_up = false; }

    verdict ask(bool arrived)
    {
        const bool was_waiting = std::exchange(d_waiting, false);
        if (arrived)
            d_limit = std::min(d_full, d_limit * 1.05);
        if (arrived || !d_enabled || d_given_up)
            return verdict::proceed;
        if (!was_waiting)
            d_waited.restart();
        if (seconds_left() > 0) {
            d_waiting = true;
            return verdict::wait;
        }
        d_given_up = true;
        d_limit = std::max(d_limit / 4, std::min(d_full, 0.01));
        return verdict::give_up;
    }

    double seconds_left() { return d_limit - d_waited.seconds(); }

private:
    bool d_enabled, d_waiting = false, d_given_up = false;
    double d_full, d_limit;
    stopwatch d_waited;
};

//! Keeps messages until their frame comes up, and then the newest that is not ahead of it.
template <typename Message>
class frame_inbox
{
public:
    void put(Message message)
    {
        if (d_pending.size() == capacity)
            d_pending.pop_front();
        d_pending.push_back(std::move(message));
    }

    //! The message for \p frame, else the newest for an earlier frame, else null.
    const Message* find(frame_number frame)
    {
        if (d_current && frames_ahead(d_current->frame, frame) > 0)
            d_current.reset(); // the numbering has started again
        for (auto next = d_pending.begin(); next != d_pending.end();) {
            if (frames_ahead(next->frame, frame) > 0) {
                ++next;
                continue;
            }
            if (!d_current || frames_ahead(next->frame, d_current->frame) > 0)
                d_current = std::move(*next);
            next = d_pending.erase(next);
        }
        return d_current ? &*d_current : nullptr;
    }

private:
    static constexpr std::size_t capacity = 256;

    std::deque<Message> d_pending;
    std::optional<Message> d_current;
};

} // namespace gr::cof
