# SPDX-License-Identifier: GPL-3.0-or-later
"""What the relay forwards of each uplink frame, and its fragments.

A record has a kind (1 byte), a frame number (4 bytes) and a body. The body of an ``EQUATION`` is
laid out in lib/link/relay_messages.cc. That of ``PACKETS`` has two lengths (3 bytes each), and
then the XOR of both packets.

A beacon's payload is scrambled, and holds fragments of records. A fragment has a kind (1 byte),
the record's number (1 byte), an offset (3 bytes), a length (3 bytes) and its data.
"""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

EQUATION, PACKETS = 1, 2
_RECORD_HEADER, _FRAGMENT_HEADER = 5, 8
_PART, _LAST = 1, 2
_MOST_WAITING, _MOST_REPEATS = 8, 3
_LONGEST_RECORD = 1 << 22


def _bytes(value: int, size: int) -> bytes:
    return value.to_bytes(size, "little")


def _number(data: bytes) -> int:
    return int.from_bytes(data, "little")


class Record(NamedTuple):
    kind: int
    frame: int
    body: bytes


def xor_packets(first: bytes, second: bytes) -> bytes:
    """The body of a record of packets, of which one may be empty."""
    mixed = _bytes(_number(first) ^ _number(second), max(len(first), len(second)))
    return _bytes(len(first), 3) + _bytes(len(second), 3) + mixed


def packet_sizes(body: bytes) -> tuple[int, int]:
    return _number(body[:3]), _number(body[3:6])


def other_packet(body: bytes, user: int, own: bytes) -> bytes | None:
    """The packet of ``user``. None if there is none, or if the other one is not our ``own``."""
    sizes, mixed = packet_sizes(body), body[6:]
    own = own if sizes[1 - user] else b""
    if not sizes[user] or len(mixed) != max(sizes) or len(own) != sizes[1 - user]:
        return None
    return _bytes(_number(mixed) ^ _number(own), len(mixed))[: sizes[user]]


class Waiting(NamedTuple):
    destinations: int
    data: bytes
    tries: int = 0


class RecordQueue:
    """Records on their way down, in order. One that does not fit a burst goes on in the next."""

    def __init__(self) -> None:
        self.waiting: deque[Waiting] = deque()
        self.in_last_burst: list[Waiting] = []
        self._sent = self._number = 0  # of the first

    def put(self, destinations: int, record: Record) -> None:
        """When too many wait, the oldest goes. One that is begun stays, or none might arrive."""
        if len(self.waiting) >= _MOST_WAITING:
            del self.waiting[1 if self._sent else 0]
        data = bytes([record.kind]) + _bytes(record.frame, 4) + record.body
        self.waiting.append(Waiting(destinations, data))

    def drop_first(self) -> None:
        self.waiting.popleft()
        self._sent, self._number = 0, (self._number + 1) % 256

    def repeat(self, records: list[Waiting], end: int) -> None:
        """That end has lost these. If the other has too, one repeat serves both."""
        for record in records:
            if not record.destinations & end or record.tries >= _MOST_REPEATS:
                continue
            again = record._replace(destinations=end, tries=record.tries + 1)
            for other in list(self.waiting)[bool(self._sent) :]:
                if other.data is record.data:
                    self.waiting.remove(other)
                    again = again._replace(destinations=end | other.destinations)
            self.waiting.append(again)

    def repeat_last_burst(self) -> None:
        """No end has heard it. Each record that had a part in it goes again, from its start."""
        if self._sent:
            if not self.in_last_burst:
                return
            self.drop_first()
        for record in reversed(self.in_last_burst):
            if record.tries < _MOST_REPEATS:
                self.waiting.appendleft(record._replace(tries=record.tries + 1))
        self.in_last_burst = []

    def backlog(self, count: int | None = None) -> int:
        """The bytes that would carry the first ``count`` of them, or all."""
        sizes = [len(record.data) + _FRAGMENT_HEADER for record in self.waiting][:count]
        return sum(sizes) - self._sent if sizes else 0

    def fill(self, capacity: int, count: int | None = None) -> bytes:
        """The bytes of one burst, from the first ``count`` records."""
        data, self.in_last_burst = b"", []
        for record in list(self.waiting)[:count]:
            if (room := capacity - len(data) - _FRAGMENT_HEADER) <= 0:
                break
            part = record.data[self._sent : self._sent + room]
            is_last = self._sent + len(part) == len(record.data)
            data += bytes([_LAST if is_last else _PART, self._number])
            data += _bytes(self._sent, 3) + _bytes(len(part), 3) + part
            self._sent += len(part)
            self.in_last_burst.append(record)
            if is_last:
                self.drop_first()
        return data.ljust(capacity, b"\0")


class RecordReader:
    def __init__(self) -> None:
        self._partial = b""
        self._number: int | None = None

    def read(self, data: bytes) -> Iterator[Record]:
        """The records that a burst's bytes complete."""
        while len(data) > _FRAGMENT_HEADER and data[0] in (_PART, _LAST):
            kind, number, offset, count = data[0], data[1], _number(data[2:5]), _number(data[5:8])
            part, data = data[_FRAGMENT_HEADER:][:count], data[_FRAGMENT_HEADER + count :]
            if offset == 0:
                self._partial, self._number = b"", number
            follows = number == self._number and offset == len(self._partial)
            if not follows or len(part) < count or offset > _LONGEST_RECORD:
                self._number = None
                continue
            whole = self._partial = self._partial + part
            if kind == _LAST and len(whole) >= _RECORD_HEADER:
                self._number = None
                yield Record(whole[0], _number(whole[1:_RECORD_HEADER]), whole[_RECORD_HEADER:])
