# SPDX-License-Identifier: GPL-3.0-or-later
"""The equation error rate of a running flowgraph."""

from __future__ import annotations

from collections import deque

import numpy as np

from .. import _checks, _native
from .._core.frames import FrameFormat, checked
from .._core.statistics import Measurement, Totals
from .._link.ordering import FRAME_NUMBERS, frames_ahead
from .base import WORK_DONE, Buffers
from .frame_sink import RELAY, FrameSink

# A longer gap in the frame numbers is a pause of the transmitters, not frames missed.
_LONGEST_GAP = 100
# On the air, several relays have no assignment until the coordinator's lead has passed.
_SETTLING_FRAMES = 16


class error_meter(FrameSink):
    """Compares the relays' equations with the same combinations of what the users sent.

    The inputs take each relay's digits, then each user's. The output has a value for each
    frame: the error rate over the last ``window`` frames, or over all if that is 0. With
    ``min_errors``, it ends once so many frames had an error.

    On the air, ``pattern`` is the seed of the users' :class:`pattern_source`, and there are
    no user inputs. Frames that are missed after the first then count as errors. With
    several relays, the first 16 are left out.
    """

    _COUNTERS = ("frames",)

    def __init__(
        self,
        frame: FrameFormat,
        window: int = 0,
        min_errors: int = 0,
        timeout: float = 30.0,
        pattern: int | None = None,
    ) -> None:
        self._pattern = _checks.pattern(pattern)
        self._last: int | None = None
        senders = [RELAY] * checked(frame).relays
        senders += range(frame.users) if pattern is None else ()
        super().__init__("cof_error_meter", frame, senders, [np.float32], timeout)
        window = _checks.whole("window", window, 0, 10**6)
        self._min_errors = _checks.whole("min_errors", min_errors) or float("inf")
        self._tally = _native.Tally()
        self._history = deque([Totals()], window + 1 if window else 1)

    def measurement(self) -> Measurement:
        """The totals so far, with a confidence interval."""
        return Measurement.of(Totals(*self._tally.totals()))

    def _score_pattern(
        self, seed: int, number: int, equations: list[_native.EquationFrame]
    ) -> None:
        missed = 0 if self._last is None else frames_ahead(number, self._last) - 1
        self._last = number
        for back in range(missed if missed <= _LONGEST_GAP else 0, 0, -1):
            self._counts["missed_frames"] += 1
            self._tally.add_pattern(self._format._core, seed, (number - back) % FRAME_NUMBERS, [])
        self._tally.add_pattern(self._format._core, seed, number, equations)

    def _step(self, inputs: Buffers, outputs: Buffers) -> int:
        if self._history[-1].frame_errors >= self._min_errors:
            return WORK_DONE
        self._read(inputs)
        relays, output, count = self._format.relays, outputs[0], 0
        while count < len(output) and self._history[-1].frame_errors < self._min_errors:
            ready = self._gatherer.pop()
            if ready is None:
                break
            equations, sent = [e for e in ready[1][:relays] if e], ready[1][relays:]
            self._counts["frames"] += 1
            settling = self._format._coordinated and self._counts["frames"] <= _SETTLING_FRAMES
            if self._pattern is not None and settling:
                continue
            if self._pattern is not None:
                self._score_pattern(self._pattern, ready[0], equations)
            elif any(sent):
                self._tally.add(self._format._core, sent, equations)
            else:
                continue
            now = Totals(*self._tally.totals())
            self._history.append(now)
            then = self._history[0] if len(self._history) > 1 else Totals()
            output[count] = (now.errors - then.errors) / (now.codewords - then.codewords)
            count += 1
        return count or self._idle()
