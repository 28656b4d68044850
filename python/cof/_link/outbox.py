# SPDX-License-Identifier: GPL-3.0-or-later
"""The sending side of a transfer, and the rule that it keeps with a :class:`FileDrop`.

**A sender is complete only if the receiver has said that it has every byte of one stream, and
its end. A file is written only from every byte of one stream, and a stream is one whole input.**

So whenever input may have been lost or repeated, a stream of another number begins: from the
start if the input can be read again, and otherwise with a gap, which no file is made of.
tests/link/test_delivery.py drives both sides against this rule.
"""

import secrets
from typing import Protocol

from .arq import Ack, Sender
from .packets import STREAM_IDS

_OPENING = 256


class Feed(Protocol):
    rewinds: bool

    def fill(self, sender: Sender) -> int: ...

    def unread(self, sender: Sender) -> float:
        """The bytes that wait to be written. It is infinite while their end is not known."""


class StreamFeed:
    """Input that a flowgraph pushes, of which a stop or a lock drops an unknown part."""

    rewinds = False

    def __init__(self) -> None:
        self.waiting, self.ended = b"", False
        self._opening, self._recurs = b"", False

    def fill(self, sender: Sender) -> int:
        data, self.waiting = self.waiting[: sender.room], self.waiting[sender.room :]
        if not sender.written:
            self._opening, self._recurs = b"", False
        self._recurs |= sender.written == 1 and not self._opening  # a broken stream's is none
        self._opening += data[: _OPENING - len(self._opening)]
        self._recurs |= data.find(self._opening, not sender.written) >= 0 and bool(data)
        sender.write(data)
        if self.ended and not self.waiting and sender.room:
            sender.close()
        return len(data)

    def unread(self, sender: Sender) -> float:
        return len(self.waiting)

    def is_rewound(self) -> bool:
        """Whether the input begins as the last did, and as no later part of that was seen to."""
        sure = len(self._opening) == _OPENING and not self._recurs
        return sure and self.waiting.startswith(self._opening)


class Outbox:
    def __init__(self, feed: Feed, capacity: int, repeat: bool = True) -> None:
        self.feed, self._capacity, self._repeat = feed, capacity, repeat
        self.restarts = self.bytes = 0
        self.repeatable = False
        """Count the streams from 0. Safe only if no receiver can remember another sender's."""
        self.sender = Sender(-1, capacity)
        self._undecided = self._has_gap = False

    @property
    def complete(self) -> bool:
        return self.sender.confirmed

    @property
    def backlog(self) -> float:
        """The bytes that wait for a frame."""
        return self.sender.backlog(self.feed.unread(self.sender))

    def _begin(self) -> None:
        step = 1 if self.repeatable else 1 + secrets.randbelow(STREAM_IDS - 1)
        self.sender = Sender((self.sender.stream + step) % STREAM_IDS, self._capacity)

    def resume(self, new_run: bool) -> None:
        """The flowgraph goes on after a lock, or for a ``new_run``. Its buffers were emptied."""
        if self.sender.stream < 0:
            self._begin()
        self.sender.retransmit_all()
        if isinstance(self.feed, StreamFeed):
            self.feed.waiting, self.feed.ended = b"", False
            if new_run or self._undecided:
                # If the last run too was cut off before it showed any input, that may be lost.
                self._has_gap, self._undecided = self._undecided or not self.sender.closed, True
            elif not self.sender.closed:
                self._break()
        elif new_run:
            self._begin()

    def _break(self) -> None:
        self._begin()
        self.sender.skip(1)
        self.restarts += 1

    def fill(self) -> bool:
        """Reads the feed. False while a new run has yet to show whether it has any input."""
        if self.sender.stream < 0:
            self._begin()
        if self._undecided and isinstance(feed := self.feed, StreamFeed):
            if not (feed.ended or len(feed.waiting) >= (_OPENING if self._has_gap else 1)):
                return False
            self._undecided = False
            if self.sender.closed and not feed.waiting:
                pass  # the source is spent, which is no empty transfer
            elif self._has_gap and not feed.is_rewound():
                self._break()
            else:
                self._begin()
        self.bytes += self.feed.fill(self.sender)
        return True

    def acknowledge(self, ack: Ack) -> None:
        if ack.lost and ack.stream == self.sender.stream and self.feed.rewinds and self._repeat:
            self._begin()
            self.restarts += 1
        else:
            self.sender.acknowledge(ack)
