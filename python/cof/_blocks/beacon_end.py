# SPDX-License-Identifier: GPL-3.0-or-later
"""A user that follows the beacon, and an end of the two-way relay on the air."""

from typing import Any

import pmt

from .. import _checks, _native
from .._core import frames
from .._files.output import check_distinct
from .._files.paths import PathLike
from .._link.files import FileDrop, FileFeed
from .._nodes.end import EndNode
from .._nodes.link import Link
from .._nodes.node import AMPLITUDE
from .._nodes.traffic import PduTraffic
from .base import WORK_DONE, Buffers
from .bursts import LEAD
from .messages import bytes_of, pdu_of
from .node_block import NodeBlock
from .wiring import Wiring

# The other end may still lack our last ack, for so many seconds after it was last seen to.
_LINGER = 1.5
_RECEIVED = pmt.intern("received")


class beacon_end(NodeBlock):
    """A user that takes its time and frequency from a :class:`beacon_relay`, and is silent without.

    It has one complex input, and one output of timed bursts. On a two-way frame, PDUs on ``send``
    come out of the other end's ``received``, whole and in order. Or it sends a ``file``, and saves
    the other end's as ``out``; :meth:`wait` returns when both have arrived. With a ``pattern`` seed
    it sends the test pattern instead. With ``datagrams``, for IP, a PDU that has waited too long is
    dropped. ``user`` counts from 0, and the other arguments are :class:`beacon_relay`'s.
    """

    node: EndNode
    _COUNTERS = (
        *NodeBlock._COUNTERS,
        *("packets", "bytes_received", "locks", "lock_losses", "beacons", "repeats"),
        "downlink_errors",
    )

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
        node = EndNode(Link(frame, sample_rate, frequency), user, _checks.pattern(pattern))
        super().__init__("cof_beacon_end", node, 1, amplitude, lead, radio)
        self._file = FileFeed(file) if file else None
        self._out = FileDrop(out) if out else None
        if self._file and self._out:
            check_distinct([self._out.path], [self._file.path])
        self._are_datagrams = bool(datagrams)
        cycle = node.link.period / self._rate
        self._traffic = PduTraffic(self._file, self._out, datagrams, cycle)
        node.carry(self._traffic)
        self._deliver = self._outlet("received")
        self._listen("send", self._take_pdu, lasting=True)

    def _reset(self) -> None:
        """A new run sends the file as it is now, and awaits a new one."""
        super()._reset()
        if self.is_unlocked:
            return
        self.failure = None
        if self._file:
            self.node.exchange.outbox.resume(new_run=True)
        if self._out:
            self._out.forget()

    def _step(self, inputs: Buffers, outputs: Buffers) -> int:
        return WORK_DONE if self.failure else super()._step(inputs, outputs)

    def _survey(self, around: Wiring) -> None:
        super()._survey(around)
        if self._has_listeners("received"):
            self.node.exchange.takes_streams = True

    def counters(self) -> dict[str, int]:
        """Totals since construction, by name."""
        return super().counters() | {
            "restarts": self.node.exchange.outbox.restarts,
            "crc_errors": self._counts["crc_errors"] + self._counts["unsolvable"],
            "dropped_pdus": self._counts["dropped_pdus"]
            + getattr(self._traffic.pdus, "dropped", 0),
        }

    def status(self) -> dict[str, Any]:
        """Whether it is ``locked``, sends ``together`` with the others, and feedback would be
        ``stale``; the relay's ``carrier_offset`` in Hz, and the ``bytes_received`` so far."""
        return self.node.status()

    def complete(self) -> bool:
        """Whether the ``file`` is acknowledged, and ``out`` is whole, as far as they were given."""
        is_sent = self._file is None or self.node.exchange.outbox.complete
        return not self.failure and is_sent and (self._out is None or self._out.whole)

    def is_done(self) -> bool:
        is_quiet = self._traffic.seconds > self._traffic.peer_busy_at + _LINGER
        return bool(self._file or self._out) and self.complete() and is_quiet

    def _close(self) -> None:
        super()._close()
        self.node.exchange.incoming.close()

    def _take_pdu(self, message: Any) -> None:
        if not (pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message))):
            raise ValueError("it is not a PDU of bytes")
        if self._file:
            raise ValueError("this end sends a file")
        if self.failure:
            self._counts["dropped_pdus"] += 1
            return
        try:
            if pmt.length(pmt.cdr(message)):
                self._traffic.pdus.put(bytes_of(message))
        except (BufferError, ValueError) as error:
            self._warn("dropped_pdus", f"cannot take a PDU: {error}")
            if not self._are_datagrams:
                self._fail(OSError("a stream may lose no PDU, so the run ends; see datagrams"))

    def _after_samples(self, has_news: bool) -> None:
        """While the consumer is behind, PDUs wait here, and the other end is not acknowledged."""
        super()._after_samples(has_news)
        received = self._traffic.received
        while received and _native.has_room(self.gateway, _RECEIVED):
            self._deliver(pdu_of(received.popleft()))
        self._traffic.is_accepting = not received
