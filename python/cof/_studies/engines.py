# SPDX-License-Identifier: GPL-3.0-or-later
"""The engines of ``simulate``, which count frames, and the choice among them."""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .. import _checks, _native
from .._blocks.pattern_source import pattern_source
from .._core.channel import KERNEL_ONLY
from .._core.conditions import Conditions
from .._core.frames import FrameFormat
from .._core.own_functions import Planning
from .._core.settings import Settings, choice, refuse, whole
from .._core.statistics import MOST_BITS, Measurement, Totals
from .._flowgraphs.running import run_to_end
from .._flowgraphs.simulated import PATIENT, SimulatedNetwork
from .beacon_runs import count_frames
from .checkpoint import Checkpoint, Maker, digest
from .executors import Executor, check_wanted
from .records import Records, records_of
from .runner import Engine, Observer, Point

_MIN_ERRORS = 200
_MAX_FRAMES = 10**12
_CHUNK_MICROSECONDS = 20_000
_MANY_PASSES = 100
# Frames that share a planner's state, and a channel if that lasts. A still one needs many draws.
_EPISODE, _STILL_EPISODE = 256, 64
_LEAST_EPISODES = 16
# Of a trace, for a run that is too short for all of it. A planner with a state needs longer.
_STRETCHES, _LONG_STRETCHES = 32, 8

Progress = Callable[[Totals], None]


@dataclass(frozen=True)
class Counting(Settings):
    frames: int | None = whole(None, 1, _MAX_FRAMES, "alone, exactly so many for each point")
    min_errors: int | None = whole(
        None,
        1,
        2**31,
        f"ends a point once so many frames had an error; {_MIN_ERRORS} without frames",
    )
    engine: str = choice(
        "kernel",
        ("kernel", "flowgraph", "nodes"),
        "the C++ core, the real blocks, or the real nodes of a beacon link, which the kernel "
        "leaves users on their own oscillators to",
    )


@dataclass(frozen=True)
class Target:
    """Stop at ``frames`` frames, or once ``min_errors`` frames had an error, unless that is 0."""

    frames: int
    min_errors: int = 0
    exact: bool = False
    """The user gave ``frames``, so no more are run."""
    least: int = 1
    """The frames before which errors end no point."""

    def share(self, totals: Totals) -> float:
        """How much of the work is done."""
        by_errors = totals.frame_errors / self.min_errors if self.min_errors else 0
        by_errors = min(by_errors, totals.frames / self.least)
        return min(1.0, max(totals.frames / self.frames, by_errors))


def _chunk_frames(frame: FrameFormat) -> int:
    """From a rough model of cost, never a clock: results must not depend on the machine."""
    precoders = min(4096, 2 ** (frame.codebook.bits * frame.users))
    search = 0.05 * (frame.users**3 * precoders if frame.users > 2 else precoders**0.5)
    per_sample = {"e8": 0.02, "cubic": 0.02, "custom": 0.1 * 1.5**frame.code.dimension}.get(
        frame.code.lattice.name, 0.2
    )
    search *= 100 if frame.search == "qes" else 1
    cost = frame.lanes * search + per_sample * frame.samples * frame.users
    return max(1, int(_CHUNK_MICROSECONDS / (frame.relays * frame.antennas * cost)))


class Kernel(Engine):
    """Adds up chunks of frames in their order, so that no result depends on the executor."""

    name = "kernel"
    _resumes = True
    _most_codewords = 10**7

    def __init__(self, conditions: Conditions, planning: Planning, counting: Counting) -> None:
        super().__init__(conditions, planning)
        frame, errors = conditions.frame, counting.min_errors or _MIN_ERRORS
        most = max(self._most_codewords * frame.code.dimension // frame.length, 10 * errors)
        least = _LEAST_EPISODES * self._chunk_size() if self._has_episodes else 1
        self.target = Target(max(most, least), errors, least=least)
        if counting.frames:
            self.target = Target(counting.frames, counting.min_errors or 0, True, least)
            if counting.frames < _MANY_PASSES * conditions.period:
                conditions.frames = counting.frames
        self.records: list[Records] | None = None
        """Each chunk's, if this is a list."""

    @cached_property
    def _air(self) -> _native.ChannelSettings:
        return self.conditions.native(self.planning.predicts)

    @property
    def _has_episodes(self) -> bool:
        """Under a predictor one channel lasts for a chunk, so its frames depend on each other."""
        return self.planning.predicts

    @property
    def _has_state(self) -> bool:
        return self.planning.predicts or self.frame.is_bit_loaded

    def _chunk_size(self) -> int:
        return _EPISODE if self._has_state else _chunk_frames(self.frame)

    def _chunks(self, done: int, frames: int) -> Iterator[tuple[int, int]]:
        """The first frame and the count of each, after those that are ``done``.

        A pass through a trace that will not be finished is spread evenly over it.
        """
        frame, period, size = self.frame, self.conditions.period, self._chunk_size()
        is_planned = self.conditions.trace_seconds and frames == self.conditions.frames
        rest = frames % period if is_planned else 0
        whole, turns = frames - rest, frame.users if frame.access == "tdma" else 1
        size += -size % turns  # whole rounds
        yield from ((first, min(size, whole - first)) for first in range(done, whole, size))
        size = min(size, math.ceil(rest / (_LONG_STRETCHES if self._has_state else _STRETCHES)))
        size += -size % turns
        for start in range(max(done - whole, 0), rest, size or 1):
            count = min(size, rest - start)
            skipped = (period - rest) * (2 * start + count) // (2 * rest)
            yield whole + start + skipped - skipped % turns, count

    def job(self, snr_db: float, first: int, count: int) -> tuple[Totals, Records]:
        """Equal ranges of frames give equal results."""
        kept: Any = None if self.records is None else _native.FrameRecords()
        tally = _native.simulate(
            self.frame.native, self._air, snr_db, first, count, *self.functions, check_wanted, kept
        )
        totals = Totals(*tally.totals())
        is_short = self.target.exact and self.target.frames < self.conditions.period
        if self._has_episodes or (is_short and self.conditions.trace_seconds):
            totals = totals.as_episode()
        return totals, records_of(self.frame, kept, first) if kept else {}

    def _count(
        self, executor: Executor, snr_db: float, target: Target, progress: Progress, totals: Totals
    ) -> Totals:
        """Goes on from ``totals``, which ``progress`` was given in an earlier run."""
        jobs = ((snr_db, *chunk) for chunk in self._chunks(totals.frames, target.frames))
        with contextlib.closing(executor.results(jobs)) as results:
            while target.share(totals) < 1:
                chunk, records = next(results)
                if self.records is not None:
                    self.records.append(records)
                progress(totals := totals.plus(chunk))
        return totals

    def run(self, executor: Executor, snr_db: float, progress: Progress, totals: Totals) -> Totals:
        """Goes on to the end of a pass through the channel file, so that each row counts alike."""
        period, target = self.conditions.period, self.target
        totals = self._count(executor, snr_db, target, progress, totals)
        frames = min(
            -(-totals.frames // period) * period, target.frames if target.exact else _MAX_FRAMES
        )
        if totals.frames < min(frames, _MANY_PASSES * period):
            totals = self._count(executor, snr_db, Target(frames), progress, totals)
        if totals.episodes == 1:
            _checks.remark(
                f"{totals.frames} frames meet one channel, which is too few for the intervals to "
                f"say anything; run {8 * _EPISODE} or more"
            )
        return totals

    def start(
        self, executor: Executor, snr_db: float, curve: str, saved: Checkpoint, observer: Observer
    ) -> Callable[[], Point]:
        target = self.target
        key = digest(curve, snr_db, target.frames, target.min_errors)

        def measure() -> Point:
            totals, maker = saved.totals(key)
            is_finished = dataclasses.replace(target, least=1).share(totals) == 1
            if maker and is_finished and (point := self._earlier_point(totals, maker)):
                return point
            if maker or not (self._resumes or is_finished):
                totals = Totals()
            if maker:
                _checks.remark(
                    "other code of gr-cof began a point of this checkpoint, so that starts again"
                )
            elif totals.frames:
                observer.note(
                    f"{snr_db:g} dB: resuming after {totals.frames} frames, from {saved.path}"
                )
            with observer.progress(f"{snr_db:g} dB", 1) as bar:

                def progress(totals: Totals) -> None:
                    bar.update(target.share(totals) - bar.n)
                    saved.note(key, totals)

                progress(totals := self.run(executor, snr_db, progress, totals))
            return self._point(totals)

        return measure

    def _point(self, totals: Totals) -> Point:
        return dataclasses.asdict(Measurement.of(totals, self.frame)) | {"uplink_only": True}

    def _earlier_point(self, totals: Totals, maker: Maker) -> Point | None:
        """As other code has finished it, without the figures that its release had wrong."""
        frame, wrong = self.frame, []
        if maker.version < 3:
            if frame.access == "joint" and self.conditions.csi != "perfect":
                return None  # even its errors came from the estimated channel
            totals = totals._replace(rated_frames=totals.frames)
            if frame.equations > 1 or frame.access != "cof":
                wrong.append("goodput")
            if frame.access == "tdma" or self.name == "nodes":
                wrong.append("mean_rate")
        if maker.version < 4 and (self.name == "nodes" or frame.access == "joint"):
            wrong.append("goodput")
        if maker.version < 2:
            wrong.append("combined")
        _checks.remark(
            "other code of gr-cof finished points of this checkpoint. They are shown as it counted "
            "them, without the figures that it had wrong; take a new checkpoint to repeat them"
        )
        unknown = {f"{name}_interval": (0.0, MOST_BITS) for name in wrong if name != "combined"}
        return self._point(totals) | dict.fromkeys(wrong) | unknown | {"other_code": True}


class Nodes(Kernel):
    """The relay and its ends as they are on radios, with feedback through the beacon."""

    name = "nodes"
    _has_episodes = True

    def _chunk_size(self) -> int:
        return _EPISODE if self.conditions.moves else _STILL_EPISODE

    def job(self, snr_db: float, first: int, count: int) -> tuple[Totals, Records]:
        return count_frames(self.conditions, self.planning, snr_db, first, count).as_episode(), {}


class Flowgraph(Kernel):
    """The real blocks, with feedback over the real message ports."""

    name = "flowgraph"
    _resumes = False
    _most_codewords = 10**5

    def _count(
        self, executor: Executor, snr_db: float, target: Target, progress: Progress, totals: Totals
    ) -> Totals:
        """A flowgraph cannot start in the middle, so it keeps only a finished point."""
        if target.share(totals) == 1:
            return totals
        sources = [
            pattern_source(self.frame, user, target.frames, self.conditions.seed, timeout=PATIENT)
            for user in range(self.frame.users)
        ]
        network = SimulatedNetwork(
            self.conditions, self.planning, snr_db, sources, target.min_errors
        )
        meter = network.meter
        network.learn_errors_from(meter)
        run_to_end(
            network, [meter, *sources, *network.planners], show=lambda: progress(meter.history[-1])
        )
        return meter.history[-1]


def refuse_own_clocks(conditions: Conditions, runner: str) -> None:
    if conditions.needs_beacon:
        raise ValueError(
            f"ppm that differ need a beacon here, which {runner} cannot run, and without it the "
            "figures would be kinder than radios; give all users one ppm, or see two-way"
        )


def engine_for(conditions: Conditions, planning: Planning, counting: Counting) -> Kernel:
    """The one place where the engine is chosen. Each refuses what it cannot run."""
    frame, channel = conditions.frame, conditions.channel
    if counting.engine != "kernel" or conditions.needs_beacon:
        refuse(
            channel.changed(), KERNEL_ONLY, "needs the kernel engine, and users that need no beacon"
        )
    if planning.precoder:
        refuse(channel.changed(), ["feedback_errors"], "needs a codebook's bits, not a precoder")
    if counting.engine == "nodes" or (counting.engine == "kernel" and conditions.needs_beacon):
        if frame.equations > 1 or conditions.gains is not None:
            raise ValueError(
                "ppm that differ need the nodes of a beacon link, which have one equation, and "
                "no channels; give all users one ppm"
            )
        return Nodes(conditions, planning, counting)
    if planning.predicts and (conditions.has_unrelated_rows or not conditions.moves):
        _checks.remark("predictor has no effect: it needs a channel that moves")
        planning = dataclasses.replace(planning, predictor="none")
    if counting.engine == "kernel":
        return Kernel(conditions, planning, counting)
    refuse_own_clocks(conditions, "the flowgraph engine")
    if planning.predicts or callable(frame.search):
        raise ValueError("a predictor, and a search function, need the kernel engine")
    if conditions.trace_seconds and (counting.frames or math.inf) < conditions.period:
        raise ValueError(
            f"frames would meet only the first {counting.frames} of the trace's "
            f"{conditions.period}; give as many, or take the kernel engine, which spreads them"
        )
    return Flowgraph(conditions, planning, counting)
