# SPDX-License-Identifier: GPL-3.0-or-later
"""Equation errors against the test pattern."""

from collections.abc import Callable, Sequence

from .. import _native
from .._core.frames import FrameFormat
from .._core.statistics import Totals
from .ordering import frames_ahead


class Score:
    """Every frame that is missing between two that were heard counts as wholly wrong, but for
    as many as were ``late``, which says nothing of the scheme.

    Numbers that go back are senders that have started again, and are no gap.
    """

    def __init__(self, frame: FrameFormat, seed: int | None) -> None:
        self._senders, self._users = frame.senders_of, frame.users
        self.tally, self.native, self._seed = _native.Tally(), frame.native, seed
        self._last: int | None = None
        self.missed = 0
        self._late_before = 0.0  # than the first frame, so that they excuse no loss
        self.late: Callable[[], float] = lambda: 0

    @property
    def late_frames(self) -> int:
        return int(min(self.missed, max(self.late() - self._late_before, 0)))

    def totals(self) -> Totals:
        tally = self.tally
        if lost := self.missed - self.late_frames:
            tally = _native.Tally(tally)
            tally.add_missed(self.native, lost)
        return Totals(*tally.totals())

    def restart(self) -> None:
        self._last = None

    def gap_before(self, number: int) -> int:
        return 0 if self._last is None else max(frames_ahead(number, self._last) - 1, 0)

    def assess(
        self, number: int, equations: Sequence[_native.EquationFrame], senders: int | None = None
    ) -> _native.FrameOutcome:
        """``senders`` is given where a relay chooses them. Without a seed, only rates are found."""
        users = self._senders(number) if senders is None else senders
        if self._seed is None:
            outcome = _native.rate_frame(self.native, equations, users)
        else:
            outcome = _native.assess_pattern(self.native, self._seed, number, equations, users)
        outcome.in_turns = users.bit_count() < self._users
        return outcome

    def skip(self, number: int) -> None:
        """A frame that was heard, and had no payload."""
        self._last = None if self._last is None else number

    def count(self, number: int, outcome: _native.FrameOutcome, missed: int) -> None:
        """``missed`` is the part of the gap before this frame that was sent."""
        if self._last is None and not self.missed:
            self._late_before = self.late()
        self.missed += missed
        self.tally.add(self.native, outcome)
        self._last = number
