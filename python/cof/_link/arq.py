# SPDX-License-Identifier: GPL-3.0-or-later
"""Selective repeat over byte ranges. The end of a stream counts as one more byte."""

import contextlib
from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .ordering import frames_ahead
from .packets import STRETCH_OVERHEAD, Packet, Stretch

Range = tuple[int, int]
MAX_RANGES = 64
_WINDOW_FRAMES = 256
_MAX_WINDOW = 1 << 23
# What may wait behind a gap. Repeats of other sizes overlap, so it is more than a window.
MAX_HELD, _MAX_HELD_PACKETS = 2 * _MAX_WINDOW, 1 << 13


class Ack(NamedTuple):
    """All that the destination holds of one user's stream, so one ack replaces those before."""

    frame: int
    """The last frame that the destination has dealt with."""
    stream: int
    """-1 before the first packet."""
    delivered: int
    ranges: tuple[Range, ...]
    """Received beyond ``delivered``."""
    lost: bool
    """Some bytes were skipped: by a destination that started late, say."""


def merged(ranges: Iterable[Range]) -> list[Range]:
    result: list[Range] = []
    for start, stop in sorted(ranges):
        if result and start <= result[-1][1]:
            result[-1] = (result[-1][0], max(stop, result[-1][1]))
        else:
            result.append((start, stop))
    return result


class Sender:
    """Holds a stream's bytes until they are acknowledged, and picks what each frame carries."""

    def __init__(self, stream: int, capacity: int) -> None:
        self.stream = stream
        self.base = 0
        self.retransmissions = 0
        self.fruitless = 0
        """Frames with data that were lost since the last progress."""
        self.confirmed = False
        """The receiver has said that it has every byte, and the end."""
        self.capacity = capacity
        """Of the next frame, at most."""
        self._window = min(_MAX_WINDOW, _WINDOW_FRAMES * capacity)
        self._buffer = bytearray()
        self._size: int | None = None
        self._sent = 0
        self._acked: list[Range] = []
        self._flying: list[tuple[int, list[Range]]] = []
        self._presumed_lost: deque[int] = deque(maxlen=1 << 16)

    @property
    def closed(self) -> bool:
        return self._size is not None

    @property
    def finished(self) -> bool:
        return self._size is not None and self.base > self._size

    @property
    def written(self) -> int:
        return self.base + len(self._buffer)

    @property
    def room(self) -> int:
        """The input to take now: a byte more than a frame, to see the end in time."""
        return 0 if self.closed else max(self._sent + self.capacity + 1 - self.written, 0)

    def _covered(self) -> list[Range]:
        """What is acknowledged or on its way."""
        return merged(self._acked + [span for _, spans in self._flying for span in spans])

    def backlog(self, unread: float) -> float:
        """The bytes that it could send now, if its feed has so many ``unread``."""
        covered = sum(max(stop - max(start, self.base), 0) for start, stop in self._covered())
        return max(min(len(self._buffer) + unread, self._window) - covered, 0)

    def write(self, data: bytes) -> None:
        self._buffer += data

    def close(self) -> None:
        self._size = self.written

    def _gap(self, capacity: int) -> Range:
        """The first stretch that is neither acknowledged nor on its way."""
        start = self.base
        stop = self.base + min(len(self._buffer) + self.closed, self._window)
        for low, high in self._covered():
            if low > start:
                stop = min(stop, low)
                break
            start = max(start, high)
        if stop - start - (stop - 1 == self._size) > capacity:
            stop = start + capacity
        return start, max(start, stop)

    @property
    def stalled(self) -> bool:
        """Data is outstanding, and there is nothing else to send."""
        start, stop = self._gap(1)
        return start == stop and self._sent > self.base

    def next_packet(self, frame: int, capacity: int, fills: bool = False) -> Packet:
        """With nothing to send it is empty, and its ack shows what became of those before.

        Bit-loaded frames differ in size, so a retransmission seldom fits. With ``fills``, later
        stretches fill them up.
        """
        if self._size is not None and self.finished:
            return Packet(self.stream, self._size, self._size, b"", True)
        if self.stalled and self.fruitless:
            # A try was lost, so rather than idle, send the oldest that is on its way again.
            self._presumed_lost.extend(number for number, _ in self._flying[:1])
            del self._flying[:1]
        start, stop = self._gap(capacity)
        if start == stop:
            return Packet(self.stream, self.base, self.base, b"", False)
        self._flying.append((frame, []))
        self.retransmissions += start < self._sent
        stretches = [self._send(start, stop)]
        while fills and (capacity := capacity - len(stretches[-1].data) - STRETCH_OVERHEAD) > 0:
            start, stop = self._gap(capacity)
            if start == stop or start == self._size:
                break
            stretches.append(self._send(start, stop))
        offset, data, end = stretches[0]
        return Packet(self.stream, offset, self.base, data, end, tuple(stretches[1:]))

    def _send(self, start: int, stop: int) -> Stretch:
        self._flying[-1][1].append((start, stop))
        self._sent = max(self._sent, stop)
        data = bytes(self._buffer[start - self.base : stop - self.base])
        return Stretch(start, data, len(data) < stop - start)

    def acknowledge(self, ack: Ack) -> None:
        ours = ack.stream == self.stream
        if ours and max([ack.delivered, *(stop for _, stop in ack.ranges)]) > self._sent:
            raise ValueError("it acknowledges bytes that were never sent")
        while self._presumed_lost and frames_ahead(self._presumed_lost[0], ack.frame) <= 0:
            self._presumed_lost.popleft()
            self.fruitless += 1
        self.fruitless += sum(frames_ahead(frame, ack.frame) <= 0 for frame, _ in self._flying)
        if ours:
            if ack.delivered > self.base or not set(ack.ranges) <= set(self._acked):
                self.fruitless = 0
            self._acked = list(ack.ranges)
            self._release(ack.delivered)
            self.confirmed |= not ack.lost and ack.delivered - 1 == self._size
        self._flying = [
            (frame, spans)
            for frame, spans in self._flying
            if frames_ahead(frame, ack.frame) > 0 and spans[-1][1] > self.base
        ]

    def skip(self, count: int) -> None:
        """Before any write: the stream's first bytes are lost."""
        self.base = self._sent = count

    def retransmit_all(self) -> None:
        """Whatever is on its way counts as lost."""
        self._presumed_lost.clear()
        self._flying.clear()

    def retransmit(self, frame: int) -> None:
        """That frame is known to be lost, ahead of any ack."""
        self._flying = [one for one in self._flying if one[0] != frame]

    def forget(self) -> None:
        """Never repeat what has been sent so far."""
        self._release(self._sent)
        self._flying.clear()
        self.fruitless = 0

    def abandon(self, offset: int) -> None:
        """Never repeat what lies before ``offset``."""
        self._release(min(offset, self._sent))

    def _release(self, offset: int) -> None:
        if offset > self.base:
            del self._buffer[: offset - self.base]
            self.base = offset


class Piece(NamedTuple):
    """Bytes in order, and what comes just before them."""

    data: bytes
    new_stream: bool = False
    lost: int = 0


class Reassembler:
    """Puts one user's packets in order. It skips only what the sender will not repeat."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        """Become a receiver that has heard nothing."""
        self._start(-1)

    def _start(self, stream: int) -> None:
        self.stream = stream
        self.delivered = 0
        self.lost = 0
        self._size: int | None = None
        self._held: dict[int, bytes] = {}

    @property
    def ended(self) -> bool:
        return self.delivered == self._size

    @property
    def whole(self) -> bool:
        return self.ended and not self.lost

    def close(self) -> None:
        """The receiver stops, perhaps to go on later."""

    def take(self, frame: int, packet: Packet | None) -> list[Piece]:
        return self.add(packet) if packet else []

    def add(self, packet: Packet) -> list[Piece]:
        pieces = []
        if packet.stream != self.stream:
            self._start(packet.stream)
            pieces.append(Piece(b"", new_stream=True))
        self._hold(packet.offset, packet.data, packet.end, packet.base)
        # A refused stretch is not acknowledged, so it comes again, at last at a packet's head.
        with contextlib.suppress(ValueError):
            for stretch in packet.more:
                self._hold(*stretch, packet.base)
        pieces.extend(
            self._drain(packet.base if self._size is None else min(packet.base, self._size))
        )
        return pieces

    def _hold(self, offset: int, data: bytes, end: bool, base: int) -> None:
        if data and self._size is not None and offset + len(data) > self._size:
            raise ValueError("it has bytes beyond the end of its stream")
        if offset > max(self.delivered, base) and (
            len(self._held) >= _MAX_HELD_PACKETS
            or sum(map(len, self._held.values())) + len(data) > MAX_HELD
        ):
            raise ValueError("too much is waiting behind a gap in its stream")
        if end and offset + len(data) >= self.delivered:
            self._size = offset + len(data)
        if len(data) > len(self._held.get(offset, b"")):
            self._held[offset] = data

    def _drain(self, base: int) -> Iterator[Piece]:
        for offset in sorted(self._held):
            if offset > max(self.delivered, base):
                break
            yield from self._skip_to(offset)
            data = self._held.pop(offset)[self.delivered - offset :]
            self.delivered += len(data)
            yield Piece(data)
        yield from self._skip_to(base)

    def _skip_to(self, offset: int) -> Iterator[Piece]:
        if offset > self.delivered:
            missing, self.delivered = offset - self.delivered, offset
            self.lost += missing
            yield Piece(b"", lost=missing)

    def ack(self, frame: int) -> Ack:
        ranges = [(offset, offset + len(data)) for offset, data in self._held.items()]
        if self._size is not None and not self.ended:
            ranges.append((self._size, self._size + 1))
        spans = tuple(merged(ranges)[:MAX_RANGES])
        return Ack(frame, self.stream, self.delivered + self.ended, spans, self.lost > 0)
