# SPDX-License-Identifier: GPL-3.0-or-later
"""What an end sends, and what becomes of the bytes that it receives."""

import hashlib
import math
import struct
from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np

from .._core.statistics import Run
from .._link.arq import Piece, Reassembler, Sender
from .._link.datagrams import DatagramFeed
from .._link.exchange import PDU_MARK, PduFeed, PduSplitter
from .._link.files import FileDrop, FileFeed
from .._link.outbox import Feed

_PING = struct.Struct("<?d75s")  # whether it is an answer, when it was sent, and 84 bytes in all
# In seconds, and no multiple of a usual cycle, so that pings meet every part of one.
_PING_INTERVAL = 0.1037


class Traffic:
    feed: Feed
    incoming: Reassembler | None = None
    takes_streams = True
    """Otherwise it has no use for anything but a file, which needs ``incoming``."""
    opening = b""
    """How a stream that is no file begins."""
    is_accepting = True
    """Otherwise the other end's data is not acknowledged, and so comes again."""
    seconds = 0.0

    def tick(self, seconds: float) -> None:
        """Tells the node's time."""
        self.seconds = seconds

    def take(self, pieces: list[Piece], peer_finished: bool) -> None:
        """Takes what one packet has put in order."""
        raise NotImplementedError


class StreamTraffic(Traffic):
    """Knows the place of each byte in the other end's stream."""

    _offset = 0

    def take(self, pieces: list[Piece], peer_finished: bool) -> None:
        for data, is_new_stream, lost in pieces:
            start = lost + (0 if is_new_stream else self._offset)
            self._take_stretch(start, data)
            self._offset = start + len(data)

    def _take_stretch(self, start: int, data: bytes) -> None:
        raise NotImplementedError


class PduTraffic(Traffic):
    """Sends a file or PDUs, and saves a file or gathers PDUs in ``received``."""

    opening = PDU_MARK

    def __init__(
        self,
        file: FileFeed | None = None,
        out: FileDrop | None = None,
        datagrams: bool = False,
        cycle_seconds: float = 0.0,
    ) -> None:
        self.pdus: DatagramFeed | PduFeed = (
            DatagramFeed(lambda: self.seconds, cycle_seconds) if datagrams else PduFeed()
        )
        self.feed = self.pdus if file is None else file
        self.incoming = out
        self.takes_streams = file is None
        self.received: deque[bytes] = deque()
        self.peer_busy_at = 0.0
        """When the other end last lacked our ack of its file."""
        self._splitter = PduSplitter()

    def take(self, pieces: list[Piece], peer_finished: bool) -> None:
        if not self.incoming:
            self.received.extend(pdu for piece in pieces for pdu in self._splitter.take(piece))
        elif not peer_finished:
            self.peer_busy_at = self.seconds


class Comparison:
    """Counts the bytes that arrive within so many ``seconds``, against what was sent."""

    def __init__(self, seconds: float) -> None:
        self.right_bytes = self.wrong_bytes = 0
        self.round_trips: list[float] = []
        self._seconds = seconds
        self.each_second = [0] * math.ceil(seconds)

    def add(self, seconds: float, arrived: bytes, sent: bytes) -> None:
        expected = np.frombuffer(sent.ljust(len(arrived))[: len(arrived)], np.uint8)
        wrong = int(np.count_nonzero(np.frombuffer(arrived, np.uint8) != expected))
        self.wrong_bytes += wrong
        if seconds <= self._seconds:
            self.right_bytes += len(arrived) - wrong
            self.each_second[max(math.ceil(seconds) - 1, 0)] += len(arrived) - wrong


def run_of(feedback_age: float, airtime: Mapping[str, int], ends: Sequence[Comparison]) -> Run:
    """What the relay has measured, and what has arrived at all ends together."""
    right, wrong = sum(end.right_bytes for end in ends), sum(end.wrong_bytes for end in ends)
    each_second = list(map(sum, zip(*(end.each_second for end in ends))))
    return Run(right, wrong, feedback_age, dict(airtime), ends[0].round_trips, each_second)


class EndlessFeed:
    """A stream without an end, of which any stretch can be made again."""

    rewinds = True

    def read(self, offset: int, count: int) -> bytes:
        raise NotImplementedError

    def unread(self, sender: Sender) -> float:
        return math.inf

    def fill(self, sender: Sender) -> int:
        data = self.read(sender.written, sender.room)
        sender.write(data)
        return len(data)


class RandomStream(EndlessFeed):
    def __init__(self, seed: int, user: int) -> None:
        self._bits, self._place = np.random.PCG64([seed, user]), 0

    def read(self, offset: int, count: int) -> bytes:
        words = self._bits.advance(offset // 8 - self._place).random_raw(count // 8 + 2)
        self._place = offset // 8 + len(words)
        return words.astype("<u8").tobytes()[offset % 8 :][:count]


class BulkTraffic(StreamTraffic):
    """Different random bytes each way, at full load."""

    def __init__(self, seed: int, user: int, comparison: Comparison) -> None:
        self.feed, self._theirs = RandomStream(seed, user), RandomStream(seed, 1 - user)
        self._comparison = comparison

    def _take_stretch(self, start: int, data: bytes) -> None:
        self._comparison.add(self.seconds, data, self._theirs.read(start, len(data)))


class PingTraffic(PduTraffic):
    """The first end sends small datagrams on an idle link, and the second answers them."""

    def __init__(self, seed: int, user: int, comparison: Comparison) -> None:
        super().__init__(datagrams=True)
        self._seed, self._comparison = seed, comparison
        self._next_ping = math.inf if user else 0.0

    def _datagram(self, is_answer: bool, sent_at: float) -> bytes:
        filling = hashlib.shake_128(repr((self._seed, sent_at)).encode()).digest(_PING.size)
        return _PING.pack(is_answer, sent_at, filling)

    def tick(self, seconds: float) -> None:
        super().tick(seconds)
        if seconds >= self._next_ping:
            self._next_ping = seconds + _PING_INTERVAL
            self.pdus.put(self._datagram(False, seconds))

    def take(self, pieces: list[Piece], peer_finished: bool) -> None:
        super().take(pieces, peer_finished)
        while self.received:
            datagram = self.received.popleft()
            is_answer, sent_at, _ = _PING.unpack_from(datagram.ljust(_PING.size))
            self._comparison.add(self.seconds, datagram, self._datagram(is_answer, sent_at))
            if is_answer:
                self._comparison.round_trips.append(self.seconds - sent_at)
            else:
                self.pdus.put(self._datagram(True, sent_at))


TRAFFIC = {"bulk": BulkTraffic, "ping": PingTraffic}
