# SPDX-License-Identifier: GPL-3.0-or-later
"""An end. It follows the relay's beacon, and takes its own message out of what comes back."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .. import _native
from .._core import frames
from .._link.codec import Decoded, codec_of, recover_one
from .._link.exchange import Exchange
from .._link.ordering import FRAME_NUMBERS, frames_ahead
from .._link.packets import OVERHEAD, write_packet
from .._link.receiver import Receiver
from .downlink import BOTH, ENDS, parity_code
from .node import LAST_SHARE, Burst, Link, Node
from .records import EQUATION, PACKETS, Record, RecordReader, other_packet
from .traffic import PduTraffic, Traffic

# An end's own frames are kept for the longest leads of both radios, and for the relay's queue.
_KEPT_SECONDS, _KEPT_CYCLES = 5, 24
_MOST_CYCLES_AHEAD = 255  # that a report's field holds


class SentFrame(NamedTuple):
    packet: bytes
    own: _native.EquationFrame


class EndNode(Node):
    """It is silent without a beacon. With a ``pattern`` seed it sends that in place of traffic."""

    def __init__(self, link: Link, user: int, pattern: int | None = None) -> None:
        super().__init__(link, link.downlink)
        self.user, self._pattern = frames.user_index(link.frame, user), pattern
        if pattern is None and not link.frame.two_way:
            raise ValueError("frame must be made with two_way=True, unless the end sends a pattern")
        self._codec = codec_of(link.frame)
        self.on_packet: Callable[[int, bytes | None], None] = lambda frame, data: None
        """Watches the other end's packets: None is one that the outer code could not correct."""
        self.carry(PduTraffic())
        self.restart()

    def carry(self, traffic: Traffic) -> None:
        """Call it before the first samples, and after ``counts`` and ``warn`` are set."""
        self.traffic = traffic
        self.exchange = Exchange(
            traffic.feed,
            self._codec.largest_size - OVERHEAD,
            traffic.incoming,
            traffic.takes_streams,
        )
        inboxes = {1 - self.user: self.exchange} if self.link.frame.two_way else {}
        self._receiver = Receiver(self.link.frame, inboxes, self.counts, self.warn)

    def restart(self, seed: int | None = None) -> None:
        super().restart(seed)
        link = self.link
        self._clock = _native.ClockTracker(link.cycle, self.user)
        self._other_version = _native.Demodulator(link.cycle.other_downlink())
        self._predictor = _native.ChannelPredictor(link.downlink, link.cycle.length(1), None, 1)
        self._report = _native.EndReport(link.frame.lanes)
        self._readers = {ends: RecordReader() for ends in (*ENDS, BOTH)}
        self.beacon = _native.Beacon(link.uplink)
        self.is_locked = False
        self._next_frame: int | None = None
        self._plans: dict[int, _native.FramePlan] = {}
        self._sent: dict[int, SentFrame] = {}
        self._watched = self.counts.copy(), self.exchange.outbox.sender.base
        self.exchange.outbox.repeatable = seed is not None
        self.exchange.outbox.sender.retransmit_all()

    def status(self) -> dict[str, Any]:
        return {
            "locked": self.is_locked,
            "together": self.beacon.multiple_access,
            "stale": self.beacon.plan.stale,
            "carrier_offset": self._clock.frequency() * self.link.sample_rate / (2 * math.pi),
            "bytes_received": self.counts["bytes_received"],
        }

    def process(self, samples: np.ndarray) -> list[Burst]:
        self.traffic.tick((self.now + samples.shape[1]) / self.link.sample_rate)
        self.exchange.accepting = self.traffic.is_accepting
        at = 0
        while at < samples.shape[1] and not self.is_locked:
            _, at = self._other_version.push(samples, at)
            self._check_version(self._other_version)
        return super().process(samples)

    def _diagnose(self, heard: str) -> str:
        sender, (before, base) = self.exchange.outbox.sender, self._watched
        news = self.counts - before
        self._watched = self.counts.copy(), sender.base
        if not self.is_locked and news["bad_beacons"] > news["beacons"]:
            return (
                "the beacon's plan cannot be read; give every node the same --codebook and "
                "--feedback-bits, or raise the gains"
            )
        if not self.is_locked:
            return f"no beacon for five seconds: {heard}"
        if self._pattern is not None:
            return ""
        if news["crc_errors"] and not news["packets"]:
            return (
                "every packet of the other end is wrong; the SNR is too low for the modulus, or "
                "that end sends the test pattern, for want of --send, --out or --tun"
            )
        if not news["packets"]:
            return (
                f"nothing comes from end {2 - self.user}; check that it runs, that no two ends "
                "have the same --index, and the relay's log"
            )
        if sender.written > sender.base == base and news["repeats"]:
            return f"end {2 - self.user} acknowledges nothing; has it an --out, or a consumer?"
        return ""

    def _on_header(self, reception: _native.Reception) -> None:
        """A beacon's plan is taken before its payload is in, so that our burst is made early."""
        if self.link.frame._bit_loaded:
            self._predictor.observe(reception)
        beacon = self.link.cycle.parse(reception)
        if not (beacon and self.is_locked and self._clock.preview(reception.frame, beacon)):
            return
        self.beacon, plan = beacon, _native.FramePlan(beacon.plan)
        plan.frame = (reception.frame + beacon.ahead) % FRAME_NUMBERS
        if beacon.slots > 1 and self.user == 1:
            plan.set_load(beacon.second)
        if not plan.active >> self.user & 1:
            plan.set_load(_native.Loading(self.link.uplink))
        self._plans = {
            k: p for k, p in self._plans.items() if frames_ahead(k, reception.frame) >= 0
        }
        self._plans[plan.frame] = plan

    def _on_payload(self, reception: _native.Reception) -> None:
        beacon = self.link.cycle.parse(reception)
        if not beacon:
            self.counts["bad_beacons"] += 1
        if not (beacon and self._clock.update(reception, beacon, self._shift)):
            return
        self.beacon = beacon
        self.counts["beacons"] += 1
        if not self.link.frame.two_way:
            return
        if beacon.senders >> (1 - self.user) & 1:
            self._take_equation(self.link.cycle.equation_of(beacon, self._decode(reception)))
        elif beacon.destinations >> self.user & 1:
            for record in self._readers[beacon.destinations].read(self._downlink_bytes(reception)):
                self._take_record(record)

    def _downlink_bytes(self, reception: _native.Reception) -> bytes:
        data, parity_used = recover_one(self.link.downlink, self._decode(reception), 0)
        self._report.downlink = max(self._report.downlink, parity_code(parity_used))
        if data is None:
            self.counts["downlink_errors"] += 1
        return _native.scramble(reception.frame, data or b"")

    def _take_record(self, record: Record) -> None:
        sent = self._sent.get(record.frame)
        if record.kind == PACKETS:
            if data := other_packet(record.body, 1 - self.user, sent.packet if sent else b""):
                self._deliver(record.frame, {1 - self.user: Decoded(data)})
        elif record.kind == EQUATION and sent:
            uplink, load = self.link.uplink, sent.own.load
            if equation := _native.unpack_equation(uplink, record.frame, load, record.body):
                self._take_equation(equation)

    def _take_equation(self, equation: _native.EquationFrame) -> None:
        sent = self._sent.get(equation.frame)
        found = self._receiver.solve([equation, sent.own] if sent else [equation])
        _, parity_used = found.get(1 - self.user, (None, _native.failed))
        if parity_used is not None:
            self._report.uplink = max(self._report.uplink, parity_code(parity_used))
        self._deliver(equation.frame, found)

    def _deliver(self, number: int, found: dict[int, Decoded]) -> None:
        self.counts["frames"] += 1
        for decoded in found.values():
            self.on_packet(number, decoded.data)
        if self._pattern is None:
            for pieces in self._receiver.deliver(number, found).values():
                self.counts["bytes_received"] += sum(len(piece.data) for piece in pieces)
                self.traffic.take(pieces, self.exchange.peer_finished)
        if self.exchange.has_refused_file and not self.counts["refused_files"]:
            self.warn(
                "refused_files", "the other end sends a file, and this one has no --out for it"
            )

    def _transmit(self) -> list[Burst]:
        clock, bursts = self._clock, []
        self._follow_lock()
        if not self.is_locked:
            return []
        earliest = clock.frame_after(self.now + LAST_SHARE * self.lead)
        latest = clock.frame_after(self.now + self.lead)
        frame = earliest if self._next_frame is None else self._next_frame
        is_too_late = frames_ahead(frame, earliest) < 0
        # No plan reaches so far, so the relay has started again with other frame numbers.
        is_renumbered = frames_ahead(frame, latest) > _MOST_CYCLES_AHEAD + 1
        if is_too_late or is_renumbered:
            self._miss_slot()
            frame = earliest
        # A burst is made when its plan has come, or else when the lead allows no more waiting.
        while frames_ahead(frame, latest) < 0 or frame in self._plans:
            if self._may_send(frame):
                bursts.append(self._burst(frame))
            frame = (frame + 1) % FRAME_NUMBERS
        self._next_frame = frame
        return bursts

    def _follow_lock(self) -> None:
        if self.is_locked == self._clock.locked(self.now):
            return
        self.is_locked, self._next_frame = not self.is_locked, None
        if self.is_locked:
            self.counts["locks"] += 1
        else:
            self.warn("lock_losses", "lost the beacon, so going silent")
            self.exchange.outbox.sender.retransmit_all()

    def _may_send(self, frame: int) -> bool:
        beacon = self.beacon
        is_our_slot = beacon.slots > 1 or frame % self.link.frame.users == self.user
        return is_our_slot or beacon.ranged or beacon.multiple_access

    def _burst(self, frame: int) -> Burst:
        """Without a plan, a bit-loaded burst has only its header and our report."""
        link = self.link
        if self.beacon.multiple_access and "beacons_to_join" not in self.counts:
            self.counts["beacons_to_join"] = self.counts["beacons"]
        plan = self._plans.get(frame)
        if plan is None:
            # Any precoder is decodable with a fixed modulus, so the last one serves.
            plan = _native.FramePlan(self.beacon.plan)
            plan.frame = frame
            plan.set_load(_native.Loading(link.uplink))
        digits = self._payload(frame, plan.load(link.uplink))
        samples = link.cycle.uplink_burst(
            self.user, plan, digits, self._control(frame), self._clock
        )
        return Burst(math.floor(self._clock.start_of(frame)), samples)

    def _payload(self, frame: int, load: _native.Loading) -> np.ndarray | None:
        link, size = self.link, self._codec.size(load)
        if not size:
            return None
        if self._pattern is not None:
            data = _native.test_bytes(self._pattern, self.user, frame, size)
            digits = _native.test_pattern(link.uplink, self._pattern, self.user, frame, 1, load)[0]
        else:
            outbox = self.exchange.outbox
            before = outbox.sender, outbox.sender.retransmissions
            packet = self.exchange.outgoing(frame, size - OVERHEAD, link.frame._bit_loaded)
            self.counts["repeats"] += before[0].retransmissions - before[1]
            data = write_packet(self._codec.packet_version, self.user, frame, packet, size)
            digits = self._codec.encode(data, load)
        own = _native.EquationFrame(link.uplink, frame, self.user, digits, load)
        self._sent[frame] = SentFrame(data, own)
        if len(self._sent) > _KEPT_CYCLES + _KEPT_SECONDS * link.sample_rate / link.cycle.length(1):
            del self._sent[next(iter(self._sent))]
        return digits

    def _control(self, frame: int) -> bytes:
        """Our report: the downlink that we expect, and how the last frames fared on both hops."""
        link, beacon, report = self.link, self.beacon, self._report
        if not (link.frame._bit_loaded and link.frame.two_way):
            return b""
        self._predictor.set_prediction(beacon.predicts)
        report.describe(self._predictor.predict((frame + beacon.report_ahead) % FRAME_NUMBERS))
        cycles = link.cycle.cycles_lost(link.downlink, self.lead, beacon.slots)
        report.ahead = min(cycles, _MOST_CYCLES_AHEAD)
        if cycles > _MOST_CYCLES_AHEAD:
            self.warn(
                "long_leads",
                f"the lead spans {cycles} cycles, and a plan can be only {_MOST_CYCLES_AHEAD} "
                "ahead; shorten the lead, or lengthen the frame",
            )
        packed = report.pack()
        report.uplink = report.downlink = 0
        return packed
