# SPDX-License-Identifier: GPL-3.0-or-later
"""A user that follows the beacon, and an end of the two-way relay on the air."""

from __future__ import annotations

import math
import time
from collections import deque
from typing import Any

import numpy as np
import pmt

from .. import _checks, _native
from .._core import frames
from .._files.output import check_distinct
from .._files.paths import PathLike
from .._link.exchange import Exchange, PduFeed, PduSplitter
from .._link.files import FileDrop, FileFeed
from .._link.ordering import FRAME_NUMBERS, frames_ahead
from .._link.packets import packet_codec
from .._link.receiver import Receiver
from .bursts import AMPLITUDE, LEAD
from .station import Station

# The other end may still lack our last ack.
_LINGER = 1.5
# An end's own frame must outlast the longest leads of both radios.
_KEPT_SECONDS = 5
_RECEIVED = pmt.intern("received")


class beacon_end(Station):
    """A user that takes its time and frequency from a :class:`beacon_relay`, and is silent without.

    On a two-way frame, PDUs on ``send`` come out of the other end's ``received``, whole and in
    order. Or it sends a ``file``, and saves the other end's as ``out``; :meth:`wait` returns
    when both have arrived. With a ``pattern`` seed it sends the test pattern instead.
    """

    _station: _native.EndStation
    _COUNTERS = (*Station._COUNTERS, "packets", "bytes_received", "locks", "lock_losses")

    def __init__(
        self,
        frame: frames.FrameFormat,
        user: int = 0,
        sample_rate: float = 1e6,
        frequency: float = 915e6,
        file: PathLike | None = None,
        out: PathLike | None = None,
        pattern: int | None = None,
        amplitude: float = AMPLITUDE,
        lead: float = LEAD,
    ) -> None:
        self._user = frames.user_index(frame, user)
        self._pattern = _checks.pattern(pattern)
        if pattern is None and not frame.two_way:
            raise ValueError("frame must be made with two_way=True, unless the end sends a pattern")
        super().__init__("cof_beacon_end", frame, sample_rate, frequency, amplitude, lead)
        self._codec = packet_codec(frame)
        self._feed: FileFeed | PduFeed = FileFeed(file) if file else PduFeed()
        self._drop, self._splitter = FileDrop(out) if out else None, PduSplitter()
        if isinstance(self._feed, FileFeed) and self._drop:
            check_distinct([self._drop.path], [self._feed.path])
        self._pdus: deque[bytes] = deque()
        self._exchange = Exchange(self._feed, self._codec.capacity, self._drop)
        self._receiver = Receiver(frame, {1 - self._user: self._exchange}, self._counts, self._warn)
        self._peer_was_busy = 0.0
        self._deliver = self._outlet("received")
        self._listen("send", self._take_pdu, lasting=True)
        self._reset()

    def _reset(self) -> None:
        super()._reset()
        self._station = _native.EndStation(self._cycle, self._user)
        self._exchange.outbox.sender.repeat_all()
        self._last: int | None = None
        self._sent: dict[int, np.ndarray] = {}

    def counters(self) -> dict[str, int]:
        """Totals since construction, by name."""
        outbox = self._exchange.outbox
        return super().counters() | {
            "beacons": self._station.beacons,
            "repeats": outbox.sender.repeats,
            "restarts": outbox.restarts,
            "crc_errors": self._counts["crc_errors"] + self._counts["unsolvable"],
        }

    def status(self) -> dict[str, Any]:
        """Whether it is ``locked``, sends ``together`` with the others, and feedback would be
        ``stale``; and the relay's ``carrier_offset`` in Hz."""
        latest = self._station.latest
        return {
            "locked": self._station.locked,
            "together": latest.together,
            "stale": latest.stale,
            "carrier_offset": self._station.frequency * self._rate / (2 * math.pi),
        }

    def complete(self) -> bool:
        """Whether the ``file`` is acknowledged, and ``out`` is whole, as far as they were given."""
        sent = isinstance(self._feed, PduFeed) or self._exchange.outbox.complete
        return sent and (self._drop is None or self._drop.whole)

    def _is_done(self) -> bool:
        has_job = self._drop is not None or isinstance(self._feed, FileFeed)
        return has_job and self.complete() and time.monotonic() > self._peer_was_busy + _LINGER

    def _close(self) -> None:
        super()._close()
        self._exchange.incoming.close()

    def _take_pdu(self, message: Any) -> None:
        if not (pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message))):
            raise ValueError("it is not a PDU of bytes")
        if not isinstance(self._feed, PduFeed):
            raise ValueError("this end sends a file")
        try:
            self._feed.put(bytes(pmt.u8vector_elements(pmt.cdr(message))))
        except BufferError as error:
            self._warn("dropped_pdus", f"dropped a PDU: {error}")

    def _take(self, equation: _native.EquationFrame) -> None:
        other, core = 1 - self._user, self._format._core
        if self._pattern is not None or not self._station.latest.senders >> other & 1:
            return
        known = [equation]
        if (own := self._sent.get(equation.frame)) is not None:
            known.append(_native.EquationFrame(core, equation.frame, self._user, own))
        pieces = self._receiver.take(equation.frame, known).get(other)
        if pieces is None:
            return
        self._counts["bytes_received"] += sum(len(piece.data) for piece in pieces)
        if self._drop and not self._exchange.peer_finished:
            self._peer_was_busy = time.monotonic()
        for piece in () if self._drop else pieces:
            self._pdus.extend(self._splitter.take(piece))
        self._hand_on()

    def _hand_on(self) -> None:
        """While the consumer is behind, PDUs wait here, and the other end is not acknowledged."""
        while self._pdus and _native.has_room(self.gateway, _RECEIVED):
            pdu = self._pdus.popleft()
            self._deliver(pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(pdu), list(pdu))))
        self._exchange.accepting = not self._pdus

    def _digits(self, number: int) -> np.ndarray:
        if self._pattern is not None:
            return _native.test_pattern(self._format._core, self._pattern, self._user, number, 1, 0)
        digits = self._sent[number] = self._codec.encode(
            self._user, number, self._exchange.outgoing(number)
        )
        if len(self._sent) > 16 + _KEPT_SECONDS * self._rate / self._cycle.length:
            del self._sent[next(iter(self._sent))]
        return digits

    def _plan(self, earliest: float, latest: float) -> None:
        self._hand_on()
        if not self._station.locked:
            if self._last is not None:
                self._warn("lock_losses", "lost the beacon, so going silent")
                self._exchange.outbox.sender.repeat_all()
                self._send_status(pmt.to_pmt(self.status()))
            self._last = None
            return
        if self._station.latest.together and "beacons_to_join" not in self._counts:
            self._counts["beacons_to_join"] = self._station.beacons
        first, end = self._station.frame_after(earliest), self._station.frame_after(latest)
        if self._last is None:
            self._counts["locks"] += 1
        elif frames_ahead(self._last, first) >= 0:
            first = self._last + 1
        self._last = first - 1
        for self._last in range(first, first + frames_ahead(end, first)):
            number = self._last % FRAME_NUMBERS
            if self._station.may_send(number):
                self._send(*self._station.transmit(number, self._digits(number)))
            self._send_status(pmt.to_pmt(self.status()))
