# SPDX-License-Identifier: GPL-3.0-or-later
"""A feed for IP, which wants a short queue and a deadline where PDUs want no loss."""

import math
from collections import deque
from collections.abc import Callable

from .arq import Sender
from .exchange import framed

MAX_WAITING = 1 << 18
_SMALL = 200  # bytes
# CoDel's two times, in seconds; the longest wait; and how long a datagram is repeated.
_TARGET, _INTERVAL, _DEADLINE, _REPEATED_FOR = 0.06, 0.25, 0.4, 1.2


# Those times suit cycles up to this long. A datagram waits for a slot, so they grow with longer
# ones.
_USUAL_CYCLE = 0.035


class DatagramFeed:
    """Drops what has waited too long, so that TCP sees the link as it is.

    Small datagrams, such as TCP's acks and pings, take turns with the large ones. A queue that
    stands is thinned out as CoDel does. What was sent is repeated a few times, since TCP takes
    loss for congestion.
    """

    rewinds = False

    def __init__(self, clock: Callable[[], float], cycle_seconds: float = 0.0) -> None:
        self.dropped = 0
        slowness = max(cycle_seconds / _USUAL_CYCLE, 1)
        self._clock = lambda: clock() / slowness
        self._queues: tuple[deque[tuple[float, bytes]], ...] = deque(), deque()
        self._sizes, self._served = [0, 0], [0, 0]
        self._written: deque[tuple[float, int]] = deque()
        self._next_drop, self._drops = math.inf, 0

    def put(self, pdu: bytes) -> None:
        data, kind = framed(pdu), int(len(pdu) > _SMALL)
        self._queues[kind].append((self._clock(), data))
        self._sizes[kind] += len(data)
        while self._sizes[kind] > MAX_WAITING:
            self._pop(kind)
            self.dropped += 1

    def _pop(self, kind: int) -> tuple[float, bytes]:
        came, data = self._queues[kind].popleft()
        self._sizes[kind] -= len(data)
        return came, data

    def _is_thinned_out(self, waited: float, now: float) -> bool:
        if waited < _TARGET:
            self._next_drop, self._drops = math.inf, 0
        elif self._next_drop == math.inf or now >= self._next_drop:
            self._drops += 1
            self._next_drop = now + _INTERVAL / math.sqrt(self._drops)
            return self._drops > 1
        return False

    def unread(self, sender: Sender) -> float:
        return sum(self._sizes)

    def fill(self, sender: Sender) -> int:
        now, before = self._clock(), sender.written
        while self._written and self._written[0][0] < now - _REPEATED_FOR:
            sender.abandon(self._written.popleft()[1])
        while sender.room and any(self._queues):
            small, large = self._queues
            kind = int(not small or bool(large) and self._served[1] < self._served[0])
            came, data = self._pop(kind)
            if now - came > _DEADLINE or (kind and self._is_thinned_out(now - came, now)):
                self.dropped += 1
                continue
            self._served[kind] += len(data)
            sender.write(data)
        self._served = [0, 0] if not all(self._queues) else self._served
        if sender.written > before:
            self._written.append((now, sender.written))
        return sender.written - before
