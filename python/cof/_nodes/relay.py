# SPDX-License-Identifier: GPL-3.0-or-later
"""The relay. Its clock sets the cycle: its beacon, and then the ends' slot or slots."""

from __future__ import annotations

import math
import secrets
from collections import Counter, deque
from collections.abc import Callable
from typing import Any

from .. import _native
from .._link.ordering import FRAME_NUMBERS, frames_ahead
from .._link.scoring import Score
from .node import LAST_SHARE, Burst, Link, Node
from .scheduler import Policy, Scheduler, checked_scheme

# Cycles that a timing advance takes to show, beyond those that the two leads cost.
_RANGING_SLACK = 4
_PLANS_KEPT = 512
_SETTLED = 32  # beacons


class RelayNode(Node):
    """With a ``pattern`` seed, the ends send the test pattern, and ``score`` has its errors."""

    def __init__(self, link: Link, policy: Policy, pattern: int | None = None) -> None:
        super().__init__(link, link.uplink)
        policy.scheme = checked_scheme(policy.scheme, link.frame)
        if policy.precoder and link.frame.codebook.name != "gain":
            raise ValueError("precoder needs the codebook gain, whose steps the beacon carries")
        self.policy, self._pattern = policy, pattern
        self.score = Score(link.frame, pattern or 0)
        self.is_scored: Callable[[int], bool] = lambda frame: True
        self.cycles: Counter[str] = Counter()
        """By the scheme that they took."""
        self.restart()

    def restart(self, seed: int | None = None) -> None:
        super().restart(seed)
        # Numbers start at random, so that the ends notice a relay that has started again.
        self._first = secrets.randbelow(FRAME_NUMBERS) if seed is None else seed % FRAME_NUMBERS
        self.scheduler = Scheduler(self.link, self.policy)
        self._ranging = _native.Ranging(self.link.frame.users)
        self._next_cycle: int | None = None
        self._answerable: int | None = None  # the last frame whose headers are all in
        self._sounded: dict[int, int] = {}  # for each planned frame
        self._ages: Counter[int] = Counter()
        self._idle: deque[int] = deque(maxlen=_PLANS_KEPT)  # frames with nothing to score
        self._rate, self._fallen_back_for = 0.0, 0
        self._heard_ends = 0
        self.score.restart()

    @property
    def feedback_age(self) -> float:
        """The median seconds from a sounding to the burst that was heard to use it, or 0."""
        ages, below = self._ages.copy(), 0
        for age in sorted(ages):
            below += ages[age]
            if 2 * below >= sum(ages.values()):
                return age * self.scheduler.cycle_length / self.link.sample_rate
        return 0.0

    @property
    def _has_fallen_back(self) -> bool:
        beacon = self.scheduler.beacon
        return self.policy.scheme == "auto" and beacon.ranged and not beacon.multiple_access

    def status(self) -> dict[str, Any]:
        beacon, frame = self.scheduler.beacon, self.link.frame
        plan = _native.FramePlan(beacon.plan)
        found = {
            "together": beacon.multiple_access,
            "stale": plan.stale,
            "rate": self._rate,
            "lateness": [self._ranging.timing_error(user) for user in range(frame.users)],
            "feedback_age": self.feedback_age,
            "scheme": self.scheduler.scheme_in_use,
        }
        if frame._bit_loaded:
            found["fallen_back"] = self._has_fallen_back
            found["levels"] = [float(level) for level in plan.load(self.link.uplink).levels]
            found["rates"] = [subcarrier.rate for subcarrier in plan.subcarriers]
        return found

    def _diagnose(self, heard: str) -> str:
        ends, self._heard_ends = self._heard_ends, 0
        absent = [str(user + 1) for user in range(self.link.frame.users) if not ends >> user & 1]
        if not ends:  # it may hear its own beacons, so its samples tell nothing more
            return (
                "no end is heard; check that they run, on this frequency and sample rate and with "
                "these settings, and what their own logs say"
            )
        if absent:
            return (
                f"end {' and '.join(absent)} is not heard; check that it runs, and that no two "
                "ends have the same --index"
            )
        return ""

    def _on_header(self, reception: _native.Reception) -> None:
        self.scheduler.observe(reception)
        self._heard_ends |= sum(1 << k for k, one in enumerate(reception.arrivals) if one.heard)
        if self.scheduler.slot_of(reception) == self.scheduler.beacon.slots - 1:
            self._answerable = reception.frame

    def _on_payload(self, reception: _native.Reception) -> None:
        self._range(reception)
        if not (senders := reception.senders):
            return
        equation = self._decode(reception)
        self.counts["frames"] += 1
        self._rate = float(equation.rates.mean())
        if reception.frame in self._sounded:
            self._ages[frames_ahead(reception.frame, self._sounded[reception.frame])] += 1
        if self.link.frame.two_way:
            self.scheduler.forward(equation, senders)
        if self._pattern is not None:
            self._measure(equation, senders)

    def _range(self, reception: _native.Reception) -> None:
        beacon, length = self.scheduler.beacon, self.scheduler.cycle_length
        present = self.now // length
        cycle = present + frames_ahead(reception.frame, self._first + present)
        start = cycle * length + self.link.cycle.uplink_start(self.scheduler.slot_of(reception))
        # The ends' leads may be longer than ours.
        delay = beacon.ahead + beacon.report_ahead + _RANGING_SLACK
        self._ranging.measure(reception, start - self._shift, delay)

    def _measure(self, equation: _native.EquationFrame, senders: int) -> None:
        frame, scheduler = self.link.frame, self.scheduler
        if (
            not frame._bit_loaded
            and self.policy.scheme != "plain"
            and senders != scheduler.everyone
        ):
            return
        outcome = self.score.assess(equation.frame, [equation], senders)
        # A relay that forwards nothing hears of no errors but those against the known pattern.
        if frame._bit_loaded and not frame.two_way:
            scheduler.adapter.note_parity_used(senders, outcome.parity_used, 1)
        if self.is_scored(equation.frame):
            # Of a gap, the frames in which the ends were asked for a payload count as errors.
            gap = self.score.gap_before(equation.frame)
            earlier = (
                (equation.frame - 1 - k) % FRAME_NUMBERS for k in range(min(gap, _PLANS_KEPT))
            )
            idle = sum(number in self._idle for number in earlier)
            self.score.count(equation.frame, outcome, gap - idle)

    def _transmit(self) -> list[Burst]:
        length, bursts = self.scheduler.cycle_length, []
        earliest = math.ceil((self.now + LAST_SHARE * self.lead) / length)
        latest = (self.now + self.lead) / length
        if self._next_cycle is not None and not earliest <= self._next_cycle <= latest + 2:
            self._miss_slot()
            self._next_cycle = None
        if self._next_cycle is None:
            self._next_cycle = earliest
        while self._next_cycle <= latest or self._answerable == self._number(self._next_cycle - 1):
            bursts.append(self._beacon(self._next_cycle))
            self._next_cycle += 1
        return bursts

    def _number(self, cycle: int) -> int:
        return (self._first + cycle) % FRAME_NUMBERS

    def _beacon(self, cycle: int) -> Burst:
        number, scheduler, beacon = self._number(cycle), self.scheduler, self.scheduler.beacon
        self._ranging.advise(beacon)
        scheduler.plan(number, self.lead)
        load, digits = scheduler.downlink.fill(beacon, number)
        self._count_cycle()
        samples = self.link.cycle.downlink_burst(number, beacon, load, digits)
        return Burst(cycle * scheduler.cycle_length, samples)

    def _count_cycle(self) -> None:
        beacon = self.scheduler.beacon
        if beacon.plan.active:
            self._sounded[beacon.plan.frame] = beacon.plan.sounded
        if len(self._sounded) > _PLANS_KEPT:
            del self._sounded[next(iter(self._sounded))]
        self.cycles[self.scheduler.scheme_in_use] += 1
        if not beacon.ranged or not beacon.plan.active:
            self._idle.append(beacon.plan.frame)
        self.counts["stale_beacons"] += int(beacon.plan.stale)
        self.counts["beacons_in_turns"] += int(self._has_fallen_back)
        self._fallen_back_for = self._fallen_back_for + 1 if self._has_fallen_back else 0
        if self._fallen_back_for == _SETTLED and not self.counts["fallbacks"]:
            self.warn(
                "fallbacks",
                "taking turns, which on this channel carries more than sending together",
            )
