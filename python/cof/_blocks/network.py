# SPDX-License-Identifier: GPL-3.0-or-later
"""Messages and equations between hosts, over ZeroMQ."""

from __future__ import annotations

import gc
import math
import time
import weakref
from collections import deque
from functools import partial
from typing import Any

import numpy as np
import pmt

from .. import _native
from .._core import frames
from .._link import wire
from .._link.sockets import Publisher, Subscriber, endpoint
from . import lifetimes
from .base import WORK_DONE, Buffers, PythonBlock
from .frame_sink import RELAY
from .listener import Listener
from .messages import EQUATION, from_arrays, to_arrays
from .wiring import Mistake, Part, register

PORTS = wire.KINDS[:-1]
_MAX_WAITING = 512
_WAKE = pmt.intern("wake")


_ANSWER_SECONDS = 5
_holders: weakref.WeakValueDictionary[str, network_sink] = weakref.WeakValueDictionary()


class network_sink(PythonBlock):
    """Publishes ``feedback``, ``assignment``, ``ack`` and ``report`` messages to other hosts.

    With ``equations``, it also takes a relay's output. ``address`` is where it listens: a
    port alone is on loopback, and ``0.0.0.0:PORT`` is open to every network.
    """

    _COUNTERS = ("records", "bad_messages")

    def __init__(
        self, frame: frames.FrameFormat, address: str | int = 5550, equations: bool = False
    ) -> None:
        self._format, self._address = frames.checked(frame), address
        self._bind()
        super().__init__("cof_network_sink", [np.uint16] if equations else [], [])
        register(self, Part("network sink", frame))
        for port in PORTS:
            self._listen(port, partial(self._take, port))
        self._reset()

    def _reset(self) -> None:
        self._reader = _native.FrameReader(self._format.native, 0, RELAY)
        self._tag = pmt.PMT_NIL

    def _bind(self) -> None:
        """A notebook's earlier flowgraph may still exist, so one that has stopped gives way."""
        lifetimes.release_unused()
        gc.collect()
        holder = _holders.get(endpoint(self._address))
        if holder and holder.gone_at < math.inf:
            holder.socket.close()
        self.socket: Publisher = Publisher(self._address)
        _holders[self.socket.address] = self

    def start(self) -> bool:
        try:
            if not self.socket.close.alive:
                self._bind()
        except ValueError as error:
            self._fail(Mistake(str(error)))
        return super().start()

    def _send(self, kind: str, fields: dict[str, np.ndarray]) -> None:
        self.socket.send(wire.pack(kind, fields))
        self._counts["records"] += 1

    def _take(self, kind: str, message: Any) -> None:
        self._send(kind, to_arrays(message))

    def _step(self, inputs: Buffers, outputs: Buffers) -> int:
        if not len(inputs[0]):
            return WORK_DONE if self._ended(0) else self._sleep()
        for tag in self.get_tags_in_window(0, 0, 1, EQUATION):
            self._tag = tag.value
        for item in self._reader.read(self.gateway, inputs[0], 1):
            fields, self._tag = to_arrays(self._tag), pmt.PMT_NIL
            fields.pop("channel", None)  # which is large, and of no use to a destination
            fields.pop("alpha", None)
            self._send("equation", fields | {"digits": item.digits})
        return 0


class network_source(Listener):
    """Gives out what the :class:`network_sink` at ``address`` publishes. Either may start first."""

    _COUNTERS = ("records", "bad_messages", "peer_losses")

    def __init__(
        self, frame: frames.FrameFormat, address: str | int = 5550, equations: bool = False
    ) -> None:
        # The largest record is an equation with a resource block for each codeword and 8 users.
        self.socket = Subscriber(address, (1 << 20) + 40 * frames.checked(frame).length)
        super().__init__("cof_network_source", [], [np.uint16] if equations else [])
        self._format, self._equations = frame, equations
        self._outlets = {port: self._outlet(port) for port in PORTS}
        self._arrived: deque[bytes] = deque()
        self._listen("wake", lambda message: None if equations else self._unpack())
        self._reset()

    def _reset(self) -> None:
        self._digits = np.empty(0, np.uint16)

    def _receive(self) -> None:
        """A thread waits on the socket and wakes the block, which would otherwise sleep on."""
        deadline = time.monotonic() + _ANSWER_SECONDS
        self.socket.connect()
        while not self._stopping.is_set():
            if time.monotonic() > deadline:
                deadline = math.inf
                if not (self.socket.is_connected or self._counts["records"]):
                    self._log.warn(
                        f"{self.socket.address} does not answer; check that its node runs, and "
                        "listens there (--listen 0.0.0.0:PORT for other hosts). Still trying"
                    )
            try:
                if (data := self.socket.receive(0.05)) and len(self._arrived) > _MAX_WAITING:
                    self._warn("dropped_records", "records come faster than they are taken")
                elif data:
                    self._arrived.append(data)
            except ConnectionError as error:
                self._warn("peer_losses", f"{error}; connecting again")
            if self._arrived and not self.nmsgs(_WAKE):
                self._post(_WAKE, pmt.PMT_NIL)
        self.socket.disconnect()

    def _take(self, kind: str, fields: dict[str, np.ndarray]) -> None:
        digits = fields.pop("digits", np.empty(0))
        if kind != "equation":
            self._outlets[kind](from_arrays(fields))
        elif (
            digits.dtype != np.uint16
            or digits.size != self._format.length
            or digits.max() >= frames.digit_size(self._format, _native.max_level)
        ):
            raise ValueError("its digits do not fit this link's frames")
        elif self._equations:
            self.add_item_tag(0, self.nitems_written(0), EQUATION, from_arrays(fields))
            self._digits = digits
        self._counts["records"] += 1

    def _unpack(self) -> None:
        """Until there are digits to give out, or nothing is left."""
        while self._arrived and not self._digits.size:
            try:
                self._take(*wire.unpack(self._arrived.popleft()))
            except ValueError as error:
                self._warn("bad_messages", f"ignored something from the network: {error}")

    def _step(self, inputs: Buffers, outputs: Buffers) -> int:
        self._unpack()
        count = min(len(outputs[0]), self._digits.size)
        outputs[0][:count], self._digits = self._digits[:count], self._digits[count:]
        return count
