# SPDX-License-Identifier: GPL-3.0-or-later
"""Decoding recordings, one for each relay, without a scheduler."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from .. import _native
from .._files.recording import Recording
from .._frames import FrameFormat
from .._link.ordering import Gatherer


def payloads(demodulator: Any, samples: np.ndarray) -> Iterator[Any]:
    """Each burst that these samples complete."""
    while True:
        event, used = demodulator.push(samples)
        samples = samples[used:]
        if event == _native.Event.payload:
            yield demodulator.current()
        elif event == _native.Event.none:
            return


class OfflineDecoder:
    """The samples are all at hand, so equations are assigned from each frame's own pilots."""

    def __init__(
        self, frame: FrameFormat, recordings: Sequence[Recording], progress: Callable[[int], object]
    ) -> None:
        self.format = frame.replace(
            relays=len(recordings), two_way=frame.two_way and len(recordings) == 1
        )
        self._recordings, self._progress = recordings, progress
        self.counts: Counter[str] = Counter(bursts=0, foreign_bursts=0, damaged_frames=0)
        self.snr_sum = 0.0

    def _bursts(self, recording: Recording) -> Iterator[Any]:
        demodulator = _native.Demodulator(self.format._core)
        for after_gap, samples in recording.chunks():
            if after_gap:
                demodulator.interrupt()
            for burst in payloads(demodulator, samples):
                self.counts["bursts"] += 1
                self.counts["damaged_frames"] += burst.damaged
                self.snr_sum += sum(user.snr for user in burst.arrivals) / self.format.users
                yield burst
            self._progress(len(samples))
        self.counts["foreign_bursts"] += demodulator.foreign

    def frames(self) -> Iterator[tuple[int, list[Any]]]:
        """Each frame's number and equations."""
        core = self.format._core
        sources = {
            relay: self._bursts(recording) for relay, recording in enumerate(self._recordings)
        }
        decoders = [_native.EquationDecoder(core, relay) for relay in sources]
        planner = _native.Coordinator(core, 0)
        gatherer: Gatherer[Any] = Gatherer(len(sources), float("inf"))
        while sources:
            relay = max(sources, key=gatherer.room)
            if burst := next(sources[relay], None):
                gatherer.add(relay, burst.frame, burst)
            else:
                gatherer.end(relay)
                del sources[relay]
            while ready := gatherer.pop():
                heard = {relay: burst for relay, burst in enumerate(ready[1]) if burst}
                reports = [burst.report(core, relay) for relay, burst in heard.items()]
                assignment = (
                    planner.decide(core, ready[0], reports, False)[1] if len(decoders) > 1 else None
                )
                yield (
                    ready[0],
                    [
                        decoders[relay].decode(core, burst, assignment)
                        for relay, burst in heard.items()
                    ],
                )
