# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraphs of ``gr_cof radio``: the USRP examples, without GRC."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gnuradio import blocks, gr

from .._blocks.base import PythonBlock
from .._blocks.beacon_end import beacon_end
from .._blocks.beacon_relay import beacon_relay
from .._blocks.burst_scheduler import burst_scheduler
from .._blocks.coordinator import coordinator
from .._blocks.destination import destination
from .._blocks.framer import framer
from .._blocks.meter import error_meter
from .._blocks.network import network_sink, network_source
from .._blocks.pattern_source import pattern_source
from .._blocks.recorder import recorder
from .._blocks.stream import lattice_encoder, phase_precoder, relay_decoder
from .._frames import FrameFormat
from .clock import RadioError


@dataclass(frozen=True)
class RadioSettings:
    frequency: float
    sample_rate: float
    tx_gain: float
    rx_gain: float
    reference: str
    lead: float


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

    def usrp(self, transmit: bool, device: str, channels: int) -> Any:
        from gnuradio import uhd

        if not device.strip():
            raise ValueError("the device arguments are empty; name a radio, such as serial=30AD2C5")
        stream = uhd.stream_args(cpu_format="fc32", channels=list(range(channels)))
        try:
            radio = (
                uhd.usrp_sink(device, stream, "burst_length")
                if transmit
                else uhd.usrp_source(device, stream)
            )
            radio.set_samp_rate(self.radio.sample_rate)
            for channel in range(channels):
                radio.set_center_freq(self.radio.frequency, channel)
                radio.set_gain(self.radio.tx_gain if transmit else self.radio.rx_gain, channel)
        except (RuntimeError, IndexError) as error:
            raise RadioError(f"cannot open {channels} channels of {device}: {error}") from None
        return radio

    def transmitters(
        self, device: str, files: dict[int, str | None], feedback: Any, acks: Any
    ) -> None:
        """A user without a file sends the test pattern."""
        frame, radio, sink = self.frame, self.radio, self.usrp(True, device, len(files))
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
            precoder = phase_precoder(frame, user, "latest")
            self.connect(
                self._add(f"user{user + 1}", source), lattice_encoder(frame, user), precoder
            )
            self.connect(precoder, (scheduler, port), (sink, port))
            self.msg_connect(scheduler, "slot", source, "slot")
            self.msg_connect(feedback, "feedback", precoder, "feedback")

    def relays(self, device: str, indices: Sequence[int], record: str | None) -> list[Any]:
        source, relays = self.usrp(False, device, len(indices)), []
        for port, index in enumerate(indices):
            relays.append(relay_decoder(self.frame, index, "latest"))
            self.connect((source, port), self._add(f"relay{index + 1}", relays[-1]))
            path = f"{record}-relay{index + 1}" if record and len(indices) > 1 else record
            self._record((source, port), path, f"recorder{index + 1}")
        return relays

    def _record(self, source: Any, path: str | None, name: str) -> None:
        if path:
            self.connect(
                source,
                self._add(
                    name, recorder(self.frame, path, self.radio.sample_rate, self.radio.frequency)
                ),
            )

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
            self.last = self.meter = self._add(
                "meter", error_meter(self.frame, timeout=0.5, pattern=self._seed)
            )
            self.connect(self.last, blocks.null_sink(gr.sizeof_float))
        for port, relay in enumerate(relays):
            self.connect(relay, (self.last, port))
        return self.last

    def one_host(
        self, tx: str, rx: str, files: Sequence[str], outputs: Sequence[str], record: str | None
    ) -> None:
        relays = self.relays(rx, range(self.frame.relays), record)
        decider = relays[0] if len(relays) == 1 else self.coordinate(relays)
        for relay in relays if len(relays) > 1 else ():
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
        if self.frame.relays == 1:
            self.msg_connect(relay, "feedback", outlet, "feedback")
            self.finish([relay], ())
        else:
            self.msg_connect(relay, "report", outlet, "report")
            self.msg_connect(
                self._add("network", network_source(self.frame, peer)),
                "assignment",
                relay,
                "assignment",
            )

    def _station(self, device: str, station: Any, record: str | None) -> None:
        source, sink = self.usrp(False, device, 1), self.usrp(True, device, 1)
        self.connect(source, self._add("station", station), sink)
        self.msg_connect(sink, "async_msgs", station, "async_msgs")
        self._record(source, record, "recorder")
        self.last = station

    def beacon_relay(self, device: str, plain: bool, pattern: bool, record: str | None) -> None:
        radio, seed = self.radio, self._seed if pattern else None
        relay = beacon_relay(
            self.frame,
            radio.sample_rate,
            radio.frequency,
            plain=plain,
            pattern=seed,
            lead=radio.lead,
        )
        self._station(device, relay, record)
        self.meter = relay if pattern else None

    def end(self, device: str, user: int, file: str | None, out: str | None) -> None:
        radio, seed = self.radio, None if file or out else self._seed
        self._station(
            device,
            beacon_end(
                self.frame,
                user,
                radio.sample_rate,
                radio.frequency,
                file,
                out,
                seed,
                lead=radio.lead,
            ),
            None,
        )

    def destination(self, listen: str, peers: Sequence[str], outputs: Sequence[str]) -> None:
        relays = [
            self._add(f"network{n}", network_source(self.frame, peer, True))
            for n, peer in enumerate(peers, 1)
        ]
        outlet, decider, solver = (
            network_sink(self.frame, listen),
            self.coordinate(relays),
            self.finish(relays, outputs),
        )
        self.msg_connect(decider, "feedback", outlet, "feedback")
        self.msg_connect(decider, "assignment", outlet, "assignment")
        if outputs:
            self.msg_connect(solver, "ack", outlet, "ack")
