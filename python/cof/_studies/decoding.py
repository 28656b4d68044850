# SPDX-License-Identifier: GPL-3.0-or-later
"""Decoding recordings, one for each relay, without a scheduler."""

from __future__ import annotations

import contextlib
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from .. import _native
from .._core.frames import FrameFormat, to_settings
from .._core.statistics import Measurement, Totals
from .._files.output import whole_file
from .._files.recording import Recording
from .._files.text import PathLike
from .._link.files import FileDrop
from .._link.ordering import Gatherer
from .._link.receiver import Receiver
from .._link.repeats import Reassembler


def payloads(demodulator: _native.Demodulator, samples: np.ndarray) -> Iterator[_native.Reception]:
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

    def _bursts(self, recording: Recording) -> Iterator[_native.Reception]:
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

    def frames(self) -> Iterator[tuple[int, list[_native.EquationFrame]]]:
        """Each frame's number and equations."""
        core = self.format._core
        sources = {
            relay: self._bursts(recording) for relay, recording in enumerate(self._recordings)
        }
        decoders = [_native.EquationDecoder(core, relay) for relay in sources]
        planner = _native.Coordinator(core, 0)
        gatherer: Gatherer[_native.Reception] = Gatherer(len(sources), float("inf"))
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
                wanted = None
                if self.format._coordinated:
                    _, wanted = planner.decide(core, ready[0], reports, False)
                yield (
                    ready[0],
                    [decoders[k].decode(core, burst, wanted) for k, burst in heard.items()],
                )


def _nothing_found(recording: Recording, foreign: int) -> Exception:
    if foreign:
        return ValueError(
            f"{recording.path}: its {foreign} bursts are of another format version, or of other "
            "settings; check --lattice, --modulus, --offset and --frame-length"
        )
    if other := recording.likelier_type():
        return ValueError(
            f"{recording.path}: it does not hold {recording.datatype} samples; try --format {other}"
        )
    return OSError(
        f"{recording.path}: no whole burst in its {recording.samples} samples; "
        "is it cut short, or sent with other --users, --fft or --carriers?"
    )


def decode(
    frame: FrameFormat,
    recordings: Sequence[Recording],
    progress: Callable[[int], object],
    targets: Sequence[PathLike] = (),
    pattern: int | None = None,
    digits_path: PathLike | None = None,
) -> tuple[dict[str, Any], Measurement | None]:
    """Solves for a file at each of ``targets``, or counts errors against a ``pattern`` seed."""
    decoder = OfflineDecoder(frame, recordings, progress)
    tally, count, rates = _native.Tally(), 0, 0.0
    frame = decoder.format
    users = range(frame.users if frame.relays >= frame.users and pattern is None else 0)
    streams = [FileDrop(targets[user]) if targets else Reassembler() for user in users]
    receiver = Receiver(frame, dict(enumerate(streams)), Counter(), _refuse) if streams else None
    with contextlib.ExitStack() as stack:
        for stream in streams:
            stack.callback(stream.close)
        digits = stack.enter_context(whole_file(digits_path)) if digits_path else None
        for number, equations in decoder.frames():
            count += 1
            rates += sum(e.rates.mean() for e in equations) / min(frame.users, frame.relays)
            if pattern is not None:
                tally.add_pattern(frame._core, pattern, number, equations)
            if receiver:
                receiver.take(number, equations)
            if digits:
                digits.writelines(e.digits.astype("<u2").tobytes() for e in equations)
        if not count:
            raise _nothing_found(recordings[0], decoder.counts["foreign_bursts"])
        files = [{"bytes": s.delivered - s.lost, "whole": s.whole} for s in streams]
    snr_db = 10 * math.log10(max(decoder.snr_sum / decoder.counts["bursts"], 1e-12))
    summary = {"settings": to_settings(frame), "frames": count, **decoder.counts}
    summary |= {"snr_db": snr_db, "mean_rate": rates / count, "files": files}
    return summary, None if pattern is None else Measurement.of(Totals(*tally.totals()))


def _refuse(counter: str, text: str) -> None:
    raise ValueError(text)
