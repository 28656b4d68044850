# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole nodes as single blocks."""

import contextlib
import sys
from collections.abc import Callable, Sequence
from typing import Any

from gnuradio import gr

from .. import _native
from .._core.frames import FrameFormat, checked
from .._files.paths import PathLike
from .._radio.sliders import Sliders
from . import lifetimes
from .base import TIMEOUT
from .coordinator import coordinator
from .framer import MAX_REPEATS, framer
from .stream import lattice_encoder, phase_precoder, relay_decoder

SAMPLE, _DIGIT = gr.sizeof_gr_complex, gr.sizeof_short


def _ports(sizes: Sequence[int]) -> gr.io_signature:
    if not sizes:
        return gr.io_signature(0, 0, 0)
    return gr.io_signature.makev(len(sizes), len(sizes), list(sizes))


class HierBlock(gr.hier_block2, Sliders):
    """With message ports, GNU Radio's holds on to itself, and so to all its buffers, for ever."""

    def __init__(self, name: str, inputs: Sequence[int], outputs: Sequence[int]) -> None:
        super().__init__(name, _ports(inputs), _ports(outputs))
        self._own_references = 0
        self._inner: dict[int, Any] = {}
        self._message_wires: list[tuple[Any, str, Any, str]] = []

    def _remember(self, *ends: Any) -> None:
        blocks = (end[0] if isinstance(end, tuple) else end for end in ends)
        self._inner |= {id(block): block for block in blocks if block is not self}

    def connect(self, *points: Any) -> None:
        self._remember(*points)
        super().connect(*points)

    # GNU Radio's own versions flatten the block for this, and crash on its message ports.
    def set_processor_affinity(self, mask: Sequence[int]) -> None:
        """Keeps each block inside on these cores."""
        for block in self._inner.values():
            block.set_processor_affinity(list(mask))

    def unset_processor_affinity(self) -> None:
        """Lets each block inside run on any core."""
        for block in self._inner.values():
            block.unset_processor_affinity()

    def processor_affinity(self) -> list[int]:
        """The cores of the blocks inside; empty for any."""
        return next(iter(self._inner.values())).processor_affinity()

    def msg_connect(self, source: Any, output: str, target: Any, input: str) -> None:
        self._remember(source, target)
        ends = [None if end is self else end.to_basic_block() for end in (source, target)]
        self._message_wires.append((ends[0], output, ends[1], input))
        super().msg_connect(source, output, target, input)

    def _wired(self) -> None:
        """Call this last in the constructor."""
        self._own_references = _native.references(self._impl)

    def to_basic_block(self) -> Any:
        if self._own_references:
            lifetimes.keep(self)
        return self._impl.to_basic_block()

    def is_in_use(self) -> bool:
        return _native.references(self._impl) > self._own_references

    def _release(self) -> None:
        """Its user may still hold it, and connect it again. So the wires go only with it."""

    def __del__(self, at_exit: Callable[[], bool] = sys.is_finalizing) -> None:
        if at_exit():
            return
        if "_impl" in vars(self) and not (self._own_references and self.is_in_use()):
            own = self._impl.to_basic_block()
            for source, output, target, input in self._message_wires:
                ends = [own if end is None else end for end in (source, target)]
                # It removes the wire, and may then throw for want of a subscription to remove.
                with contextlib.suppress(RuntimeError, ValueError):
                    self._impl.primitive_msg_disconnect(ends[0], output, ends[1], input)
            self._impl.disconnect_all()


def connect_ports(flowgraph: Any, count: int, *blocks: Any) -> None:
    """Connects the blocks in a row, on each of their first ``count`` ports."""
    for port in range(count):
        flowgraph.connect(*((block, port) for block in blocks))


def connect_transmitter(
    flowgraph: Any,
    source: Any,
    target: Any,
    frame: FrameFormat,
    user: int,
    decider: Any,
    timeout: float = TIMEOUT,
    policy: str = "wait",
) -> tuple[lattice_encoder, phase_precoder]:
    """From a ``source`` of digits to a ``target`` of samples, steered by ``decider``'s feedback."""
    chain = lattice_encoder(frame, user), phase_precoder(frame, user, policy, timeout)
    flowgraph.connect(source, *chain, target)
    for block in (chain[1], source) if frame.adaptive else chain[1:]:
        flowgraph.msg_connect(decider, "feedback", block, "feedback")
    return chain


class transmitter(HierBlock):
    """Framer, lattice encoder and phase precoder: bytes in, frames out.

    It takes ``feedback`` and ``ack`` messages. With ``digits=True`` a second output has the
    framer's digits, for a meter or a two-way end. On a radio it is ``paced`` by ``slot``
    messages, once that port is connected. With a ``file`` it has no input.
    """

    def __init__(
        self,
        frame: FrameFormat,
        user: int = 0,
        policy: str = "wait",
        repeat: bool = True,
        max_repeats: int = MAX_REPEATS,
        timeout: float = TIMEOUT,
        digits: bool = False,
        paced: bool = False,
        file: PathLike | None = None,
    ) -> None:
        outputs = [SAMPLE, _DIGIT] if digits else [SAMPLE]
        inputs = [] if file else [gr.sizeof_char]
        super().__init__("cof_transmitter", inputs, outputs)
        self.framer = framer(frame, user, policy, repeat, max_repeats, timeout, paced, file)
        for port in "feedback", "ack", "slot":
            self.message_port_register_hier_in(port)
        self.encoder, self.precoder = connect_transmitter(
            self, self.framer, self, frame, user, self, timeout, policy
        )
        if inputs:
            self.connect(self, self.framer)
        if digits:
            self.connect(self.framer, (self, 1))
        for port in "ack", "slot":
            self.msg_connect(self, port, self.framer, port)
        self._wired()

    def complete(self) -> bool:
        """Whether the receiver has acknowledged every byte. Without acks, that is never known."""
        return self.framer.complete()

    def counters(self) -> dict[str, int]:
        """The framer's and the precoder's totals, by name."""
        ours, theirs = self.framer.counters(), self.precoder.counters()
        shared = {name: ours[name] + theirs[name] for name in ("timeouts", "bad_messages")}
        return theirs | ours | shared


class relay(HierBlock):
    """A relay with only the ports that its network needs: samples in, an equation out.

    A lone relay has a ``feedback`` output. One of several has a ``report`` output and an
    ``assignment`` input. Both have ``status``. With ``points=True`` a last output has the
    scaled points. There is an input for each antenna, and an output for each equation of a full
    set.

    A lone relay also has ``report``, for a coordinator, and ``ack``, to learn of the errors of a
    loaded frame. Its ``precoder`` and ``loader`` may be functions, as in :func:`simulate`.
    """

    def __init__(
        self,
        frame: FrameFormat,
        relay: int = 0,
        policy: str = "wait",
        timeout: float = TIMEOUT,
        csi: str = "pilots",
        precoding: bool = True,
        points: bool = False,
        precoder: Any = None,
        loader: Any = None,
    ) -> None:
        outputs = [_DIGIT] * checked(frame).native.slots
        if points:
            outputs.append(SAMPLE)
        super().__init__("cof_relay", [SAMPLE] * frame.antennas, outputs)
        self.decoder = self.planner = relay_decoder(frame, relay, policy, timeout, csi, precoding)
        connect_ports(self, frame.antennas, self, self.decoder)
        connect_ports(self, len(outputs), self.decoder, self)
        if precoder is not None or loader is not None:
            if frame.is_coordinated:
                raise ValueError(
                    "precoder and loader are the coordinator's where there are several relays"
                )
            self.planner = coordinator(frame, precoder=precoder, loader=loader)
            self.msg_connect(self.decoder, "report", self.planner, "report")
        ports = ["report", "status"]
        for port in ports if frame.is_coordinated else [*ports, "feedback"]:
            self.message_port_register_hier_out(port)
            self.msg_connect(self.planner if port == "feedback" else self.decoder, port, self, port)
        port = "assignment" if frame.is_coordinated else "ack"
        self.message_port_register_hier_in(port)
        self.msg_connect(self, port, self.planner, port)
        self._wired()

    def counters(self) -> dict[str, int]:
        """Totals since construction, by name."""
        return self.decoder.counters()

    def set_precoding(self, on: bool) -> None:
        """Switch the codebook search on or off. A coordinator follows."""
        self.decoder.set_precoding(bool(on))
