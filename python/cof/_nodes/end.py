# SPDX-License-Identifier: GPL-3.0-or-later
"""An end. It follows the relay's beacon, and takes its own message out of what comes back."""

import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from .. import _native
from .._core import frames
from .._link.codec import FAILED, Decoded
from .._link.exchange import MAX_ACK, Exchange
from .._link.ordering import FRAME_NUMBERS, frames_ahead
from .._link.packets import OVERHEAD, write_packet
from .._link.receiver import Receiver
from .amplifier import Canceller
from .downlink import LOST_BEACON, parity_code
from .link import Link, is_solo
from .node import LAST_SHARE, Burst, Node, packet_samples
from .records import EQUATION, PACKETS, Record, RecordReader, other_packet, packet_sizes
from .traffic import PduTraffic, Traffic

# An end's own frames are kept for the longest leads of both radios, and for the relay's queue.
_KEPT_SECONDS, _KEPT_CYCLES = 5, 24
_MOST_WAITING = 1 << 20  # bytes that a report can announce


class SentFrame(NamedTuple):
    packet: bytes
    own: _native.EquationFrame


class Grant(NamedTuple):
    """One burst that a beacon has asked for."""

    beacon: _native.Beacon
    offset: int
    """From that beacon's start, in the relay's samples."""
    plan: _native.FramePlan
    shape: _native.BurstShape
    report_at: float | None = None
    """The time that its report is for, on the predictor's scale; None if it has none."""


class EndNode(Node):
    """It is silent without a beacon. With a ``pattern`` seed it sends that in place of traffic."""

    def __init__(self, link: Link, user: int, pattern: int | None = None) -> None:
        super().__init__(link, link.downlink)
        self.user, self._pattern = frames.user_index(link.frame, user), pattern
        if pattern is None and not link.frame.two_way:
            raise ValueError("frame must be made with two_way=True, unless the end sends a pattern")
        self._codec = link.codec
        self.carry(PduTraffic())
        self.restart()

    def carry(self, traffic: Traffic) -> None:
        """Call it before the first samples, and after ``counts`` and ``warn`` are set."""
        self.traffic = traffic
        self.exchange = Exchange(
            traffic.feed,
            self._codec.largest_capacity - OVERHEAD,
            traffic.incoming,
            traffic.takes_streams,
            traffic.opening,
        )
        inboxes = {1 - self.user: self.exchange} if self.link.frame.two_way else {}
        self._receiver = Receiver(self.link.frame, inboxes, self.counts, self.warn)

    def restart(self, seed: int | None = None) -> None:
        super().restart(seed)
        link = self.link
        self._started_at = self.traffic.seconds  # whose time never runs backwards
        self._clock = _native.ClockTracker(link.cycle, link.period)
        self._predictor = _native.ChannelPredictor(link.downlink, link.period, None, 1)
        self._report = _native.EndReport(link.frame.lanes)
        self._reader = RecordReader()
        self._canceller: Canceller | None = None
        self._taken: deque[int] = deque(maxlen=_KEPT_CYCLES)  # the frames of the last records
        self.beacon = _native.Beacon(link.uplink)
        self.is_locked = False
        self._relay_time = 0  # of the last beacon, without the wrap
        # By frame, and whether its slot is the second.
        self._grants: dict[tuple[int, bool], Grant] = {}
        self._busy_until = 0.0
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

    def sent_digits(self, frame: int) -> np.ndarray | None:
        """Of one of its recent frames."""
        return sent.own.digits if (sent := self._sent.get(frame)) else None

    def process(self, samples: np.ndarray) -> list[Burst]:
        self.traffic.tick(self._started_at + (self.now + samples.shape[1]) / self.link.sample_rate)
        self.exchange.accepting = self.traffic.is_accepting
        self._samples = samples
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
        """A beacon's plan is taken before its payload is in, as our burst may be due by then."""
        if not (beacon := self.link.cycle.parse(reception)):
            return
        self._relay_time += frames_ahead(beacon.time, self._relay_time)
        self._predictor.observe(reception, self._relay_time)
        if not (self.is_locked and self._clock.continues(reception, beacon, self._shift)):
            return
        self.beacon = beacon
        if beacon.repeat:
            self._take_recurring_slot(reception.frame, beacon)
        elif beacon.offset:
            self._take_slots((reception.frame + beacon.ahead) % FRAME_NUMBERS, beacon)
        if beacon.forwarded:
            self._expect_copy(reception, beacon)

    def _start_of(self, beacon: _native.Beacon, offset: int) -> float:
        return self._clock.local_time(beacon, offset) - beacon.timing_advances[self.user]

    def _take_recurring_slot(self, frame: int, beacon: _native.Beacon) -> None:
        """Takes it from the first time on that our lead allows. Users that are not ranged take
        turns."""
        link, users = self.link, self.link.frame.users
        earliest = self.now + self._usable_lead - packet_samples(link.sample_rate)
        late = earliest - self._start_of(beacon, beacon.offset)
        first = max(math.ceil(late / beacon.repeat), 0)
        shape = _native.BurstShape(0, beacon.report_bytes, False)
        for cycles in range(first, first + users):
            plan, offset = _native.FramePlan(beacon.plan), beacon.offset + cycles * beacon.repeat
            plan.frame = (frame + cycles) % FRAME_NUMBERS
            self._grants.pop((plan.frame, False), None)
            if plan.frame % users == self.user:
                report_at = self._relay_time + offset + beacon.horizon
                self._grants[plan.frame, False] = Grant(beacon, offset, plan, shape, report_at)

    def _take_slots(self, frame: int, beacon: _native.Beacon) -> None:
        """Every user sends its header and its report in the first slot, with or without a
        payload."""
        link, plan = self.link, _native.FramePlan(beacon.plan)
        plan.frame = frame
        if not plan.active >> self.user & 1:
            plan.set_load(link.silence())
        if self.user == 1 and not (second := beacon.second).is_silent:
            own = _native.FramePlan(plan) if beacon.second_offset else plan
            own.set_load(second)
            if beacon.second_offset:
                shape = _native.BurstShape(second.symbols, second.control_bytes, True)
                self._grants[frame, True] = Grant(
                    beacon, beacon.offset + beacon.second_offset, own, shape
                )
        shape = _native.BurstShape(
            plan.load(link.uplink).symbols, beacon.report_bytes, is_solo(beacon)
        )
        if beacon.wanders:
            # This beacon is newer than the relay's sounding, and shows how our carrier has gone
            # since. Only the payload is turned, so the next sounding goes on from the last.
            middle = self._relay_time + beacon.offset + shape.samples(link.uplink) / 2
            plan.rotate(self.user, self._predictor.phase_news(middle))
        report_at = self._relay_time + beacon.offset + beacon.horizon
        self._grants[frame, False] = Grant(beacon, beacon.offset, plan, shape, report_at)

    def _expect_copy(self, reception: _native.Reception, beacon: _native.Beacon) -> None:
        """An amplified uplink follows the beacon."""
        self._canceller = self._canceller or Canceller(self.link)
        control = len(reception.arrivals[0].control) + reception.loads[0].control_bytes
        start = self._clock.local_time(beacon, self.link.beacon_samples(reception.symbols, control))
        self._canceller.windows.expect(round(start), beacon.forwarded)

    def _take_copies(self, canceller: Canceller) -> None:
        for reception in canceller.receive(self._samples, self.now):
            if reception.senders >> (1 - self.user) & 1:
                sent = self._sent.get(reception.frame)
                is_in = sent and reception.senders >> self.user & 1
                equation = canceller.decode(reception, sent.own if sent and is_in else None)
                self._quality = self._quality._replace(rates=equation.rates)
                self._take_equation(equation, None)

    def _on_payload(self, reception: _native.Reception) -> None:
        beacon = self.link.cycle.parse(reception)
        if self.link.cycle.is_of_another_release(reception):
            self.warn("other_versions", "the relay runs another release; give every node the same")
        elif not beacon:
            self.counts["bad_beacons"] += 1
        if not (beacon and self._clock.update(reception, beacon, self._shift)):
            return
        self.beacon = beacon
        self.counts["beacons"] += 1
        self._predictor.observe_closing(reception, self._relay_time)
        if beacon.destinations >> self.user & 1:
            for record in self._reader.read(self._downlink_bytes(reception)):
                self._take_record(record)

    def _downlink_bytes(self, reception: _native.Reception) -> bytes:
        data, parity_used = self.link.downlink_codec.decode_alone(self._decode(reception), 0)
        self._report.downlink = max(self._report.downlink, parity_code(parity_used))
        if data is None:
            self.counts["downlink_errors"] += 1
            self._report.downlink = LOST_BEACON + reception.frame % LOST_BEACON
            self.exchange.await_repeats()
        return _native.scramble(reception.frame, data or b"")

    def _take_record(self, record: Record) -> None:
        if record.frame in self._taken:  # the relay did not hear us, and sent it again
            return
        self._taken.append(record.frame)
        sent = self._sent.get(record.frame)
        for frame in list(self._sent):  # records come in order, but for a few that are repeated
            if frames_ahead(record.frame, frame) > _KEPT_CYCLES:
                del self._sent[frame]
        if record.kind == PACKETS:
            if not packet_sizes(record.body)[self.user]:
                self.exchange.outbox.sender.retransmit(record.frame)
            if data := other_packet(record.body, 1 - self.user, sent.packet if sent else b""):
                self._deliver(record.frame, {1 - self.user: Decoded(data)})
        elif record.kind == EQUATION and sent:
            uplink, load = self.link.uplink, sent.own.load
            if equation := _native.unpack_equation(uplink, record.frame, load, record.body):
                self._take_equation(equation, sent)

    def _take_equation(self, equation: _native.EquationFrame, sent: SentFrame | None) -> None:
        found = self._receiver.solve([equation, sent.own] if sent else [equation])
        data, parity_used = found.get(1 - self.user, FAILED)
        if sent and data is None:  # the other end has the same equation
            self.exchange.outbox.sender.retransmit(equation.frame)
        self._report.uplink = max(self._report.uplink, parity_code(parity_used))
        self._deliver(equation.frame, found)

    def _deliver(self, number: int, found: dict[int, Decoded]) -> None:
        self.counts["frames"] += 1
        if self._pattern is None:
            for pieces in self._receiver.deliver(number, found).values():
                self.counts["bytes_received"] += sum(len(piece.data) for piece in pieces)
                self.traffic.take(pieces, self.exchange.peer_finished)
        if self.exchange.has_refused_file and not self.counts["refused_files"]:
            self.warn(
                "refused_files", "the other end sends a file, and this one has no --out for it"
            )

    def _transmit(self) -> list[Burst]:
        self._follow_lock()
        if self._canceller:
            self._take_copies(self._canceller)
        lead, bursts = self._usable_lead, []
        starts = [
            (self._start_of(one.beacon, one.offset), key) for key, one in self._grants.items()
        ]
        for start, key in sorted(starts):
            if start > self.now + lead:
                break
            grant = self._grants.pop(key)
            if start < self._busy_until:  # a later beacon has asked for the same slot
                continue
            if start < self.now + LAST_SHARE * lead:
                self._miss_slot()
                continue
            bursts.append(self._burst(grant, start))
            self._busy_until = start + len(bursts[-1].samples)
        return bursts

    def _follow_lock(self) -> None:
        if self.is_locked == self._clock.locked(self.now):
            return
        self.is_locked = not self.is_locked
        self._grants.clear()
        if self.is_locked:
            self.counts["locks"] += 1
        else:
            self.warn("lock_losses", "lost the beacon, so going silent")
            self.exchange.outbox.sender.retransmit_all()

    def _burst(self, grant: Grant, start: float) -> Burst:
        link, plan = self.link, grant.plan
        if self.beacon.multiple_access and "beacons_to_join" not in self.counts:
            self.counts["beacons_to_join"] = self.counts["beacons"]
        load = plan.load(link.uplink)
        digits = self._payload(plan.frame, load)
        control = b"" if grant.report_at is None else self._control(grant, grant.report_at, load)
        samples = link.cycle.uplink_burst(
            self.user, plan, digits, control, self._clock, start, grant.shape
        )
        return Burst(math.floor(start), samples * 10 ** (-self.beacon.back_offs[self.user] / 20))

    def _payload(self, frame: int, load: _native.Loading) -> np.ndarray | None:
        link, size = self.link, self._codec.capacity(load)
        if size <= OVERHEAD + MAX_ACK:
            return None
        if self._pattern is not None:
            data = _native.test_bytes(self._pattern, self.user, frame, size)
            digits = _native.test_pattern(link.uplink, self._pattern, self.user, frame, 1, load)[0]
        else:
            sender = self.exchange.outbox.sender
            before = sender.retransmissions
            packet = self.exchange.outgoing(frame, size - OVERHEAD, self._codec.fills)
            self.counts["repeats"] += sender.retransmissions - before
            data = write_packet(self._codec.packet_version, self.user, frame, packet, size)
            digits = self._codec.encode(data, load)
        own = _native.EquationFrame(link.uplink, frame, self.user, digits, load)
        self._sent[frame] = SentFrame(data, own)
        if len(self._sent) > _KEPT_CYCLES + _KEPT_SECONDS * link.sample_rate / link.period:
            del self._sent[next(iter(self._sent))]
        return digits

    def _control(self, grant: Grant, time: float, load: _native.Loading) -> bytes:
        """Our report: our lead and backlog, the downlink that we expect, and how both hops
        fared."""
        link, beacon, report = self.link, grant.beacon, self._report
        report.lead, report.waiting = math.ceil(self._usable_lead), _MOST_WAITING
        if self._pattern is None:
            granted = (
                self._codec.capacity(one.plan.load(link.uplink)) for one in self._grants.values()
            )
            report.waiting = int(
                min(max(self.exchange.outbox.backlog - sum(granted), 0), _MOST_WAITING)
            )
        if link.frame.two_way:
            self._predictor.set_prediction(beacon.predicts)
            when = _native.PayloadTime(time, 0, beacon.horizon / 3)
            report.describe(self._predictor.predict(grant.plan.frame, when))
        packed = report.pack(beacon.report_bytes - load.control_bytes)
        report.uplink = report.downlink = 0
        return packed
