// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/frame_format.h>

#include "core/require.h"

#include <chrono>
#include <deque>
#include <optional>
#include <utility>

namespace gr::cof {

//! Decides how long a frame waits for its message. A timeout costs that frame, and a few in a row
//! mean that no message will come in time.
class patience
{
public:
    enum class verdict { wait, proceed, timed_out, give_up };
    static constexpr int most_timeouts = 3;

    patience(policy timing, double timeout) : d_waits(timing == policy::wait), d_timeout(timeout)
    {
        require_range("timeout", timeout, 1e-3, 1e6);
    }

    verdict ask(bool arrived)
    {
        if (arrived || !d_waits) {
            d_since.reset();
            d_timeouts = 0;
            return verdict::proceed;
        }
        if (!d_since)
            d_since = clock::now();
        if (seconds_left() > 0)
            return verdict::wait;
        d_since.reset();
        return ++d_timeouts < most_timeouts ? verdict::timed_out : verdict::give_up;
    }

    //! On radios, no frame can wait for the answer to itself.
    void never_wait() { d_waits = false; }

    //! Of the wait that ask() has begun.
    double seconds_left() const
    {
        return d_timeout - std::chrono::duration<double>(clock::now() - d_since.value()).count();
    }

private:
    using clock = std::chrono::steady_clock;

    bool d_waits;
    double d_timeout;
    int d_timeouts = 0; //!< in a row
    std::optional<clock::time_point> d_since;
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
