# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of the blocks that make a user's frames of digits."""

import math
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from .. import _checks, _native
from .._core.frames import FrameFormat, user_index
from .._link.ordering import FRAME_NUMBERS, frames_ahead
from . import mistakes
from .base import PythonBlock, checked_policy
from .messages import FAILED, FRAME, LEVEL, LIVE, PLAN, frame_field, whole_field
from .wiring import Mistake, Part, Wiring, register

_FIRST_SLOT = 10.0
_OLDEST_PLAN = 16  # frames


class FrameSource(PythonBlock):
    """Numbers and tags frames, and writes them through an output buffer of any size.

    A ``paced`` source makes a frame only when a ``slot`` message asks, and under its number. One
    whose ``slot`` port is connected is paced. It never waits, and its tag ``live`` says so.
    With an adaptive modulus, a frame waits for the ``feedback`` that names its level. A loaded
    frame, or one of the long code, takes that whole message along as its ``plan`` tag. A loaded
    frame is silent without one.
    """

    _advised: int | None
    _has_slots = False
    _level_patience: _native.Patience

    def __init__(
        self,
        name: str,
        inputs: Sequence[Any],
        frame: FrameFormat,
        user: int,
        paced: bool,
        policy: str,
        timeout: float,
    ) -> None:
        self._user = user_index(frame, user)
        super().__init__(name, inputs, [np.uint16])
        self._format = frame
        self._paced = bool(paced)
        register(self, Part(name.removeprefix("cof_").replace("_", " "), frame, self._user))
        self._policy, self._timeout = checked_policy(policy), _checks.timeout(timeout)
        self._listen("slot", self._take_slot)
        self._listen("feedback", self._take_feedback)
        FrameSource._reset(self)

    def _patience(self) -> _native.Patience:
        return _native.Patience(
            _native.Policy.latest if self._paced else self._policy, self._timeout
        )

    def _pace(self) -> None:
        if not self._paced:
            self._paced, self._is_due = True, False
            self._level_patience = self._patience()

    def _survey(self, around: Wiring) -> None:
        mistakes.check(around, self._log.warn)
        if around.senders("slot"):
            self._pace()
        self._has_feedback = bool(around.senders("feedback"))
        simulated = around.of_kind("channel") and not around.senders("slot")
        self._slot_due_by = time.monotonic() + _FIRST_SLOT if simulated else math.inf

    def _take_slot(self, message: Any) -> None:
        number = frame_field(message)
        self._pace()
        self._number, self._is_due, self._has_slots = number, True, True

    def _take_feedback(self, message: Any) -> None:
        if not self._format.adaptive or pmt.dict_has_key(message, FAILED):
            return
        number = frame_field(message)
        if self._format.has_outer_code:
            self._plans.append((number, _native.Loading(self._format.native, message), message))
            self._advised = number
        else:
            level = whole_field(message, "level", 1, _native.max_level)
            if self._advised is None or frames_ahead(number, self._advised) > 0:
                self._advised, self._level = number, level

    def _plan(self) -> tuple[int, _native.Loading, Any] | None:
        """The newest that is not for a later frame, unless it is too old or another user's turn."""
        for plan in reversed(self._plans):
            age = frames_ahead(self._number, plan[0])
            if (
                0 <= age <= _OLDEST_PLAN
                and self._has_slot(plan[0])
                and self._has_slot(self._number)
            ):
                return plan
        return None

    def _loading(self) -> _native.Loading:
        if plan := self._plan():
            return plan[1]
        return _native.Loading(self._level or self._format.native)

    def _has_slot(self, number: int) -> bool:
        return bool(self._format.senders_of(number) >> self._user & 1)

    def _time_to_wait(self) -> float:
        """Seconds before the next frame can be made, at the latest."""
        if not self._is_due:
            if not self._has_slots and time.monotonic() > self._slot_due_by:
                text = f"user {self._user} is paced, but no slot message has come"
                raise Mistake(f"{text}; connect the slot port, or switch Paced off")
            return 1.0
        if not self._format.adaptive:
            return 0.0
        cause = "was its sounding held back?" if self._has_feedback else "is the port connected?"
        trouble = f"no feedback named the modulus of frame {self._number}; {cause}"
        if self._must_wait(self._level_patience, self._advised == self._number, trouble):
            return max(self._level_patience.seconds_left(), 1e-4)
        return 0.0

    def _reset(self) -> None:
        self._level = int(self._format.adaptive and not self._format.has_outer_code)
        self._plans: deque[tuple[int, _native.Loading, Any]] = deque(maxlen=256)
        self._advised = None
        self._level_patience = self._patience()
        self._is_due = not self._paced
        self._number = 0
        self._pending = np.empty(0, np.uint16)

    def _load(self, frames: np.ndarray) -> None:
        """Queue whole frames, the first of which has the current number."""
        tags = [(FRAME, pmt.from_uint64(self._number))]
        if self._paced:
            tags.append((LIVE, pmt.PMT_T))
        if self._level:
            tags.append((LEVEL, pmt.from_long(self._level)))
        if plan := self._plan():
            tags.append((PLAN, plan[2]))
        for tag in tags:
            self.add_item_tag(0, self.nitems_written(0), *tag)
        self._pending = frames.ravel()
        self._is_due = not self._paced
        count = self._pending.size // self._format.length
        self._number = (self._number + count) % FRAME_NUMBERS
        self._counts["frames"] += count

    def _flush(self, output: np.ndarray) -> int:
        count = min(len(output), self._pending.size)
        output[:count] = self._pending[:count]
        self._pending = self._pending[count:]
        return count
