# SPDX-License-Identifier: GPL-3.0-or-later
"""A user that follows the beacon, and an end of the two-way relay on the air."""

from __future__ import annotations

import math
import time
from collections import deque
from functools import partial
from typing import Any

import numpy as np
import pmt

from .. import _checks, _native
from .._core import frames
from .._files.output import check_distinct
from .._files.paths import PathLike
from .._link.datagrams import DatagramFeed
from .._link.exchange import Exchange, PduFeed, PduSplitter
from .._link.files import FileDrop, FileFeed
from .._link.packets import OVERHEAD, largest_capacity, loaded_bytes, loaded_packet, packet_codec
from .._link.receiver import Receiver
from .._link.arq import Piece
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

    With ``datagrams``, for IP, a PDU that has waited too long is dropped. ``lead`` is in seconds,
    or ``auto``. ``radio`` is the UHD sink, or a function that returns it.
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
        lead: float | str = LEAD,
        radio: Any = None,
        datagrams: bool = False,
    ) -> None:
        self._user = frames.user_index(frame, user)
        self._pattern = _checks.pattern(pattern)
        if pattern is None and not frame.two_way:
            raise ValueError("frame must be made with two_way=True, unless the end sends a pattern")
        super().__init__("cof_beacon_end", frame, sample_rate, frequency, amplitude, lead, radio, 1)
        self._feed: FileFeed | PduFeed | DatagramFeed = (
            FileFeed(file) if file else DatagramFeed() if datagrams else PduFeed()
        )
        self._drop, self._splitter = FileDrop(out) if out else None, PduSplitter()
        if isinstance(self._feed, FileFeed) and self._drop:
            check_distinct([self._drop.path], [self._feed.path])
        self._pdus: deque[bytes] = deque()
        self._exchange = Exchange(self._feed, largest_capacity(frame), self._drop)
        self._receiver = Receiver(frame, {1 - self._user: self._exchange}, self._counts, self._warn)
        self._peer_was_busy = 0.0
        self._deliver = self._outlet("received")
        self._listen("send", self._take_pdu, lasting=True)
        self._reset()

    def _reset(self) -> None:
        super()._reset()
        kind = _native.LoadedEnd if self._format._bit_loaded else _native.FixedEnd
        self._station = kind(self._cycle, self._user)
        self._exchange.outbox.sender.retransmit_all()
        self._was_locked = False
        self._sent: dict[int, np.ndarray] = {}

    def counters(self) -> dict[str, int]:
        """Totals since construction, by name."""
        outbox = self._exchange.outbox
        return super().counters() | {
            "beacons": self._station.beacons,
            "repeats": outbox.sender.retransmissions,
            "restarts": outbox.restarts,
            "crc_errors": self._counts["crc_errors"] + self._counts["unsolvable"],
            "downlink_errors": getattr(self._station, "downlink_errors", 0),
            "dropped_pdus": self._counts["dropped_pdus"] + getattr(self._feed, "dropped", 0),
        }

    def status(self) -> dict[str, Any]:
        """Whether it is ``locked``, sends ``together`` with the others, and feedback would be
        ``stale``; the relay's ``carrier_offset`` in Hz, and the ``bytes_received`` so far."""
        latest = self._station.latest
        return {
            "locked": self._station.locked,
            "together": latest.together,
            "stale": latest.stale,
            "carrier_offset": self._station.frequency * self._rate / (2 * math.pi),
            "bytes_received": self._counts["bytes_received"],
        }

    def complete(self) -> bool:
        """Whether the ``file`` is acknowledged, and ``out`` is whole, as far as they were given."""
        sent = not isinstance(self._feed, FileFeed) or self._exchange.outbox.complete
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
        if isinstance(self._feed, FileFeed):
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
        self._accept(self._receiver.take(equation.frame, known).get(other))

    def _accept(self, pieces: list[Piece] | None) -> None:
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

    def _burst(self, number: int) -> tuple[int, np.ndarray]:
        station, user, seed = self._station, self._user, self._pattern
        if isinstance(station, _native.LoadedEnd):
            if seed is not None or not (size := station.capacity(number)):
                return station.transmit(
                    number, _native.test_bytes(seed or 0, user, number, station.capacity(number))
                )
            packet = self._exchange.outgoing(number, size - OVERHEAD)
            return station.transmit(number, loaded_bytes(user, number, packet, size))
        assert isinstance(station, _native.FixedEnd)
        if seed is not None:
            return station.transmit(
                number,
                _native.test_pattern(self._format._core, seed, user, number, 1, _native.Loading(0)),
            )
        self._sent[number] = packet_codec(self._format).encode(
            user, number, self._exchange.outgoing(number)
        )
        if len(self._sent) > 16 + _KEPT_SECONDS * self._rate / self._cycle.length:
            del self._sent[next(iter(self._sent))]
        return station.transmit(number, self._sent[number])

    def _plan(self) -> None:
        station, other = self._station, 1 - self._user
        # The burst that is due comes first: it has a deadline, and what has arrived has none.
        while (number := station.due(self._lead)) is not None:
            self._send(*self._burst(number))
            if station.latest.together and "beacons_to_join" not in self._counts:
                self._counts["beacons_to_join"] = station.beacons
            if self._has_listeners("status"):
                self._send_status(pmt.to_pmt(self.status()))
        for number, data in (
            station.take_deliveries() if isinstance(station, _native.LoadedEnd) else ()
        ):
            self._counts["frames"] += 1
            if self._pattern is None:
                self._accept(
                    self._receiver.deliver(
                        number, {other: partial(loaded_packet, other, number, data)}
                    ).get(other)
                )
        self._hand_on()
        if station.locked == self._was_locked:
            return
        self._was_locked = station.locked
        self._counts["locks"] += station.locked
        if not station.locked:
            self._warn("lock_losses", "lost the beacon, so going silent")
            self._exchange.outbox.sender.retransmit_all()
            self._send_status(pmt.to_pmt(self.status()))
