# SPDX-License-Identifier: GPL-3.0-or-later
"""What the relay and the ends share. A node's only clock is its count of received samples."""

from collections import Counter, deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .. import _native
from .link import Link
from .quality import Quality

# A burst's rms and its largest magnitude, as shares of full scale.
AMPLITUDE, MAX_PEAK = 0.17, 0.7
# A burst that has less than this share of its lead left is not made.
LAST_SHARE = 0.25


# So often a node looks whether it has made progress, and if not says why.
_DIAGNOSIS_SECONDS = 5


def packet_samples(sample_rate: float) -> int:
    """A radio hands on whole packets, of about a millisecond."""
    return min(max(int(1e-3 * sample_rate), 250), 2000)


def shortest_lead(sample_rate: float) -> float:
    """In seconds. A node acts only when a packet comes, so its lead must be longer than one."""
    return packet_samples(sample_rate) / (1 - 1.2 * LAST_SHARE) / sample_rate


class Burst(NamedTuple):
    start: int
    """By the node's own sample count."""
    samples: np.ndarray


def to_full_scale(burst: np.ndarray, amplitude: float) -> np.ndarray:
    """Takes a burst of unit rms to the ``amplitude``, with no peak above ``MAX_PEAK``.

    It clips, since scaling the burst down would move one user's gain, which a plan may have set.
    """
    if amplitude * np.abs(burst).max() <= MAX_PEAK:
        return burst * np.float32(amplitude)
    return burst * (amplitude / np.maximum(np.abs(burst) * np.float32(amplitude / MAX_PEAK), 1))


class Node:
    """Makes each burst a lead before its time, from all that it has heard by then."""

    def __init__(self, link: Link, heard: _native.FrameFormat) -> None:
        self.link, self._heard = link, heard
        self.lead = 0.0
        """In samples. It stands for all of the host's latency."""
        self._shortest_lead = shortest_lead(link.sample_rate) * link.sample_rate
        self.amplitude = AMPLITUDE
        self.payloads: _native.InputMonitor | None = None
        """If there is one, it watches the others' payloads. A node's own bursts may well clip."""
        self.counts: Counter[str] = Counter()
        self.warn: Callable[[str, str], None] = self._count_trouble
        """Takes the name of a counter, and a sentence."""
        self.explain: Callable[[str], None] = lambda text: None
        """Takes the likely cause of five seconds without progress."""

    @property
    def _usable_lead(self) -> float:
        return max(self.lead, self._shortest_lead)

    def _count_trouble(self, counter: str, text: str) -> None:
        self.counts[counter] += 1

    def restart(self, seed: int | None = None) -> None:
        """Forgets the air, but not the data. With a ``seed``, nothing in the node is random."""
        self.now = 0
        self._is_in_payload = False
        self._own: deque[tuple[int, int]] = deque()  # each one's start and end
        self._shift = 0  # from the demodulator's count to ours
        self._demodulator = _native.Demodulator(self._heard)
        self._decoder = _native.EquationDecoder(self._heard, 0)
        self._cause, self._quality = "", Quality()
        self._begin_watch()

    def skip_to(self, time: int) -> None:
        """Samples were lost, and the next one has this time."""
        self._demodulator.interrupt()
        self._shift += time - self.now
        self.now = time

    def process(self, samples: np.ndarray) -> list[Burst]:
        """Takes a row of samples for each antenna, and gives the bursts that are now due."""
        self.now += samples.shape[1]
        foreign = self._demodulator.foreign
        event, at = self._push(samples, 0)
        while event:
            reception = self._demodulator.current()
            if event == _native.Event.control:  # it follows the header, and sharpens the sounding
                self._on_header(reception)
            elif event == _native.Event.payload:
                self._quality = self._quality.with_snrs([one.snr for one in reception.arrivals])
                self._on_payload(reception)
            event, at = self._push(samples, at)
        self.counts["foreign_bursts"] += self._demodulator.foreign - foreign
        self._watch(samples)
        bursts = []
        for start, burst in self._transmit():
            self._own.append((start, start + len(burst) + self.link.guard))
            bursts.append(Burst(start, to_full_scale(burst, self.amplitude)))
        return bursts

    def _push(self, samples: np.ndarray, start: int) -> tuple[_native.Event | None, int]:
        event, end = self._demodulator.push(samples, start)
        if self.payloads and self._is_in_payload:
            self.payloads.push(samples[:, start:end])
        if event:
            self._is_in_payload = event == _native.Event.control
        return event, end

    def _begin_watch(self) -> None:
        self._input = _native.InputMonitor()
        self._rejected = self._demodulator.foreign, self._demodulator.unreadable
        self._watch_until = self.now + _DIAGNOSIS_SECONDS * self.link.sample_rate

    def _watch(self, samples: np.ndarray) -> None:
        """Each cause is named once, for as long as it lasts. A radio's own bursts may well clip."""
        while self._own and self._own[0][1] <= self.now - samples.shape[1]:
            self._own.popleft()
        if not self._own or self.now <= self._own[0][0]:
            self._input.push(samples)
        if self.now < self._watch_until:
            return
        foreign = self._demodulator.foreign - self._rejected[0]
        unreadable = self._demodulator.unreadable - self._rejected[1]
        cause = self._diagnose(self._input.diagnose(foreign, unreadable))
        cause = self._input.clipping() or cause
        if cause and cause != self._cause:
            self.explain(cause)
        self._cause = cause
        self._begin_watch()

    def _diagnose(self, heard: str) -> str:
        """Why there was no progress since the last call, if there was none.

        ``heard`` is what the samples show, for a node that has read no burst.
        """
        raise NotImplementedError

    def _miss_slot(self) -> None:
        self.warn("skipped_slots", "a burst was not ready for its slot; raise the lead")

    def _decode(self, reception: _native.Reception) -> _native.EquationFrame:
        equation = self._decoder.decode(self._heard, reception, None)[0]
        self._quality = self._quality._replace(rates=equation.rates)
        return equation

    def take_quality(self) -> Quality:
        """What has been measured since the last call."""
        quality, self._quality = self._quality, Quality()
        return quality

    def scaled_points(self, reception: _native.Reception) -> np.ndarray:
        """Of the burst that was decoded last, in lattice units, with a row for each subcarrier."""
        return self._decoder.scaled_points(self._heard, reception).reshape(
            self.link.frame.lanes, -1
        )

    @property
    def peak_level(self) -> float:
        """The largest real or imaginary part that it has heard in the last few seconds."""
        return self._input.peak

    def status(self) -> dict[str, Any]:
        raise NotImplementedError

    def _on_header(self, reception: _native.Reception) -> None:
        raise NotImplementedError

    def _on_payload(self, reception: _native.Reception) -> None:
        raise NotImplementedError

    def _transmit(self) -> list[Burst]:
        """The bursts that are due, at unit rms."""
        raise NotImplementedError
