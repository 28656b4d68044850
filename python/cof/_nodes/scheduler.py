# SPDX-License-Identifier: GPL-3.0-or-later
"""The relay's scheduler. It lays out the cycles, and makes the beacons that state them."""

import math

import numpy as np

from .. import _native
from .._link.ordering import FRAME_NUMBERS
from .downlink import Cargo, parity_of
from .link import BURST_GAP_SECONDS, SECOND, Link, is_solo
from .node import Burst
from .policy import Policy
from .schemes.base import Cycle, Offer, Scheme
from .schemes.choice import Chooser
from .schemes.state import RelayState
from .slots import Room

_CYCLES_KEPT = 1024
_MOST_CYCLES_AHEAD = 255  # that a beacon's field holds
# A user that is not yet ranged may be late by both radios' pipelines, there and back.
_RANGING_SECONDS = 2e-3
# An answer waits for a whole burst if its payload is shorter than its header, or than this share
# of the lead.
_SHORT_SHARE = 0.3
# A beacon that is planned ahead gets a little more than it should need.
_SPARE_DOWNLINK = 1.05
# A report is given so many bytes more than the last needed. The first has only its fixed fields.
_REPORT_SLACK, _FIRST_REPORT_BYTES = 1, 16
# The expected phase error between the users, in radians squared, from which they correct by the
# newest beacon. Below it, what they see there is mostly the noise of their own receivers.
_LEAST_WANDER = 1e-3


class Scheduler:
    """Makes each slot as long as its hop needs, and long enough for the other side's lead.

    So a beacon answers the slot just before it, and plans the slot just after it. Only a lead that
    is longer than a frame is spread over several cycles, and the plans are then so many ``ahead``.
    """

    def __init__(self, link: Link, policy: Policy, first: int) -> None:
        self._link, self._policy = link, policy
        self._state = state = RelayState(link, policy)
        self._downlink, self.amplifier = state.downlink, state.amplifier
        self._chooser = Chooser(state)
        self._predictor = _native.ChannelPredictor(
            link.uplink, link.period, policy.predictor, link.everyone
        )
        self.cycles: dict[int, Cycle] = {}
        """By frame number, as far as they are planned. The numbers count up from ``first``."""
        self.beacon = _native.Beacon(link.uplink)
        """The last one."""
        self.scheme_in_use = self._chooser.while_ranging()
        self.next_start = 0
        """Of the next beacon."""
        self._number = first  # of the next beacon, without the wrap
        self._sounded: int | None = None
        self._planned, self._planned_until = first, 0  # the first frame that is not, and its start
        self._end_leads: dict[int, int] = {}
        self._report_sizes = [_FIRST_REPORT_BYTES]
        self._beacon_bytes = self._uplink_bytes = _FIRST_REPORT_BYTES  # of the last control fields
        self._ranging_until = 0.0  # while ends may still answer a beacon that asked for that
        self._was_silent = False
        self._reported_on: Scheme | None = None  # the last whose errors the ends report

    def observe_closing(self, cycle: Cycle, start: int, reception: _native.Reception) -> None:
        """A user's own predictor gets only the soundings that have all users."""
        if cycle.start >= self._ranging_until and not self._policy.predictor:
            self._predictor.observe_closing(reception, start)

    def observe(self, cycle: Cycle, start: int, reception: _native.Reception) -> None:
        """Takes the headers of the slot that begins at ``start``."""
        if start != cycle.uplink and self._policy.predictor:
            return
        if cycle.start >= self._ranging_until:  # timing advances would spoil what came before
            self._predictor.observe(reception, start)
            self._sounded = cycle.uplink
        if start != cycle.uplink:
            return
        self._state.send_packets()
        sizes = []
        for user, arrival in enumerate(reception.arrivals):
            if report := _native.EndReport.parse(arrival.control, self._link.frame.lanes):
                sizes.append(report.size)
                self._take_report(user, report)
        self._report_sizes = sizes or self._report_sizes

    def _take_report(self, user: int, report: _native.EndReport) -> None:
        self._end_leads[user] = report.lead
        self._state.waiting[user] = report.waiting
        if self._link.frame.two_way:
            self._downlink.take_report(user, report)
        if report.uplink and self._reported_on:
            self._reported_on.note_report(user, parity_of(report.uplink))

    def skip_to(self, time: float) -> None:
        """Leaves out the beacons that would start before that."""
        while self._number < self._planned and self._cycle(self._number).start < time:
            self._number += 1
        if self._number == self._planned:
            self._planned_until = max(self._planned_until, math.ceil(time))
        self._find_next_start()

    def end_silent_slot(self, now: int, lead: float) -> None:
        """Brings the next beacon forward if no end has answered the last."""
        last = self.cycles.get((self._number - 1) % FRAME_NUMBERS)
        if not (last and last.senders and not last.heard and self._planned == self._number):
            return
        head = self._link.uplink_samples(0, self._uplink_bytes)
        if now > last.uplink + head and now + lead < last.end:
            self.next_start = self._planned_until = last.end = int(now + lead)

    def _cycle(self, number: int) -> Cycle:
        return self.cycles[number % FRAME_NUMBERS]

    def _find_next_start(self) -> None:
        is_planned = self._number < self._planned
        self.next_start = self._cycle(self._number).start if is_planned else self._planned_until

    def _append(self, uplink: float, end: float) -> Cycle:
        frame = self._planned % FRAME_NUMBERS
        times = self._planned_until, math.ceil(uplink), math.ceil(end)
        cycle = self.cycles[frame] = Cycle(frame, *times, self.scheme_in_use)
        if len(self.cycles) > _CYCLES_KEPT:
            del self.cycles[next(iter(self.cycles))]
        self._planned, self._planned_until = self._planned + 1, cycle.end
        return cycle

    def _cycles_for(self, lead: float) -> int:
        """The whole cycles that a lead takes, if no slot is to be longer than a frame."""
        slots = (lead + self._link.period / 8) / self._link.frame.samples
        return min(math.ceil((slots - 1) / 2), _MOST_CYCLES_AHEAD)

    def make_beacon(self, beacon: _native.Beacon, lead: float) -> Burst:
        """Completes the next ``beacon``, whose ranging is filled in. ``lead`` is in samples."""
        link, start, number = self._link, self.next_start, self._number
        # An end sends early by its timing advance, which adds to its lead.
        end_lead = max(self._end_leads.values(), default=lead) + max(*beacon.timing_advances, 0)
        beacon.time, beacon.predicts = start % FRAME_NUMBERS, self._policy.predicts
        if not beacon.ranged or start < self._ranging_until:
            cargo = self._plan_ranging(beacon, end_lead)
        else:
            cargo = self._plan_traffic(beacon, lead, end_lead)

        cycle = self._cycle(number)
        control = link.cycle.packed_size(beacon) + cargo.load.control_bytes
        room = cycle.uplink - link.guard - start
        step = link.frame.code.dimension
        while cargo.load.symbols > step and link.beacon_samples(cargo.load.symbols, control) > room:
            cargo.load.symbols -= step
        beacon.forwarded = 1  # so that its field is counted
        used = link.beacon_samples(
            cargo.load.symbols, link.cycle.packed_size(beacon) + cargo.load.control_bytes
        )
        forwarded = self.amplifier.take(room - used)
        beacon.destinations, beacon.forwarded = cargo.destinations, len(forwarded)
        digits = self._downlink.fill(cargo, cycle.frame)
        samples = link.cycle.downlink_burst(cycle.frame, beacon, cargo.load, digits)

        self.beacon, self._beacon_bytes = beacon, control
        self._number += 1
        self._find_next_start()
        return Burst(start, np.concatenate([samples, forwarded]) if len(forwarded) else samples)

    def _plan_ranging(self, beacon: _native.Beacon, end_lead: float) -> Cargo:
        """Short cycles that are all alike, in which the users take turns to send a header.

        An end takes the first of its turns that its lead allows, however many cycles later that is.
        """
        link, cargo = self._link, self._downlink.pilots_only()
        # The pilots are far enough apart for the ends to measure our carrier.
        cargo.load.symbols = link.whole_symbols(link.samples(_RANGING_SECONDS) / link.symbol)
        self.scheme_in_use = self._chooser.while_ranging()
        if self._planned > self._number:
            return cargo
        beacon.report_bytes = _FIRST_REPORT_BYTES + link.silence().control_bytes
        beacon.repeat = 1  # so that its field is counted
        control = link.cycle.packed_size(beacon) + cargo.load.control_bytes
        offset = link.beacon_samples(cargo.load.symbols, control) + link.guard
        length = (
            offset + link.uplink_samples(0, beacon.report_bytes) + link.samples(_RANGING_SECONDS)
        )
        length = max(length, link.period // 2)
        start = self.next_start
        self._append(start + offset, start + length)
        beacon.repeat = 0
        if not beacon.ranged:
            beacon.offset, beacon.repeat, beacon.horizon = offset, length, length
            self._ranging_until = start + end_lead + (link.frame.users + 1) * length
        return cargo

    def _plan_traffic(self, beacon: _native.Beacon, lead: float, end_lead: float) -> Cargo:
        link, ahead, behind = self._link, self._cycles_for(end_lead), self._cycles_for(lead)
        beacon_head = link.beacon_samples(0, self._beacon_bytes)
        uplink_head = link.uplink_samples(0, self._uplink_bytes)
        room = Room(
            (uplink_head + lead) / (2 * behind + 1),
            (beacon_head + end_lead) / (2 * ahead + 1),
            uplink_head,
            beacon_head + link.guard,
            lead if behind == 0 else 0,
            end_lead,
        )
        # The ends answer every beacon that they hear, so a silent slot says that neither did. With
        # more cycles in the loop, later records have gone down by then, and it is left to ARQ.
        last = self.cycles.get((self._number - 1) % FRAME_NUMBERS)
        self._was_silent = bool(last and not last.heard and ahead + behind == 0)
        if self._was_silent:
            self._downlink.queue.repeat_last_burst()
            self._downlink.age_reports()
        if link.frame.two_way:
            self._downlink.foresee(self._predict_beacon, self.scheme_in_use.copy_delay)
        cargo = self._downlink.cargo(self.scheme_in_use.bounds(room), self._was_silent)
        while self._planned < self._number + ahead:
            uplink = self._planned_until + room.downlink
            self._append(uplink, uplink + room.uplink)
        if self._planned == self._number + ahead:
            beacon.ahead = ahead
            self._plan_cycle(beacon, cargo, room, 1 + ahead + behind)
        return cargo

    def _uplink_start(
        self, cargo: Cargo, control_bytes: int, room: Room, offer: Offer | None = None
    ) -> float:
        """Of the cycle in planning: after its beacon, and an end's lead after this one."""
        link, is_later = self._link, self._planned > self._number
        symbols, forwarded = cargo.load.symbols, self.amplifier.backlog
        if is_later and offer:  # that beacon will have what the plans before it bring
            symbols = link.whole_symbols(_SPARE_DOWNLINK * offer.downlink_symbols)
            forwarded = offer.scheme.copied_samples(offer, self._uplink_bytes)
        head = link.beacon_samples(0, control_bytes)
        burst = link.beacon_samples(symbols, control_bytes)
        if forwarded:
            burst += forwarded + link.symbol

        if is_later:
            after_beacon = max(burst + link.guard, room.downlink)
            return max(self._planned_until + after_beacon, self.next_start + room.end_lead + head)
        answered = self.next_start + room.end_lead + _awaited(head, burst, room.end_lead)
        return max(self._planned_until + burst + link.guard, answered)

    def _predict(
        self, start: float, begin: float, end: float, will_be_sounded: bool = False
    ) -> _native.PredictedCsi:
        """For a payload that lasts from ``begin`` to ``end`` after its slot's ``start``."""
        link = self._link
        sounding = (link.frame.layout["padding"] + 2 + 1.5 * link.frame.users) * link.symbol
        when = _native.PayloadTime(start, (begin + end) / 2 - sounding, (end - begin) / 2)
        when.will_be_sounded = will_be_sounded
        self._predictor.set_prediction(self._policy.predicts)
        return self._predictor.predict(self._planned % FRAME_NUMBERS, when)

    def _predict_beacon(self, cycles: int) -> _native.PredictedCsi:
        """The uplink during the beacon so many cycles after the next, if they are like the last."""
        last = self._cycle(self._planned - 1)
        start = self.next_start + cycles * (last.end - last.start)
        return self._predict(start, 0, last.uplink - last.start)

    def _choose(self, cargo: Cargo, room: Room, ahead: int) -> Offer:
        """Compares the schemes as if each had run for a while, on feedback of its own age."""
        link, start = self._link, self._uplink_start(cargo, self._beacon_bytes, room)
        excess = max(self._downlink.queue.backlog() - link.downlink_codec.capacity(cargo.load), 0)
        if self._was_silent:
            excess = 0
        sounded = self._sounded if room.lead and not (ahead or self._was_silent) else None

        def predict(cycle: float) -> _native.PredictedCsi:
            slot = start if sounded is None or not cycle else sounded + cycle
            return self._predict(slot, room.uplink_overhead, max(room.uplink, cycle / 2))

        return self._chooser.choose(predict, room, excess / (ahead + 1), self._was_silent)

    def _plan_cycle(self, beacon: _native.Beacon, cargo: Cargo, room: Room, age: int) -> None:
        """``age`` counts the cycles from a sounding to the slot that it plans."""
        link, offer = self._link, self._choose(cargo, room, beacon.ahead)
        self.scheme_in_use = scheme = offer.scheme
        start = self._uplink_start(cargo, self._beacon_bytes, room, offer)
        self._plan_slots(beacon, offer, start, age)
        control = link.cycle.packed_size(beacon) + cargo.load.control_bytes
        start = self._uplink_start(cargo, control, room, offer)
        head, length = link.uplink_samples(0, beacon.report_bytes), self._uplink_length(beacon)
        answered = _awaited(head, length, room.lead) + room.lead if room.lead else room.uplink
        slot = max(length, answered)

        cycle = self._append(start, start + slot)
        cycle.senders = beacon.plan.active | (0 if beacon.second.is_silent else SECOND)
        cycle.second = cycle.uplink + beacon.second_offset if beacon.second_offset else 0
        cycle.sounded = self._sounded
        scheme.note_cycle(cycle, length)
        # A report serves the beacon after its slot.
        cycles = beacon.ahead + scheme.copy_delay
        half_beacon = (cycle.uplink - cycle.start) / 2
        beacon.offset = cycle.uplink - self.next_start
        beacon.horizon = int(slot + half_beacon + cycles * (cycle.end - cycle.start))
        self._uplink_bytes = beacon.report_bytes
        if scheme.ends_correct:
            self._reported_on = scheme

    def _plan_slots(self, beacon: _native.Beacon, offer: Offer, start: float, age: int) -> None:
        """Plans again, now that the slots' times are known, and writes that in the beacon."""
        link, scheme, plans = self._link, offer.scheme, []
        all_losses: dict[int, float] = {}
        begin = link.uplink_samples(0, self._uplink_bytes)
        for senders, slot in zip(offer.senders, offer.slots):
            symbols = link.whole_symbols(slot.symbols)
            burst = link.uplink_samples(symbols, 0, senders != link.everyone)
            length = burst - link.uplink_samples(0, 0)
            csi = self._predict(start, begin, begin + length, will_be_sounded=True)
            size = slot.size if slot.is_stretched else math.inf
            plan, choice = scheme.plan(senders, csi, symbols, size, age)
            if not slot.size or plan.load(link.uplink).is_silent:
                plan = _native.Beacon(link.uplink).plan
            elif not scheme.shares_slot:
                begin += length + link.uplink_samples(0, 1)
            plans.append(plan)
            all_losses |= choice.losses
        for loop in self._state.loops.values():
            loop.note_cycle(all_losses if loop is scheme.loop else None)

        # A lone payload takes the first slot, whichever user's it is.
        beacon.plan, *others = [plan for plan in plans if plan.active] or plans[:1]
        beacon.multiple_access = scheme.shares_slot
        beacon.wanders = scheme.shares_slot and sum(csi.phase_errors[:2]) > _LEAST_WANDER
        loads = [plan.load(link.uplink) for plan in (beacon.plan, *others)]
        report = max(self._report_sizes) + _REPORT_SLACK
        beacon.report_bytes = report + max(load.control_bytes for load in loads)
        if others:
            beacon.second = loads[1]
        if others and not scheme.shares_slot:
            head = link.uplink_samples(0, beacon.report_bytes)
            first = link.uplink_samples(loads[0].symbols, beacon.report_bytes, True)
            beacon.second_offset = max(first, head + link.samples(BURST_GAP_SECONDS))

    def _uplink_length(self, beacon: _native.Beacon) -> int:
        link, second = self._link, beacon.second
        if beacon.second_offset:
            return beacon.second_offset + link.uplink_samples(
                second.symbols, second.control_bytes, True
            )
        symbols = beacon.plan.load(link.uplink).symbols
        return link.uplink_samples(symbols, beacon.report_bytes, is_solo(beacon))


def _awaited(head: int, burst: int, lead: float) -> int:
    """The samples of a burst that its answer waits for."""
    return burst if burst - head < max(_SHORT_SHARE * lead, head) else head
