# SPDX-License-Identifier: GPL-3.0-or-later
"""Feedback that is wrong, lost or late."""

from typing import Any

import pmt

from .. import _checks, _native
from .._core.frames import FrameFormat, checked
from .base import PythonBlock
from .messages import FAILED, LOST


class feedback_channel(PythonBlock):
    """Passes on each ``feedback`` message, with the precoder that the users would really get.

    Each bit of a user's index is wrong with the probability ``errors``. With the probability
    ``loss`` a user keeps its last weight, and the message's ``lost`` has that user's bit set. The
    precoder is that of ``delay`` frames before. Levels are passed on as they are.
    """

    _COUNTERS = ("frames", "lost", "bad_messages")

    def __init__(
        self,
        frame: FrameFormat,
        errors: float = 0.0,
        loss: float = 0.0,
        delay: int = 0,
        seed: int = 0,
    ) -> None:
        self._format = checked(frame).native
        super().__init__("cof_feedback_channel", [], [])
        self._settings = (
            _checks.number("errors", errors, 0, 1),
            _checks.number("loss", loss, 0, 1),
            _checks.whole("delay", delay, 0, 200),
            _checks.seed(seed),
        )
        self._send = self._outlet("feedback")
        self._listen("feedback", self._carry)
        self._reset()

    def _reset(self) -> None:
        self._faults = _native.FeedbackFaults(self._format, *self._settings)

    def _carry(self, message: Any) -> None:
        if not pmt.dict_has_key(message, FAILED):
            message, missed = self._faults.carry(self._format, message)
            message = pmt.dict_add(message, LOST, pmt.from_long(missed))
            self._counts.update(frames=1, lost=missed.bit_count())
        self._send(message)
