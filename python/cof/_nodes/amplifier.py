# SPDX-License-Identifier: GPL-3.0-or-later
"""Amplify-and-forward: the relay sends the uplink's samples back, and an end takes its own out."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from .. import _native
from .._link.receiver import payloads
from .link import Link

_MOST_WAITING = 4


class Windows:
    """Cuts stretches of known times out of a stream."""

    def __init__(self) -> None:
        self._wanted: deque[tuple[int, np.ndarray]] = deque()

    def expect(self, start: int, length: int) -> None:
        self._wanted.append((start, np.zeros(length, np.complex64)))

    def take(self, samples: np.ndarray, now: int) -> Iterator[np.ndarray]:
        """The stretches that are complete with the ``samples``, which end at ``now``."""
        first = now - len(samples)
        for start, stretch in self._wanted:
            begin, end = max(start, first), min(start + len(stretch), now)
            if begin < end:
                stretch[begin - start : end - start] = samples[begin - first : end - first]
        while self._wanted and self._wanted[0][0] + len(self._wanted[0][1]) <= now:
            yield self._wanted.popleft()[1]


class Amplifier:
    """The relay's half. It takes the first antenna's samples, noise and all."""

    def __init__(self) -> None:
        self.windows = Windows()
        self._waiting: deque[np.ndarray] = deque(maxlen=_MOST_WAITING)

    def hear(self, samples: np.ndarray, now: int) -> None:
        for burst in self.windows.take(samples[0], now):
            # The middle of a burst has the power of its payload.
            middle = burst[len(burst) // 4 : -len(burst) // 4]
            rms = np.sqrt(np.vdot(middle, middle).real / len(middle))
            if np.isfinite(burst).all() and rms > 0:
                self._waiting.append(burst / np.float32(rms))

    @property
    def backlog(self) -> int:
        """In samples."""
        return sum(map(len, self._waiting))

    def take(self, room: float) -> np.ndarray:
        """The waiting bursts that fit so many samples, one after the other, at unit rms."""
        bursts = [np.empty(0, np.complex64)]
        while self._waiting and (room := room - len(self._waiting[0])) >= 0:
            bursts.append(self._waiting.popleft())
        return np.concatenate(bursts)


class Canceller:
    """An end's half. The forwarded pilots show both users' channels, up to the relay and back."""

    def __init__(self, link: Link) -> None:
        self.windows = Windows()
        self._format = link.frame.replace(antennas=1).native
        self._demodulator = _native.Demodulator(self._format)
        self._decoder = _native.EquationDecoder(self._format, 0)

    def receive(self, samples: np.ndarray, now: int) -> Iterator[_native.Reception]:
        for stretch in self.windows.take(samples[0], now):
            self._demodulator.interrupt()
            yield from payloads(self._demodulator, stretch[None])

    def decode(
        self, reception: _native.Reception, own: _native.EquationFrame | None
    ) -> _native.EquationFrame:
        if own is None:
            return self._decoder.decode(self._format, reception, None)[0]
        return self._decoder.decode_without(reception, own)[0]
