# SPDX-License-Identifier: GPL-3.0-or-later
"""The equation error rate of a running flowgraph."""

from collections import deque

import numpy as np

from .. import _checks, _native
from .._core.frames import FrameFormat, checked
from .._core.statistics import Measurement, Totals
from .._link.scoring import Score
from .base import WORK_DONE, Buffers
from .burst_scheduler import burst_scheduler
from .frame_sink import RELAY, FrameSink
from .messages import dictionary
from .wiring import Part, Wiring, register

# On the air, several relays have no assignment until the coordinator's lead has passed.
_SETTLING_FRAMES = 16


class error_meter(FrameSink):
    """Compares the relays' equations with the same combinations of what the users sent.

    The inputs take each relay's digits, then each user's. The output has a value for each
    frame: the error rate over the last ``window`` frames, or over all if that is 0. With
    ``min_errors``, it ends once so many frames had an error.

    On the air, ``pattern`` is the seed of the users' :class:`pattern_source`, and there are
    no user inputs. Frames missed between two that were heard count as errors, unless this
    flowgraph's own radio sent them late. With
    several relays, the first 16 are left out. With OFDM and the modulus ``auto``, ``ack`` tells the
    planner of the errors, as a destination would.
    """

    _COUNTERS = ("frames",)
    _scoring = scored = -1  # the last frame that was taken, and the last whose ack has been sent

    def __init__(
        self,
        frame: FrameFormat,
        window: int = 0,
        min_errors: int = 0,
        timeout: float = 30.0,
        pattern: int | None = None,
    ) -> None:
        self._pattern = _checks.pattern(pattern)
        senders = [RELAY] * checked(frame).equations
        senders += range(frame.users) if pattern is None else ()
        super().__init__("cof_error_meter", frame, senders, [np.float32], timeout)
        window = _checks.whole("window", window, 0, 10**6)
        self._min_errors = _checks.whole("min_errors", min_errors) or float("inf")
        self._send_ack = self._outlet("ack")
        register(self, Part("error meter", frame))
        self.score = Score(frame, self._pattern or 0)
        self.history = deque([Totals()], window + 1 if window else 1)

    def _reset(self) -> None:
        super()._reset()
        self.score.restart()
        self._scoring = self.scored = -1

    def _survey(self, around: Wiring) -> None:
        super()._survey(around)
        self._schedulers = around.blocks(burst_scheduler)
        for scheduler in self._schedulers:
            self.score.late = scheduler.late_frames

    def counters(self) -> dict[str, int]:
        """Totals since construction, by name."""
        return super().counters() | {"late_frames": self.score.late_frames}

    def measurement(self) -> Measurement:
        """The totals so far, with a confidence interval."""
        return Measurement.of(self.score.totals(), self._format)

    def _count_gap(self, number: int) -> None:
        """The window moves on by each missed frame too."""
        if missed := self.score.gap_before(number):
            self._counts["missed_frames"] += missed
            singly = min(missed, (self.history.maxlen or 1) - 1)
            for count in filter(None, [missed - singly, *[1] * singly]):
                self.score.missed += count
                self.history.append(self.score.totals())

    def _senders_of(self, number: int, sent: list[_native.EquationFrame | None]) -> int:
        """A turn of a user that has finished is no frame."""
        return self._format.senders_of(number) & sum(1 << k for k, own in enumerate(sent) if own)

    def _step(self, inputs: Buffers, outputs: Buffers) -> int:
        if self.history[-1].frame_errors >= self._min_errors:
            return WORK_DONE
        self._read(inputs)
        relays, output, count = self._format.equations, outputs[0], 0
        while count < len(output) and self.history[-1].frame_errors < self._min_errors:
            if not (ready := self._gatherer.pop()):
                break
            number, frames = ready
            equations, sent = list(filter(None, frames[:relays])), frames[relays:]
            # Radios may have sent it late. And once the link has ended, it was never sent.
            if not equations and (self._schedulers or all(map(self._ended, range(relays)))):
                continue
            self._counts["frames"] += 1
            self._scoring = number
            if self._pattern is not None or self._schedulers:  # it is on the air
                if self._format.is_coordinated and self._counts["frames"] <= _SETTLING_FRAMES:
                    continue
                self._count_gap(number)
            if self._pattern is not None:
                outcome = self.score.assess(number, equations)
            elif self._senders_of(number, sent):
                outcome = _native.assess(self._format.native, sent, equations)
            else:
                self.score.skip(number)
                continue
            self.score.count(number, outcome, 0)
            if self._format.is_bit_loaded and any(any(e.load.levels) for e in equations):
                self._send_ack(dictionary(frame=np.uint64(number), strain=outcome.parity_used))
            self.history.append(now := self.score.totals())
            then = self.history[0] if len(self.history) > 1 else Totals()
            output[count] = max(now.errors - then.errors, 0) / max(
                now.codewords - then.codewords, 1
            )
            count += 1
        self.scored = self._scoring
        return count or self._idle()
