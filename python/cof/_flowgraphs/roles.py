# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraphs of ``gr_cof radio``: the USRP examples, without GRC."""

import gc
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
from .._blocks.probe import LastMessage
from .._blocks.recorder import recorder
from .._blocks.stream import relay_decoder
from .._blocks.tun import TunInterface
from .._blocks.usrp_channel import RadioChannel
from .._core.frames import FrameFormat
from .._radio.clock import slot_samples
from .._radio.lead import SHORTEST, checked_lead, frames_of_lead
from .._radio.usrp import radio_adapter

_NETWORK_FRAMES = 1
# On the air a relay that is silent has missed the burst, and waiting makes the feedback older.
_RELAY_TIMEOUT = 0.5


class RadioFlowgraph(gr.top_block):
    """Parts of a network on one host. ``parts`` have counters, and ``last`` ends the run."""

    def __init__(
        self,
        frame: FrameFormat,
        radio: radio_adapter | None,
        sample_rate: float,
        seed: int,
        lead: float | str,
        predictor: str,
    ) -> None:
        super().__init__("cof_radio")
        self.frame, self.radio = frame, radio
        self._seed, self._lead, self._predictor = seed, lead, predictor
        self._rate = radio.sample_rate if radio else sample_rate
        self._frequency = radio.frequency if radio else 0.0
        self.sink, self.source = radio.open() if radio else (None, None)
        self.channel: RadioChannel | None = None
        self.parts: dict[str, Any] = {}
        self.last: PythonBlock | None = None
        self.meter: Any = None
        self._precoders: list[Any] = []
        self.last_status = LastMessage()
        """Of the first relay here."""

    def start(self, *args: Any) -> None:
        # A full collection of all that was imported takes 20 ms, which is longer than a lead.
        gc.freeze()
        super().start(*args)

    def deaf_parts(self) -> list[str]:
        """The receivers that have heard nothing."""
        return [
            name
            for name, part in self.parts.items()
            if isinstance(part, (relay_decoder, beacon_relay, beacon_end, error_meter))
            and not part.counters()["beacons" if isinstance(part, beacon_end) else "frames"]
        ]

    def is_overdriven(self) -> bool:
        return any(part.counters().get("overdriven") for part in self.parts.values())

    def succeeded(self) -> bool:
        """Whether every file that this node sends or awaits has arrived."""
        if "destination" in self.parts:
            return all(self.parts["destination"].complete())
        return all(
            part.complete()
            for part in self.parts.values()
            if isinstance(part, (framer, beacon_end))
        )

    def feedback_age(self) -> float | None:
        """In seconds: as this node's transmitters saw it, or else as it plans for."""
        if isinstance(station := self.parts.get("station"), beacon_relay):
            return station.status()["feedback_age"]
        frames = max((p.counters()["feedback_frames"] for p in self._precoders), default=0)
        if "coordinator" in self.parts:
            return (frames or self.parts["coordinator"].lead()) * self._slot_seconds
        return frames * self._slot_seconds or None

    @property
    def _slot_seconds(self) -> float:
        return slot_samples(self.frame.samples, self._rate) / self._rate

    def _add(self, name: str, block: Any) -> Any:
        self.parts[name] = block
        return block

    def transmitters(self, files: dict[int, str | None], feedback: Any, acks: Any) -> None:
        """A user without a file sends the test pattern."""
        frame = self.frame
        if self.channel:
            scheduler, entrance = self.channel.scheduler, self.channel
        else:
            reference = self.radio.reference if self.radio else ""
            scheduler = entrance = burst_scheduler(
                frame, self.sink, 1, self._rate, reference, lead=self._lead
            )
            self.connect(scheduler, self.sink)
        self._add("radio", scheduler)
        self.last = self.last or scheduler
        for port, (user, file) in enumerate(files.items()):
            source: PythonBlock
            if file is None:
                source = pattern_source(frame, user, seed=self._seed)
            else:
                source = framer(frame, user, max_repeats=-1, file=file)
                self.msg_connect(acks, "ack", source, "ack")
            self._add(f"user{user + 1}", source)
            _, precoder = connect_transmitter(self, source, (entrance, port), frame, user, feedback)
            self._precoders.append(precoder)
            self.msg_connect(entrance, "slot", source, "slot")

    def relays(self, indices: Sequence[int], record: str | None) -> list[Any]:
        relays = [
            self._add(f"relay{index + 1}", relay_decoder(self.frame, index, "latest"))
            for index in indices
        ]
        for place, (index, relay) in enumerate(zip(indices, relays)):
            path = f"{record}-relay{index + 1}" if record and len(indices) > 1 else record
            self._listen(
                relay,
                place * self.frame.antennas,
                self.frame.antennas,
                path,
                f"recorder{index + 1}",
            )
        self.msg_connect(relays[0], "status", self.last_status, "in")
        return relays

    def _listen(self, block: Any, first: int, antennas: int, record: str | None, name: str) -> None:
        """Connects a block to its antennas, each of which may be recorded."""
        for antenna in range(antennas):
            self.connect((self.source, first + antenna), (block, antenna))
            if record:
                suffix = f"-antenna{antenna + 1}" if antennas > 1 else ""
                saver = recorder(self.frame, record + suffix, self._rate, self._frequency)
                self.connect((self.source, first + antenna), self._add(name + suffix, saver))

    def coordinate(self, relays: Sequence[Any]) -> Any:
        """Its lead is for transmitters on other hosts, until a scheduler of its own says better."""
        seconds = checked_lead("lead", self._lead) or SHORTEST
        lead = min(frames_of_lead(seconds, self._slot_seconds) + _NETWORK_FRAMES, 200)
        decider = self._add(
            "coordinator",
            coordinator(self.frame, timeout=_RELAY_TIMEOUT, lead=lead, predictor=self._predictor),
        )
        for relay in relays:
            self.msg_connect(relay, "report", decider, "report")
        return decider

    def finish(self, relays: Sequence[Any], outputs: Sequence[str]) -> Any:
        """A destination that writes ``outputs``, or without them a meter for the test pattern."""
        if outputs:
            self.last = self._add(
                "destination", destination(self.frame, _RELAY_TIMEOUT, files=outputs)
            )
        else:
            meter = error_meter(self.frame, timeout=_RELAY_TIMEOUT, pattern=self._seed)
            # Only a scheduler on this host says which bursts were late, and then has the last word.
            meter.score.late = lambda: math.inf
            self.last = self.meter = self._add("meter", meter)
            self.connect(self.last, blocks.null_sink(gr.sizeof_float))
        slots = self.frame.native.slots
        for port in range(len(relays) * slots):
            self.connect((relays[port // slots], port % slots), (self.last, port))
        if self.frame.is_bit_loaded:
            self.msg_connect(self.last, "ack", self.parts["coordinator"], "ack")
        return self.last

    def one_host(
        self, files: Sequence[str], outputs: Sequence[str], record: str | None, phase: float = 0.0
    ) -> None:
        assert self.radio
        self.source = self.channel = RadioChannel(self.frame, self.radio, phase, self._lead)
        relays = self.relays(range(self.frame.relays), record)
        decider = self.coordinate(relays)
        for relay in relays if self.frame.is_coordinated else ():
            self.msg_connect(decider, "assignment", relay, "assignment")
        sent = {user: files[user] if files else None for user in range(self.frame.users)}
        self.transmitters(sent, decider, self.finish(relays, outputs))
        self.msg_connect(self.channel, "slot", decider, "slot")

    def transmitter(self, user: int, file: str | None, peer: str) -> None:
        control = self._add("network", network_source(self.frame, peer))
        self.transmitters({user: file}, control, control)

    def relay(
        self, index: int, listen: str, peer: str, record: str | None, outputs: Sequence[str]
    ) -> None:
        (relay,) = self.relays([index], record)
        outlet = network_sink(self.frame, listen, equations=True)
        self.connect(relay, outlet)
        if not self.frame.is_coordinated:
            self.msg_connect(self.coordinate([relay]), "feedback", outlet, "feedback")
            last = self.finish([relay], outputs)
            if outputs:
                self.msg_connect(last, "ack", outlet, "ack")
        else:
            self.msg_connect(relay, "report", outlet, "report")
            control = self._add("network", network_source(self.frame, peer))
            self.msg_connect(control, "assignment", relay, "assignment")

    def _add_node(self, station: Any, antennas: int, record: str | None) -> None:
        self._listen(self._add("station", station), 0, antennas, record, "recorder")
        self.connect(station, self.sink)
        self.last = station

    def _tuning(self) -> dict[str, Any]:
        return dict(
            sample_rate=self._rate, frequency=self._frequency, lead=self._lead, radio=self.sink
        )

    def beacon_relay(self, record: str | None, **settings: Any) -> Any:
        relay = beacon_relay(self.frame, **self._tuning(), **settings)
        self._add_node(relay, self.frame.antennas, record)
        self.meter = None if settings.get("pattern") is None else relay
        return relay

    def end(self, user: int, tun: str | None = None, address: str = "", **settings: Any) -> Any:
        end = beacon_end(self.frame, user, datagrams=bool(tun), **self._tuning(), **settings)
        self._add_node(end, 1, None)
        if tun:
            interface = self._add("interface", TunInterface(tun, address))
            self.msg_connect(interface, "out", end, "send")
            self.msg_connect(end, "received", interface, "in")
        return end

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
