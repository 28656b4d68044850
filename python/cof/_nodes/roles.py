# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraphs of ``gr_cof radio``: the USRP examples, without GRC."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from gnuradio import blocks, gr

from .._blocks.base import PythonBlock
from .._blocks.beacon_end import beacon_end
from .._blocks.beacon_relay import beacon_relay
from .._blocks.burst_scheduler import burst_scheduler
from .._blocks.coordinator import coordinator
from .._blocks.destination import destination
from .._blocks.framer import framer
from .._blocks.hier import connect_transmitter
from .._blocks.meter import error_meter
from .._blocks.network import network_sink, network_source
from .._blocks.pattern_source import pattern_source
from .._blocks.recorder import recorder
from .._blocks.stream import FEEDBACK_TIMEOUT, relay_decoder
from .._core.frames import FrameFormat
from .._radio.usrp import RadioSettings


class Node(gr.top_block):
    """Parts of a network on one host. ``parts`` have counters, and ``last`` ends the run."""

    def __init__(self, frame: FrameFormat, radio: RadioSettings, seed: int) -> None:
        super().__init__("cof_radio")
        self.frame, self.radio, self._seed = frame, radio, seed
        self.parts: dict[str, Any] = {}
        self.last: PythonBlock | None = None
        self.meter: Any = None

    def deaf_parts(self) -> list[str]:
        """The receivers that have heard nothing."""
        return [
            name
            for name, part in self.parts.items()
            if isinstance(part, (relay_decoder, beacon_relay, beacon_end, error_meter))
            and not part.counters()["beacons" if isinstance(part, beacon_end) else "frames"]
        ]

    def succeeded(self) -> bool:
        """Whether every file that this node sends or awaits has arrived."""
        if "destination" in self.parts:
            return all(self.parts["destination"].complete())
        return all(
            part.complete()
            for part in self.parts.values()
            if isinstance(part, (framer, beacon_end))
        )

    def _add(self, name: str, block: Any) -> Any:
        self.parts[name] = block
        return block

    def transmitters(
        self, device: str, files: dict[int, str | None], feedback: Any, acks: Any
    ) -> None:
        """A user without a file sends the test pattern."""
        frame, radio, sink = self.frame, self.radio, self.radio.open(True, device, len(files))
        scheduler = burst_scheduler(
            frame, sink, len(files), radio.sample_rate, radio.reference, lead=radio.lead
        )
        self._add("radio", scheduler)
        self.last = self.last or scheduler
        self.msg_connect(sink, "async_msgs", scheduler, "async_msgs")
        for port, (user, file) in enumerate(files.items()):
            source: PythonBlock
            if file is None:
                source = pattern_source(frame, user, seed=self._seed, paced=True)
            else:
                source = framer(frame, user, "latest", max_repeats=-1, paced=True, file=file)
                self.msg_connect(acks, "ack", source, "ack")
            self._add(f"user{user + 1}", source)
            _, precoder = connect_transmitter(
                self, source, frame, user, "latest", FEEDBACK_TIMEOUT, feedback
            )
            self.connect(precoder, (scheduler, port), (sink, port))
            self.msg_connect(scheduler, "slot", source, "slot")

    def relays(self, device: str, indices: Sequence[int], record: str | None) -> list[Any]:
        source, relays = self.radio.open(False, device, len(indices)), []
        for port, index in enumerate(indices):
            relays.append(relay_decoder(self.frame, index, "latest"))
            self.connect((source, port), self._add(f"relay{index + 1}", relays[-1]))
            path = f"{record}-relay{index + 1}" if record and len(indices) > 1 else record
            self._record((source, port), path, f"recorder{index + 1}")
        return relays

    def _record(self, source: Any, path: str | None, name: str) -> None:
        if path:
            block = recorder(self.frame, path, self.radio.sample_rate, self.radio.frequency)
            self.connect(source, self._add(name, block))

    def coordinate(self, relays: Sequence[Any]) -> Any:
        lead = math.ceil(self.radio.lead * self.radio.sample_rate / self.frame.samples) + 3
        decider = self._add("coordinator", coordinator(self.frame, lead=lead))
        for relay in relays:
            self.msg_connect(relay, "report", decider, "report")
        return decider

    def finish(self, relays: Sequence[Any], outputs: Sequence[str]) -> Any:
        """A destination that writes ``outputs``, or without them a meter for the test pattern."""
        if outputs:
            self.last = self._add("destination", destination(self.frame, 0.5, files=outputs))
        else:
            meter = error_meter(self.frame, timeout=0.5, pattern=self._seed)
            self.last = self.meter = self._add("meter", meter)
            self.connect(self.last, blocks.null_sink(gr.sizeof_float))
        for port, relay in enumerate(relays):
            self.connect(relay, (self.last, port))
        return self.last

    def one_host(
        self, tx: str, rx: str, files: Sequence[str], outputs: Sequence[str], record: str | None
    ) -> None:
        relays = self.relays(rx, range(self.frame.relays), record)
        decider = self.coordinate(relays) if self.frame._coordinated else relays[0]
        for relay in relays if self.frame._coordinated else ():
            self.msg_connect(decider, "assignment", relay, "assignment")
        sent = {user: files[user] if files else None for user in range(self.frame.users)}
        self.transmitters(tx, sent, decider, self.finish(relays, outputs))

    def transmitter(self, device: str, user: int, file: str | None, peer: str) -> None:
        control = self._add("network", network_source(self.frame, peer))
        self.transmitters(device, {user: file}, control, control)

    def relay(self, device: str, index: int, listen: str, peer: str, record: str | None) -> None:
        (relay,) = self.relays(device, [index], record)
        outlet = network_sink(self.frame, listen, equations=True)
        self.connect(relay, outlet)
        if not self.frame._coordinated:
            self.msg_connect(relay, "feedback", outlet, "feedback")
            self.finish([relay], ())
        else:
            self.msg_connect(relay, "report", outlet, "report")
            control = self._add("network", network_source(self.frame, peer))
            self.msg_connect(control, "assignment", relay, "assignment")

    def _station(self, device: str, station: Any, record: str | None) -> None:
        source, sink = self.radio.open(False, device, 1), self.radio.open(True, device, 1)
        self.connect(source, self._add("station", station), sink)
        self.msg_connect(sink, "async_msgs", station, "async_msgs")
        self._record(source, record, "recorder")
        self.last = station

    def beacon_relay(self, device: str, plain: bool, pattern: bool, record: str | None) -> None:
        radio, seed = self.radio, self._seed if pattern else None
        tuning = radio.sample_rate, radio.frequency
        relay = beacon_relay(self.frame, *tuning, plain=plain, pattern=seed, lead=radio.lead)
        self._station(device, relay, record)
        self.meter = relay if pattern else None

    def end(self, device: str, user: int, file: str | None, out: str | None) -> None:
        radio, seed = self.radio, None if file or out else self._seed
        tuning = radio.sample_rate, radio.frequency
        end = beacon_end(self.frame, user, *tuning, file, out, seed, lead=radio.lead)
        self._station(device, end, None)

    def destination(self, listen: str, peers: Sequence[str], outputs: Sequence[str]) -> None:
        relays = [
            self._add(f"network{n}", network_source(self.frame, peer, True))
            for n, peer in enumerate(peers, 1)
        ]
        outlet, decider = network_sink(self.frame, listen), self.coordinate(relays)
        solver = self.finish(relays, outputs)
        self.msg_connect(decider, "feedback", outlet, "feedback")
        self.msg_connect(decider, "assignment", outlet, "assignment")
        if outputs:
            self.msg_connect(solver, "ack", outlet, "ack")
