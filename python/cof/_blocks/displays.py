# SPDX-License-Identifier: GPL-3.0-or-later
"""What a relay reports, as streams for the stock Qt sinks."""

import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pmt

from .. import _checks, _native
from .._core import frames
from .base import Buffers, PythonBlock
from .messages import to_arrays

_MOST_BEHIND = 512  # messages


class _Rows(PythonBlock):
    """Gives out the rows that messages bring, with a column for each output."""

    _COUNTERS = ("bad_messages",)
    _rows: deque[Any]

    def _listen(self, port: str, handler: Callable[[Any], None], lasting: bool = False) -> None:
        """GNU Radio runs no block while messages wait for it, so one that is behind drops them."""

        def keep_up(message: Any) -> None:
            handler(message)
            if self.nmsgs(pmt.intern(port)) > _MOST_BEHIND:
                _native.drop_messages(self.gateway, pmt.intern(port))

        super()._listen(port, keep_up, lasting)

    def _step(self, inputs: Buffers, outputs: Buffers) -> int:
        rows = [self._rows.popleft() for _ in range(min(len(self._rows), len(outputs[0])))]
        for output, column in zip(outputs, zip(*rows)):
            output[: len(rows)] = column
        return len(rows) or self._sleep()


class monitor(_Rows):
    """Turns a relay's ``status`` and ``feedback`` messages into floats, one for each frame.

    The outputs are the computation rate, then each user's coefficient as its real and its
    imaginary part, then each user's phase in degrees. For OFDM, the rate is the mean, and
    the others are those of the first carrier.
    """

    def __init__(self, frame: frames.FrameFormat) -> None:
        self._users = frames.checked(frame).users
        super().__init__("cof_monitor", [], [np.float32] * (1 + 3 * self._users))
        self._phases = np.zeros(self._users)
        self._rows = deque(maxlen=256)
        self._listen("status", self._take_status)
        self._listen("feedback", self._take_feedback)

    def _take_feedback(self, message: Any) -> None:
        self._phases = np.degrees(to_arrays(message)["phases"][: self._users]).reshape(self._users)

    def _take_status(self, message: Any) -> None:
        fields = to_arrays(message)
        parts = fields["coefficients"][: self._users].view(float).reshape(2 * self._users)
        self._rows.append(np.hstack([fields["rate"].mean(), parts, self._phases]))


class fold(PythonBlock):
    """Wraps points into a square of side ``period`` around 0, for a constellation sink.

    A relay's points spread over many cells of the lattice. Folding lays them on a few.
    """

    _LEAST_INPUT = 1

    def __init__(self, period: float = 2.0) -> None:
        self._period = _checks.number("period", period, 1e-6, 1e6)
        super().__init__("cof_fold", [np.complex64], [np.complex64])

    def _step(self, inputs: Buffers, outputs: Buffers) -> int:
        count = min(len(inputs[0]), len(outputs[0]))
        parts = np.nan_to_num(inputs[0][:count].view(np.float32), posinf=0, neginf=0)
        outputs[0][:count] = (parts - self._period * np.round(parts / self._period)).view(
            np.complex64
        )
        self.consume(0, count)
        return count


class loading_monitor(_Rows):
    """Turns a loaded link's messages into floats, for the stock Qt sinks.

    ``plan`` takes a beacon relay's ``status``, or a planner's ``feedback``. For each, the first two
    outputs get a vector of each subcarrier's level and predicted rate, in bits a symbol. The third
    gets the goodput of the last ``seconds`` in kbit/s, from the ends' ``status`` on ``end0`` and
    ``end1``. Each item comes twice.
    """

    def __init__(self, frame: frames.FrameFormat, seconds: float = 2.0) -> None:
        self._subcarriers = frames.checked_ofdm(frame).lanes
        self._seconds = _checks.number("seconds", seconds, 0.01, 3600)
        vector = np.float32, self._subcarriers
        super().__init__("cof_loading_monitor", [], [vector, vector, np.float32])
        self._received = [0, 0]
        self.history: deque[tuple[float, int]] = deque()
        self._rows = deque(maxlen=256)
        self._listen("plan", self._take_plan)
        for user in 0, 1:
            self._listen(f"end{user}", partial(self._take_end, user))

    def _take_end(self, user: int, message: Any) -> None:
        self._received[user] = int(pmt.to_python(message)["bytes_received"])

    def _take_plan(self, message: Any) -> None:
        fields = pmt.to_python(message)
        now = fields.get("seconds", time.monotonic())  # simulated air may be slower than the host
        self.history.append((now, sum(self._received)))
        while not now - self._seconds <= self.history[0][0] <= now:
            self.history.popleft()
        goodput = 8e-3 * (self.history[-1][1] - self.history[0][1]) / self._seconds
        levels, rates = (np.reshape(fields[key], self._subcarriers) for key in ("levels", "rates"))
        # Twice, since the stock vector sink draws the second of the vectors that it is given.
        self._rows.extend([(levels, rates, max(goodput, 0))] * 2)
