# SPDX-License-Identifier: GPL-3.0-or-later
"""How early bursts are handed to the radio."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

from .. import _checks

SHORTEST, LONGEST = 0.01, 0.5
_GROWTH = 1.5
# A longer lead ages the feedback, which costs more than the odd late burst does.
_TOLERATED, _WINDOW, _SETTLING = 3, 200, 5
_CALM = 300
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

    It tries a shorter one again after a calm stretch, which doubles each time that it was wrong.
    """

    def __init__(self, value: float | str) -> None:
        self._fixed = checked_lead("lead", value)
        self._wanted, self._most = self._fixed or SHORTEST, math.inf
        self._bursts = self._changed_at = 0
        self._late: deque[int] = deque(maxlen=_TOLERATED)
        self._calm, self._on_trial = _CALM, False

    @property
    def seconds(self) -> float:
        return min(self._wanted, self._most)

    def limit(self, seconds: float) -> bool:
        """Whether that cuts a lead that was asked for."""
        self._most = max(seconds, SHORTEST)
        return self.seconds < (self._fixed or 0)

    def count_burst(self) -> None:
        self._bursts += 1
        quiet_since = max([self._changed_at, *list(self._late)[-2:-1]])
        if not self._fixed and self._wanted > SHORTEST and self._bursts > quiet_since + self._calm:
            self._change(max(self._wanted / _GROWTH, SHORTEST), True)

    def count_late(self) -> None:
        if self._fixed or self._bursts < self._changed_at + _SETTLING:
            return
        self._late.append(self._bursts)
        if len(self._late) == _TOLERATED and self._bursts - self._late[0] < _WINDOW:
            self._calm *= 1 + self._on_trial
            self._change(min(self.seconds * _GROWTH, LONGEST), False)

    def _change(self, seconds: float, on_trial: bool) -> None:
        self._wanted, self._changed_at, self._on_trial = seconds, self._bursts, on_trial
        self._late.clear()
