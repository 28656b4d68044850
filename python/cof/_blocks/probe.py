# SPDX-License-Identifier: GPL-3.0-or-later
"""What ``gr_cof radio`` looks at."""

import threading
from collections import deque
from typing import Any

import numpy as np

from .. import _native
from .._core.frames import FrameFormat
from .._link.receiver import payloads
from .base import Buffers, PythonBlock


class Probe(PythonBlock):
    """Keeps one antenna's peak, its newest samples and its newest bursts."""

    _LEAST_INPUT = 1

    def __init__(self, frame: FrameFormat) -> None:
        super().__init__("cof_probe", [np.complex64], [])
        self._demodulator, self._lock = _native.Demodulator(frame.native), threading.Lock()
        self._samples: deque[np.ndarray] = deque(maxlen=64)
        self._bursts: deque[_native.Reception] = deque(maxlen=1024)
        self._peak = 0.0
        self.has_samples = threading.Event()

    def _step(self, inputs: Buffers, outputs: Buffers) -> int:
        samples = inputs[0].copy()
        bursts = list(payloads(self._demodulator, samples[None]))
        with self._lock:
            self._peak = max(self._peak, float(np.abs(samples.view(np.float32)).max(initial=0)))
            self._samples.append(samples)
            self._bursts.extend(burst for burst in bursts if not burst.damaged)
        if len(samples):
            self.has_samples.set()
        self.consume(0, len(samples))
        return 0

    def take(self) -> tuple[float, list[_native.Reception], np.ndarray]:
        """All since the last call."""
        with self._lock:
            found = self._peak, list(self._bursts), np.concatenate([[], *self._samples])
            self._peak = 0.0
            self._bursts.clear()
        return found


class LastMessage(PythonBlock):
    """Keeps the newest message of its port ``in``."""

    def __init__(self) -> None:
        super().__init__("cof_last_message", [], [])
        self._newest: deque[Any] = deque(maxlen=1)
        self._listen("in", self._newest.append)

    def take(self) -> Any:
        """None if none has come since the last call."""
        return self._newest.pop() if self._newest else None
