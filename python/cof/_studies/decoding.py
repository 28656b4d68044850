# SPDX-License-Identifier: GPL-3.0-or-later
"""Decoding recordings, one for each relay, without a scheduler."""

import contextlib
import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from .. import _native
from .._checks import remark
from .._core.frames import FrameFormat, to_settings
from .._core.statistics import Measurement
from .._files.output import whole_file
from .._files.paths import PathLike
from .._files.recording import Clipping, Recording
from .._files.sample_files import likelier_format
from .._link.arq import Reassembler
from .._link.files import FileDrop
from .._link.ordering import Gatherer
from .._link.receiver import Receiver, payloads
from .._link.scoring import Score

# Of the cyclic prefix, in whose middle the transform begins.
_DRIFT_SHARE = 0.4
_MOST_ORDERS = 24


def _side_by_side(antennas: Sequence[Recording]) -> Iterator[tuple[bool, np.ndarray]]:
    """Rows of equal length, until the shortest recording ends."""
    sources, held = [one.chunks() for one in antennas], [np.empty(0, np.complex64)] * len(antennas)
    while True:
        after_gap = False
        for k, source in enumerate(sources):
            while not held[k].size:
                if (chunk := next(source, None)) is None:
                    return
                after_gap, held[k] = after_gap or chunk[0], chunk[1]
        count = min(map(len, held))
        yield after_gap, np.array([row[:count] for row in held])
        held = [row[count:] for row in held]


class OfflineDecoder:
    """The samples are all at hand, so equations are assigned from each frame's own pilots."""

    def __init__(
        self, frame: FrameFormat, recordings: Sequence[Recording], progress: Callable[[int], object]
    ) -> None:
        antennas = frame.antennas if len(recordings) % frame.antennas == 0 else 1
        if antennas != frame.antennas:
            remark(
                f"each relay had {frame.antennas} antennas, but each recording is read as a relay"
            )
        self._relays = [recordings[k : k + antennas] for k in range(0, len(recordings), antennas)]
        relays = len(self._relays)
        self.format = frame.replace(
            relays=relays, antennas=antennas, two_way=frame.two_way and relays == 1
        )
        self._progress = progress
        self.counts: Counter[str] = Counter(bursts=0, foreign_bursts=0, damaged_frames=0)
        self.snr_sum = self.drift = 0.0
        self.failures: list[Exception] = []
        """For each recording that had no burst, why."""

    def _read(self, antennas: Sequence[Recording], mirrored: bool) -> Iterator[_native.Reception]:
        demodulator, clipping = _native.Demodulator(self.format.native), Clipping()
        for after_gap, samples in _side_by_side(antennas):
            if after_gap:
                demodulator.interrupt()
            yield from payloads(demodulator, samples.conj() if mirrored else samples)
            self._progress(0 if mirrored else samples.size)
            clipping.add(samples)
        clipping.remark(antennas[0])
        self.counts["foreign_bursts"] += demodulator.foreign

    def _bursts(self, antennas: Sequence[Recording]) -> Iterator[_native.Reception]:
        recording = antennas[0]
        foreign, found = self.counts["foreign_bursts"], False
        for mirrored in False, True:
            for burst in self._read(antennas, mirrored):
                if mirrored and not found:
                    remark(f"{recording.name}: its I and Q are swapped; reading it so")
                found = True
                self.counts["bursts"] += 1
                if burst.damaged:
                    self.counts["damaged_frames"] += 1
                self.drift += burst.clock_drift
                self.snr_sum += sum(user.snr for user in burst.arrivals) / self.format.users
                yield burst
            if found:
                return
        self.failures.append(_nothing_found(recording, self.counts["foreign_bursts"] - foreign))

    def frames(self) -> Iterator[tuple[int, list[_native.EquationFrame], int | None]]:
        """Each frame's number and equations, and its senders if a beacon may have chosen them."""
        core = self.format.native
        sources = dict(enumerate(map(self._bursts, self._relays)))
        decoders = [_native.EquationDecoder(core, relay) for relay in sources]
        if len(sources) == 1:
            for burst in sources[0]:
                senders = burst.senders if self.format.two_way and not burst.damaged else None
                yield burst.frame, decoders[0].decode(core, burst, None), senders
            return

        def decode(order: Sequence[int]) -> list[_native.EquationFrame]:
            each = (decoders[order[k]].decode(core, burst, wanted) for k, burst in heard.items())
            return list(itertools.chain(*each))

        # The long code's bursts name each relay's equations, and recordings may come in any order.
        order, planner = tuple(sources), _native.Coordinator(core, False, None, None)
        for number, heard in _gathered(sources):
            reports = [burst.report(core, relay) for relay, burst in heard.items()]
            _, wanted = planner.decide(number, reports, 0, False, None)
            equations = decode(order)
            if _has_failed(equations):
                others = itertools.islice(itertools.permutations(order), 1, _MOST_ORDERS)
                order = next((one for one in others if not _has_failed(decode(one))), order)
                equations = decode(order)
            yield number, equations, None


def _gathered(
    sources: dict[int, Iterator[_native.Reception]],
) -> Iterator[tuple[int, dict[int, _native.Reception]]]:
    """Each frame's number, and by relay the bursts that were heard of it."""
    gatherer: Gatherer[_native.Reception] = Gatherer(len(sources), math.inf)
    while sources:
        relay = max(sources, key=gatherer.room)
        if burst := next(sources[relay], None):
            gatherer.add(relay, burst.frame, burst)
        else:
            gatherer.end(relay)
            del sources[relay]
        while ready := gatherer.pop():
            number, bursts = ready
            yield number, {relay: burst for relay, burst in enumerate(bursts) if burst}


def _has_failed(equations: Sequence[_native.EquationFrame]) -> bool:
    return any(one.has_failed for one in equations)


def _nothing_found(recording: Recording, foreign: int) -> Exception:
    if foreign:
        return ValueError(
            f"{recording.name}: its {foreign} bursts are of another format version, or of other "
            "settings; check --lattice, --modulus, --offset and --frame-length"
        )
    if recording.is_raw and (other := likelier_format(recording)):
        return ValueError(
            f"{recording.name}: it does not hold {recording.datatype} samples; try --format {other}"
        )
    cause = "is it cut short, off tune, at another sample rate than the link's, "
    cause += "or sent with other --users, --fft or --carriers?"
    if not any(samples.any() for _, samples in recording.chunks()):
        cause = "they are all zero, so nothing was connected"
    return OSError(f"{recording.name}: no whole burst in its {recording.samples} samples; {cause}")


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
    frame = decoder.format
    score, count = Score(frame, pattern), 0
    users = range(frame.users if frame.equations >= frame.users and pattern is None else 0)
    streams = [FileDrop(targets[user]) if targets else Reassembler() for user in users]
    inboxes = dict(enumerate(streams))
    receiver = streams and Receiver(frame, inboxes, Counter(), lambda counter, text: remark(text))
    with contextlib.ExitStack() as stack:
        for stream in streams:
            stack.callback(stream.close)
        digits = stack.enter_context(whole_file(digits_path)) if digits_path else None
        for number, equations, senders in decoder.frames():
            count += 1
            if senders == 0:
                score.skip(number)
            else:
                outcome = score.assess(number, equations, senders)
                score.count(number, outcome, score.gap_before(number))
            if receiver:
                receiver.deliver(number, receiver.solve(equations))
            if digits:
                digits.writelines(e.digits.astype("<u2").tobytes() for e in equations)
        if not count:
            raise decoder.failures[0]
        for failure in decoder.failures:
            remark(str(failure))
        files = [{"bytes": s.delivered - s.lost, "whole": s.whole} for s in streams]
    bursts = decoder.counts["bursts"]
    if (drift := abs(decoder.drift / bursts)) > _DRIFT_SHARE * frame.layout["prefix"]:
        remark(
            f"the recording's clock drifts by {drift:.0f} samples along a burst, which is "
            "too much for the prefix; shorten the frame, or use a better oscillator"
        )
    measured = Measurement.of(score.totals(), frame)
    snr_db = 10 * math.log10(max(decoder.snr_sum / bursts, 1e-12))
    summary = {"settings": to_settings(frame), "frames": count, **decoder.counts}
    summary |= {"snr_db": snr_db, "mean_rate": measured.mean_rate, "files": files}
    return summary, None if pattern is None else measured
