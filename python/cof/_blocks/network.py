# SPDX-License-Identifier: GPL-3.0-or-later
"""Messages and equations between hosts, over ZeroMQ."""

from __future__ import annotations

import math
import threading
import time
import weakref
from collections import deque
from functools import partial
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import _native
from .._core import frames
from .._link import wire
from .._link.sockets import Publisher, Subscriber, endpoint
from . import lifetimes
from .base import WORK_DONE, Buffers, PythonBlock
from .frame_sink import RELAY
from .hier import HierBlock
from .messages import from_arrays, to_arrays
from .wiring import Part, register

PORTS = wire.KINDS[:-1]
_MAX_WAITING = 8
_EQUATION, _WAKE = pmt.intern("equation"), pmt.intern("wake")


_ANSWER_SECONDS = 5
_holders: weakref.WeakValueDictionary[str, _Packer] = weakref.WeakValueDictionary()


class _Packer(PythonBlock):
    _COUNTERS = ("records", "bad_messages")

    def __init__(self, frame: frames.FrameFormat, address: str | int, equations: bool) -> None:
        self._address = address
        self._bind()
        super().__init__("cof_network_sink", [np.uint16] * equations, [])
        register(self, Part("network sink", frame))
        self._format = frame
        for port in PORTS:
            self._listen(port, partial(self._take, port))
        self._reset()

    def _reset(self) -> None:
        self._reader = _native.FrameReader(self._format.native, 0, RELAY)

    def _bind(self) -> None:
        """A notebook's earlier flowgraph may still exist, so one that has stopped gives way."""
        lifetimes.release_unused()
        holder = _holders.get(endpoint(self._address))
        if holder and (holder.gone_at < math.inf or not holder.is_in_use()):
            holder._socket.close()
        self._socket: Publisher = Publisher(self._address)
        _holders[self._socket.address] = self

    def start(self) -> bool:
        try:
            if not self._socket.close.alive:
                self._bind()
        except ValueError as error:
            self.failure = error
            self._log.error(str(error))
        return super().start()

    def _send(self, kind: str, fields: dict[str, np.ndarray]) -> None:
        self._socket.send(wire.pack(kind, fields))
        self._counts["records"] += 1

    def _take(self, kind: str, message: Any) -> None:
        self._send(kind, to_arrays(message))

    def _step(self, inputs: Buffers, outputs: Buffers) -> int:
        if not len(inputs[0]):
            return WORK_DONE if self._ended(0) else self._sleep()
        for item in self._reader.read(self.gateway, inputs[0], 1):
            fields = {
                "frame": np.array(item.frame, np.uint64),
                "rate": item.rates,
                "digits": item.digits,
                "level": np.array(max(item.load.levels[:1], default=0)),
                "coefficients": item.coefficients(self._format.users),
            }
            if self._format.has_long_code:
                fields["code_rate"] = np.array(item.load.code_rate)
            if self._format.has_outer_code:
                fields["levels"] = np.array(item.load.levels, np.int32)
                fields["parity"] = np.array(item.load.parity)
            self._send("equation", fields)
        return 0


class _Unpacker(PythonBlock):
    """A thread waits on the socket and wakes the block, which would otherwise sleep on."""

    _COUNTERS = ("records", "bad_messages", "peer_losses")

    def __init__(self, frame: frames.FrameFormat, address: str | int, equations: bool) -> None:
        # The largest record is an equation with a resource block for each codeword and 8 users.
        self._socket = Subscriber(address, (1 << 20) + 40 * frame.length)
        super().__init__("cof_network_source", [], [np.uint16] * equations)
        self._format, self._equations = frame, equations
        self._outlets = {port: self._outlet(port) for port in PORTS}
        self._arrived: deque[bytes] = deque()
        self._listen("wake", lambda message: None if equations else self._unpack())
        self._reset()

    def _reset(self) -> None:
        self._digits = np.empty(0, np.uint16)

    def start(self) -> bool:
        started = super().start()
        self._stopping = threading.Event()
        self._listener = threading.Thread(target=self._receive, daemon=True)
        self._listener.start()
        return started

    def _close(self) -> None:
        self._stopping.set()
        self._listener.join()

    def _receive(self) -> None:
        deadline = time.monotonic() + _ANSWER_SECONDS
        while not self._stopping.wait(0.01 * (len(self._arrived) > _MAX_WAITING)):
            if time.monotonic() > deadline:
                deadline = math.inf
                if not (self._socket.is_connected or self._counts["records"]):
                    self._log.warn(
                        f"{self._socket.address} does not answer; check that its node runs, and "
                        "listens there (--listen 0.0.0.0:PORT for other hosts). Still trying"
                    )
            try:
                if len(self._arrived) <= _MAX_WAITING and (data := self._socket.receive(0.05)):
                    self._arrived.append(data)
            except ConnectionError as error:
                self._warn("peer_losses", f"{error}; connecting again")
            if self._arrived and not self.nmsgs(_WAKE):
                self._post(_WAKE, pmt.PMT_NIL)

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
            self.add_item_tag(0, self.nitems_written(0), _EQUATION, from_arrays(fields))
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


class network_sink(HierBlock):
    """Publishes ``feedback``, ``assignment``, ``ack`` and ``report`` messages to other hosts.

    With ``equations``, it also takes a relay's output. ``address`` is where it listens: a
    port alone is on loopback, and ``0.0.0.0:PORT`` is open to every network.
    """

    def __init__(
        self, frame: frames.FrameFormat, address: str | int = 5550, equations: bool = False
    ) -> None:
        super().__init__("cof_network_sink", [gr.sizeof_short] * bool(equations), [])
        self._packer = _Packer(frames.checked(frame), address, bool(equations))
        if equations:
            self.connect(self, self._packer)
        for port in PORTS:
            self.message_port_register_hier_in(port)
            self.msg_connect(self, port, self._packer, port)
        self._wired()

    def counters(self) -> dict[str, int]:
        """Totals since construction, by name."""
        return self._packer.counters()


class network_source(HierBlock):
    """Gives out what the :class:`network_sink` at ``address`` publishes. Either may start first."""

    def __init__(
        self, frame: frames.FrameFormat, address: str | int = 5550, equations: bool = False
    ) -> None:
        super().__init__("cof_network_source", [], [gr.sizeof_short] * bool(equations))
        self._unpacker = _Unpacker(frames.checked(frame), address, bool(equations))
        self.connect(self._unpacker, *[self] * bool(equations))
        for port in PORTS:
            self.message_port_register_hier_out(port)
            self.msg_connect(self._unpacker, port, self, port)
        self._wired()

    def counters(self) -> dict[str, int]:
        """Totals since construction, by name."""
        return self._unpacker.counters()
