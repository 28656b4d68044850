# SPDX-License-Identifier: GPL-3.0-or-later
"""Known pseudo-random messages, for measuring equation errors."""

import time

import numpy as np

from .. import _checks, _native
from .._core.frames import FrameFormat
from .base import TIMEOUT, WORK_DONE, Buffers
from .frame_source import FrameSource
from .meter import error_meter
from .wiring import Wiring

_POLL = 2e-4  # seconds
_POLLS = 500


class pattern_source(FrameSource):
    """Frames of uniform digits that depend on ``seed``, ``user`` and the frame number alone.

    It ends after ``frames`` frames, or never if that is 0. On a radio it is ``paced`` by
    the ``slot`` messages of a :class:`burst_scheduler`. With the modulus ``auto`` it takes
    ``feedback``, and waits for it as ``policy`` and ``timeout`` say.
    """

    _COUNTERS = ("frames", "bad_messages")

    def __init__(
        self,
        frame: FrameFormat,
        user: int = 0,
        frames: int = 0,
        seed: int = 0,
        paced: bool = False,
        policy: str = "wait",
        timeout: float = TIMEOUT,
    ) -> None:
        super().__init__("cof_pattern_source", [], frame, user, paced, policy, timeout)
        self._total = _checks.whole("frames", frames, 0, _checks.MAX_SEED) or float("inf")
        self._seed = _checks.seed(seed)
        self._left = self._total
        self.set_min_noutput_items(1024)  # or it would wake for each short frame

    def _reset(self) -> None:
        super()._reset()
        self._left = self._total

    def _survey(self, around: Wiring) -> None:
        super()._survey(around)
        steers = self._format.is_bit_loaded and not self._paced
        meters = around.blocks(error_meter) if steers else []
        self._meters = [meter for meter in meters if meter._has_listeners("ack")]
        self._meter_patience = self._patience()

    def _meter_keeps_up(self) -> bool:
        """A meter's acks steer the loading, so they must not fall behind by chance.

        It waits here, since the scheduler lets a source without output rest for 0.25 s."""
        for _ in range(_POLLS):
            is_scored = all(meter.scored >= self._number - 1 for meter in self._meters)
            if self._meter_patience.ask(is_scored) != _native.Verdict.wait:
                return True
            time.sleep(_POLL)
        return False

    def _step(self, inputs: Buffers, outputs: Buffers) -> int:
        if self._pending.size:
            return self._flush(outputs[0])
        if not self._left:
            return WORK_DONE
        if wait := self._time_to_wait():
            return self._sleep(wait)
        if not self._meter_keeps_up():
            return 0
        frame = self._format
        room = 1 if self._paced or frame.adaptive else max(1, len(outputs[0]) // frame.length)
        count = int(min(self._left, room))
        self._left -= count
        if frame.is_bit_loaded and not self._plan():
            self._load(np.zeros(frame.length, np.uint16))
        else:
            self._load(
                _native.test_pattern(
                    frame.native, self._seed, self._user, self._number, count, self._loading()
                )
            )
        return self._flush(outputs[0])
