# SPDX-License-Identifier: GPL-3.0-or-later
"""Frame numbers, and matching what several sources say about one frame."""

import time
from collections import deque
from typing import Generic, TypeVar

T = TypeVar("T")
FRAME_NUMBERS = 1 << 32


def frames_ahead(a: int, b: int) -> int:
    """How far frame a is ahead of frame b, across the wrap."""
    return (a - b + FRAME_NUMBERS // 2) % FRAME_NUMBERS - FRAME_NUMBERS // 2


class Gatherer(Generic[T]):
    """Releases a frame once each source has given it, passed it, ended or gone quiet.

    A source that keeps a frame waiting for ``timeout`` seconds is not waited for again
    until it gives something.
    """

    DEPTH = 64

    def __init__(self, sources: int, timeout: float) -> None:
        self.timeouts = 0
        self._queues: list[deque[tuple[int, T]]] = [deque() for _ in range(sources)]
        self._last: list[int | None] = [None] * sources
        self._quiet = [False] * sources
        self._timeout = timeout
        self._blocked_since: float | None = None

    def __bool__(self) -> bool:
        return any(self._queues)

    def room(self, source: int) -> int:
        return self.DEPTH - len(self._queues[source])

    def add(self, source: int, frame: int, item: T) -> None:
        if frame != self._last[source]:
            self._queues[source].append((frame, item))
        self._last[source] = frame
        self._quiet[source] = False

    def end(self, source: int) -> None:
        self._quiet[source] = True

    def pop(self) -> tuple[int, list[T | None]] | None:
        heads = [queue[0][0] for queue in self._queues if queue]
        if not heads:
            return None
        frame = min(heads, key=lambda head: frames_ahead(head, heads[0]))
        awaited = [
            source
            for source, (queue, last) in enumerate(zip(self._queues, self._last))
            if not (
                queue
                or self._quiet[source]
                or (last is not None and frames_ahead(last, frame) >= 0)
            )
        ]
        if awaited:
            if self._blocked_since is None:
                self._blocked_since = time.monotonic()
            if time.monotonic() - self._blocked_since < self._timeout:
                return None
            self.timeouts += 1
            for source in awaited:
                self._quiet[source] = True
        self._blocked_since = None
        return frame, [q.popleft()[1] if q and q[0][0] == frame else None for q in self._queues]
