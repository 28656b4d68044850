# SPDX-License-Identifier: GPL-3.0-or-later
"""How early bursts are handed to the radio."""

import math
from collections import deque
from typing import Any

from .. import _checks

SHORTEST, LONGEST = 0.005, 0.5
_GROWTH = 1.5
# A longer lead ages the feedback, which costs more than the odd late burst does.
_TOLERATED, _WINDOW, _SETTLING = 3, 200, 5
_CALM, _SURVEY = 300, 1000
# A host that has a greater share late at the longest lead would do no better with a shorter one.
_OVERLOADED = 0.1
# From a sounding's first sample until its plan is with the transmitters.
_PLANNING_SECONDS = 0.006


def frames_of_lead(lead: float, slot_seconds: float) -> int:
    """From a sounded frame to the first that is made after its plan."""
    return min(math.ceil((lead + _PLANNING_SECONDS) / slot_seconds), 200)


def checked_lead(name: str, value: Any) -> float | None:
    """Seconds, or None for ``auto``."""
    if isinstance(value, str) and _checks.normal_name(value) == "auto":
        return None
    try:
        return _checks.number(name, float(value) if isinstance(value, str) else value, 1e-3, 2)
    except ValueError:
        raise ValueError(
            f"{name} must be auto, or from 0.001 to 2 seconds, not {value!r}"
        ) from None


class Lead:
    """``auto`` starts short, and grows while over 1% of bursts are late.

    It tries a shorter one again after a calm stretch, which doubles each time that this one fails.
    Bursts that are late even at the longest lead have another cause. It then starts short again,
    and allows for their share until they stop.
    """

    def __init__(self, value: float | str) -> None:
        self._fixed = checked_lead("lead", value)
        self._wanted, self._most = self._fixed or SHORTEST, math.inf
        self._bursts = self._changed_at = self._last_late = 0
        self._late: deque[int] = deque(maxlen=1000)
        self._calm, self._on_trial, self._failed = _CALM, False, 0.0
        self._incurable = 0.0

    @property
    def seconds(self) -> float:
        return min(self._wanted, self._most)

    def limit(self, seconds: float) -> bool:
        """Whether that cuts a lead that was asked for."""
        self._most = max(seconds, SHORTEST)
        return self.seconds < (self._fixed or 0)

    def count_burst(self) -> None:
        self._bursts += 1
        if self._bursts > self._last_late + _SURVEY:
            self._incurable = 0.0
        shorter = max(self.seconds / _GROWTH, SHORTEST)
        calm = self._calm if math.isclose(shorter, self._failed) else _CALM
        if self._fixed or self._wanted == SHORTEST or self._bursts <= self._changed_at + calm:
            return
        if not self._were_late(2 + 1.5 * self._incurable * calm, calm):
            self._change(shorter, True)

    def count_late(self) -> None:
        self._last_late, age = self._bursts, self._bursts - self._changed_at
        if self._fixed or age < _SETTLING:
            return
        self._late.append(self._bursts)
        if not self._were_late(_TOLERATED + 2 * self._incurable * _WINDOW, _WINDOW):
            return
        if self.seconds < min(self._most, LONGEST):
            if self._on_trial:
                self._calm = 2 * (self._calm if math.isclose(self.seconds, self._failed) else _CALM)
                self._failed = self.seconds
            self._change(min(self.seconds * _GROWTH, LONGEST), False)
        elif age >= _SURVEY:
            share = sum(at > self._bursts - _SURVEY for at in self._late) / _SURVEY
            if share <= _OVERLOADED:
                self._incurable = share
                self._change(SHORTEST, False)

    def _were_late(self, count: float, bursts: int) -> bool:
        """Whether so many of the last bursts were late, at this lead."""
        return len(self._late) >= int(count) and self._late[-int(count)] > self._bursts - bursts

    def _change(self, seconds: float, on_trial: bool) -> None:
        self._wanted, self._changed_at, self._on_trial = seconds, self._bursts, on_trial
        self._late.clear()
