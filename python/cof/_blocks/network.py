# SPDX-License-Identifier: GPL-3.0-or-later
"""Messages and equations between hosts, over gr-zeromq's stream blocks."""

from __future__ import annotations

import re
from collections import deque
from functools import partial
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import _native
from .._core import frames
from .._link import wire
from .base import WORK_CALLED_PRODUCE, WORK_DONE, Buffers, PythonBlock
from .frame_sink import RELAY
from .hier import ports
from .messages import from_arrays, to_arrays

PORTS = wire.KINDS[:-1]
_MAX_QUEUED = 256
_EQUATION = pmt.intern("equation")
# A source that returns nothing is put to sleep, so let the socket do the waiting.
_POLL_MILLISECONDS = 300


def endpoint(address: str | int) -> str:
    """A port alone is on loopback."""
    found = re.fullmatch(r"(?:(?:tcp://)?([\w.*-]+):)?(\d{1,5})", str(address).strip(), re.I)
    if not found or not 0 < int(found[2]) < 65536:
        raise ValueError(f"address must be PORT or HOST:PORT, not {address!r}")
    host = "127.0.0.1" if found[1] in (None, "localhost") else found[1]
    return f"tcp://{host}:{found[2]}"


def _socket(kind: str, address: str | int) -> Any:
    from gnuradio import zeromq

    try:
        return getattr(zeromq, kind)(
            1, 1, endpoint(address), _POLL_MILLISECONDS, False, _MAX_QUEUED
        )
    except RuntimeError as error:
        raise ValueError(f"address {endpoint(address)} cannot be used: {error}") from None


class _Packer(PythonBlock):
    _COUNTERS = ("records", "bad_messages")

    def __init__(self, frame: frames.FrameFormat, equations: bool) -> None:
        super().__init__("cof_network_sink", [np.uint16] * equations, [np.uint8])
        self._format = frame
        self.set_min_output_buffer(0, 8 * frame.length)
        for port in PORTS:
            self._listen(port, partial(self._take, port))
        self._reset()

    def _reset(self) -> None:
        self._reader = _native.FrameReader(self._format._core, 0, RELAY)
        self._queue: deque[bytes] = deque(maxlen=_MAX_QUEUED)

    def _take(self, kind: str, message: Any) -> None:
        self._queue.append(wire.pack(wire.Record(kind, to_arrays(message))))
        self._counts["records"] += 1

    def _step(self, inputs: Buffers, outputs: Buffers) -> int:
        if inputs and len(inputs[0]) and not self._queue:
            for item in self._reader.read(self.gateway, inputs[0], 1):
                fields = {
                    "frame": np.array(item.frame, np.uint64),
                    "rate": item.rates,
                    "digits": item.digits,
                    "level": np.array(item.level),
                    "coefficients": item.coefficients(self._format.users),
                }
                self._queue.append(wire.pack(wire.Record("equation", fields)))
                self._counts["records"] += 1
        elif not self._queue:
            return WORK_DONE if inputs and self._ended(0) else self._sleep()
        count = 0
        while self._queue and count < len(outputs[0]):
            data = self._queue.popleft()
            part = np.frombuffer(data, np.uint8)[: len(outputs[0]) - count]
            outputs[0][count : count + len(part)] = part
            count += len(part)
            if len(part) < len(data):
                self._queue.appendleft(data[len(part) :])
        return count


class _Unpacker(PythonBlock):
    _COUNTERS = ("records", "bad_messages")

    def __init__(self, frame: frames.FrameFormat, equations: bool) -> None:
        super().__init__("cof_network_source", [np.uint8], [np.uint16] * equations)
        self._format = frame
        self._outlets = {port: self._outlet(port) for port in PORTS}
        self._reset()

    def _reset(self) -> None:
        self._unpacker = wire.Unpacker()
        self._digits = np.empty(0, np.uint16)

    def _take(self, record: wire.Record, equations: bool) -> None:
        fields = dict(record.fields)
        digits = fields.pop("digits", np.empty(0))
        if record.kind != "equation":
            self._outlets[record.kind](from_arrays(fields))
        elif (
            digits.dtype != np.uint16
            or digits.size != self._format.length
            or digits.max() >= frames.digit_size(self._format, _native.max_level)
        ):
            raise ValueError("its digits do not fit this link's frames")
        elif equations:
            self.add_item_tag(0, self.nitems_written(0), _EQUATION, from_arrays(fields))
            self._digits = digits
        self._counts["records"] += 1

    def _step(self, inputs: Buffers, outputs: Buffers) -> int:
        while not self._digits.size:
            try:
                if record := self._unpacker.pop():
                    self._take(record, bool(outputs))
                    continue
            except ValueError as error:
                self._warn("bad_messages", f"ignored something from the network: {error}")
                continue
            if not len(inputs[0]):
                return self._sleep()
            self._unpacker.feed(inputs[0].tobytes())
            self.consume(0, len(inputs[0]))
            inputs = [inputs[0][:0]]
        count = min(len(outputs[0]), self._digits.size)
        outputs[0][:count], self._digits = self._digits[:count], self._digits[count:]
        self.produce(0, count)
        return WORK_CALLED_PRODUCE


class network_sink(gr.hier_block2):
    """Publishes ``feedback``, ``assignment``, ``ack`` and ``report`` messages to other hosts.

    With ``equations``, it also takes a relay's output. ``address`` is where it listens: a
    port alone is on loopback, and ``0.0.0.0:PORT`` is open to every network.
    """

    def __init__(
        self, frame: frames.FrameFormat, address: str | int = 5550, equations: bool = False
    ) -> None:
        super().__init__("cof_network_sink", ports(*[gr.sizeof_short] * bool(equations)), ports())
        self._packer = _Packer(frames.checked(frame), bool(equations))
        self.connect(*[self] * bool(equations), self._packer, _socket("pub_sink", address))
        for port in PORTS:
            self.message_port_register_hier_in(port)
            self.msg_connect(self, port, self._packer, port)

    def counters(self) -> dict[str, int]:
        """Totals since construction, by name."""
        return self._packer.counters()


class network_source(gr.hier_block2):
    """Gives out what the :class:`network_sink` at ``address`` publishes. Either may start first."""

    def __init__(
        self, frame: frames.FrameFormat, address: str | int = 5550, equations: bool = False
    ) -> None:
        super().__init__("cof_network_source", ports(), ports(*[gr.sizeof_short] * bool(equations)))
        self._unpacker = _Unpacker(frames.checked(frame), bool(equations))
        self.connect(_socket("sub_source", address), self._unpacker, *[self] * bool(equations))
        for port in PORTS:
            self.message_port_register_hier_out(port)
            self.msg_connect(self._unpacker, port, self, port)

    def counters(self) -> dict[str, int]:
        """Totals since construction, by name."""
        return self._unpacker.counters()
