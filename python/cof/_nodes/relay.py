# SPDX-License-Identifier: GPL-3.0-or-later
"""The relay. Its clock sets the cycle: its beacon, and then the ends' slot or slots."""

import secrets
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _native
from .._link.ordering import FRAME_NUMBERS
from .._link.scoring import Score
from .link import Link
from .node import LAST_SHARE, Burst, Node
from .policy import AUTO, Policy
from .scheduler import Scheduler
from .schemes import checked_scheme
from .schemes.base import Cycle

# Cycles that a timing advance takes to show, beyond those that the two leads cost.
_RANGING_SLACK = 4
_GAP_SEARCHED = 512  # frames
_SETTLED = 32  # beacons
_AGE_STEP = 1e-4  # seconds


class RelayNode(Node):
    """With a ``pattern`` seed, the ends send the test pattern, and ``score`` has its errors."""

    def __init__(self, link: Link, policy: Policy, pattern: int | None = None) -> None:
        super().__init__(link, link.uplink)
        policy.scheme = checked_scheme(policy.scheme, link.frame)
        if policy.precoder and link.frame.codebook.name != "gain":
            raise ValueError("precoder needs the codebook gain, whose steps the beacon carries")
        policy.whole_frames = pattern is not None
        self.policy, self._pattern = policy, pattern
        self.score = Score(link.frame, pattern or 0)
        self.is_scored: Callable[[int], bool] = lambda frame: True
        self.on_equation: Callable[[_native.Reception, _native.EquationFrame], None]
        self.on_equation = lambda reception, equation: None
        self.restart()

    def restart(self, seed: int | None = None) -> None:
        super().restart(seed)
        # Numbers start at random, so that the ends notice a relay that has started again.
        first = secrets.randbelow(FRAME_NUMBERS) if seed is None else seed % FRAME_NUMBERS
        self.scheduler = Scheduler(self.link, self.policy, first)
        self._ranging = _native.Ranging(self.link.frame.users)
        self.beacons = 0
        self.airtime: Counter[str] = Counter()
        """The samples that each scheme has had."""
        # Of the burst that is coming in, with its start.
        self._slot: tuple[Cycle, int] | None = None
        self._ages: Counter[int] = Counter()
        self._rate, self._fallen_back_for = 0.0, 0
        self._heard_ends = 0
        self.score.restart()

    @property
    def feedback_age(self) -> float:
        """The median seconds from a sounding to the burst that was heard to use it, or 0."""
        ages = self._ages.copy()  # another thread may be adding to it
        total, below = sum(ages.values()), 0
        for age in sorted(ages):
            below += ages[age]
            if 2 * below >= total:
                return age * _AGE_STEP
        return 0.0

    @property
    def _has_fallen_back(self) -> bool:
        beacon = self.scheduler.beacon
        return (
            self.policy.scheme == AUTO
            and bool(beacon.offset)
            and beacon.ranged
            and not beacon.multiple_access
        )

    def status(self) -> dict[str, Any]:
        beacon, frame = self.scheduler.beacon, self.link.frame
        plan = _native.FramePlan(beacon.plan)
        found = {
            "together": beacon.multiple_access,
            "stale": plan.stale,
            "rate": self._rate,
            "lateness": [self._ranging.timing_error(user) for user in range(frame.users)],
            "feedback_age": self.feedback_age,
            "scheme": self.scheduler.scheme_in_use.name,
            "seconds": self.now / self.link.sample_rate,
        }
        if frame.is_bit_loaded:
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

    def process(self, samples: np.ndarray) -> list[Burst]:
        self.scheduler.amplifier.hear(samples, self.now + samples.shape[1])
        return super().process(samples)

    def _find_slot(self, reception: _native.Reception) -> tuple[Cycle, int] | None:
        """None for a burst that no cycle of ours has, such as our own copy of an earlier one."""
        if not (cycle := self.scheduler.cycles.get(reception.frame)):
            return None
        arrival = next(one.start for one in reception.arrivals if one.heard) + self._shift
        if arrival > cycle.end + self.link.guard:
            return None
        is_second = cycle.second and arrival > (cycle.uplink + cycle.second) / 2
        return cycle, cycle.second if is_second else cycle.uplink

    def _on_header(self, reception: _native.Reception) -> None:
        heard = sum(1 << user for user, one in enumerate(reception.arrivals) if one.heard)
        self._heard_ends |= heard
        self._slot = self._find_slot(reception) if heard else None
        if self._slot:
            cycle, start = self._slot
            cycle.heard |= heard
            self.scheduler.observe(cycle, start, reception)

    def _on_payload(self, reception: _native.Reception) -> None:
        slot, self._slot = self._slot, None
        if not slot or slot[0].frame != reception.frame:
            return
        cycle, start = slot
        self._range(reception, cycle, start)
        if not (senders := reception.senders):
            return
        self.scheduler.observe_closing(cycle, start, reception)
        equation = self._decode(reception)
        self.counts["frames"] += 1
        self.on_equation(reception, equation)
        self._rate = float(equation.rates.mean())
        if cycle.sounded is not None and cycle.senders:
            self._ages[round((start - cycle.sounded) / self.link.sample_rate / _AGE_STEP)] += 1
        if self.link.frame.two_way:
            cycle.scheme.forward(cycle, reception, equation)
        if self._pattern is not None:
            self._measure(cycle, equation, senders)

    def _range(self, reception: _native.Reception, cycle: Cycle, start: int) -> None:
        # The ends' leads may be longer than ours.
        delay = self.scheduler.beacon.ahead + int(2 * self.lead / (cycle.end - cycle.start))
        self._ranging.measure(reception, start - self._shift, delay + _RANGING_SLACK)

    def _measure(self, cycle: Cycle, equation: _native.EquationFrame, senders: int) -> None:
        frame, scheduler = self.link.frame, self.scheduler
        outcome = self.score.assess(equation.frame, [equation], senders)
        # A relay that forwards nothing hears of no errors but those against the known pattern.
        if not frame.two_way:
            cycle.scheme.loop.note_parity_used(senders, outcome.parity_used)
        if self.is_scored(equation.frame):
            # Of a gap, the frames in which the ends were asked for a payload count as errors.
            gap = self.score.gap_before(equation.frame)
            numbers = range(equation.frame - min(gap, _GAP_SEARCHED), equation.frame)
            earlier = (scheduler.cycles.get(number % FRAME_NUMBERS) for number in numbers)
            idle = sum(cycle is not None and not cycle.senders for cycle in earlier)
            self.score.count(equation.frame, outcome, gap - idle)

    def _transmit(self) -> list[Burst]:
        scheduler, lead, bursts = self.scheduler, self._usable_lead, []
        scheduler.end_silent_slot(self.now, lead)
        if scheduler.next_start < self.now + LAST_SHARE * lead:
            if self.beacons:
                self._miss_slot()
            scheduler.skip_to(self.now + lead)

        while scheduler.next_start <= self.now + lead:
            beacon = _native.Beacon(self.link.uplink)
            self._ranging.advise(beacon)
            bursts.append(scheduler.make_beacon(beacon, lead))
            self._count_cycle(scheduler.next_start - bursts[-1].start)
        return bursts

    def _count_cycle(self, samples: int) -> None:
        beacon = self.scheduler.beacon
        self.beacons += 1
        self.airtime[self.scheduler.scheme_in_use.name] += samples
        if beacon.plan.stale:
            self.counts["stale_beacons"] += 1
        if self._has_fallen_back:
            self.counts["beacons_in_turns"] += 1
            self._fallen_back_for += 1
        else:
            self._fallen_back_for = 0
        if self._fallen_back_for == _SETTLED and not self.counts["fallbacks"]:
            self.warn(
                "fallbacks",
                "giving each end its own slot, which on this channel carries more than sharing one",
            )
