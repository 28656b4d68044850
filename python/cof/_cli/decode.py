# SPDX-License-Identifier: GPL-3.0-or-later
"""Decode a relay's recording, or one for each relay.

A SigMF recording of ours brings the link's settings. For any other, give them as options.
"""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import math
from pathlib import Path
from typing import Any

from .. import _checks, _native
from .._files.output import check_distinct, check_writable, whole_file
from .._files.recording import RAW_FORMATS, Recording, open_recording, sigmf_pair
from .._frames import FrameFormat, to_settings
from .._link.files import FileDrop
from .._link.packets import PacketCodec
from .._link.repeats import Reassembler
from .._radio.offline import OfflineDecoder
from .._sim.statistics import Measurement, Totals
from . import link, options
from .console import Console, JobFailed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recordings", nargs="+", metavar="RECORDING", help="SigMF, or raw samples")
    options.add_choice(
        parser,
        "--format",
        tuple(RAW_FORMATS),
        "of raw samples (default by extension, else cf32)",
        default=None,
    )
    parser.add_argument(
        "--out", metavar="DIR", help="write the files as DIR/user1.bin, DIR/user2.bin, ..."
    )
    parser.add_argument(
        "--pattern", action="store_true", help="count errors against the test pattern of --seed"
    )
    parser.add_argument(
        "--equations", metavar="FILE", help="write the decoded digits, as 16-bit integers"
    )
    options.add_frame_arguments(parser, options.RADIO_MODULUS)
    parser.set_defaults(waveform="ofdm")


def _frame(args: argparse.Namespace, recordings: list[Recording]) -> FrameFormat:
    stored = [recording.frame for recording in recordings if recording.frame]
    if any(to_settings(frame) != to_settings(stored[0]) for frame in stored):
        raise ValueError("the recordings are of links with different settings")
    frame = stored[0] if stored else link.make_frame(args, args.users or 2, 1, None)
    if len(recordings) < frame.users and (args.out or len(recordings) > 1):
        raise ValueError(f"solving for {frame.users} users takes as many relays' recordings")
    return frame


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
    return JobFailed(
        f"{recording.path}: no whole burst in its {recording.samples} samples; "
        "is it cut short, or sent with other --users, --fft or --carriers?"
    )


class _Files:
    def __init__(
        self, frame: FrameFormat, targets: list[Path], stack: contextlib.ExitStack
    ) -> None:
        self._format, self._codec = frame, PacketCodec(frame.code.size, frame.length)
        self.streams = [Reassembler() for _ in range(frame.users)]
        self._drops = [FileDrop(path) for path in targets]
        for drop in self._drops:
            stack.callback(drop.discard)

    def add(self, number: int, equations: list[Any]) -> None:
        solved, digits, _ = _native.solve_frame(self._format._core, equations)
        for user, stream in enumerate(self.streams):
            if solved >> user & 1 and (packet := self._codec.decode(user, number, digits[user])):
                pieces = stream.add(packet)
                if self._drops:
                    self._drops[user].take(stream, pieces)


def run(args: argparse.Namespace, console: Console) -> None:
    recordings = [open_recording(path, args.format) for path in args.recordings]
    frame = _frame(args, recordings)
    if args.out and args.pattern:
        raise ValueError("--out and --pattern exclude each other: users send files or the pattern")
    if any(recording.frame for recording in recordings) and (
        flags := options.given(args, options.FRAME)
    ):
        console.note(f"the recording has its own settings, so {', '.join(flags)} is not used")
    seed = _checks.seed(args.seed) or frame.code.seed
    targets = [Path(args.out, f"user{n + 1}.bin") for n in range(frame.users) if args.out]
    check_distinct(
        [args.equations, *targets],
        [name for r in recordings for name in (r.path, *sigmf_pair(r.path))],
    )
    if args.equations is not None:
        check_writable("--equations", args.equations)
    tally, frames, rates = _native.Tally(), 0, 0.0
    with contextlib.ExitStack() as stack:
        bar = stack.enter_context(console.progress("decoding", sum(r.samples for r in recordings)))
        decoder = OfflineDecoder(frame, recordings, bar.update)
        frame = decoder.format
        digits = stack.enter_context(whole_file(args.equations)) if args.equations else None
        files = (
            _Files(frame, targets, stack)
            if frame.relays >= frame.users and not args.pattern
            else None
        )
        for number, equations in decoder.frames():
            frames += 1
            rates += sum(e.rates.mean() for e in equations) / min(frame.users, frame.relays)
            if args.pattern:
                tally.add_pattern(frame._core, seed, number, equations)
            if files:
                files.add(number, equations)
            if digits:
                digits.writelines(e.digits.astype("<u2").tobytes() for e in equations)
        if not frames:
            raise _nothing_found(recordings[0], decoder.counts["foreign_bursts"])

    snr_db = 10 * math.log10(max(decoder.snr_sum / decoder.counts["bursts"], 1e-12))
    console.result |= {"settings": to_settings(frame), "frames": frames, **decoder.counts}
    console.result |= {"snr_db": snr_db, "mean_rate": rates / frames}
    console.say(f"{frames} frames, SNR {snr_db:.1f} dB, mean computation rate {rates / frames:.2f}")
    if args.pattern:
        measured = Measurement.of(Totals(*tally.totals()))
        console.result |= dataclasses.asdict(measured)
        console.say(str(measured))
    streams = files.streams if files else []
    whole = [stream.ended and not stream.lost for stream in streams]
    console.result["files"] = [
        {"bytes": s.delivered - s.lost, "whole": w} for s, w in zip(streams, whole)
    ]
    for user, entry in enumerate(console.result["files"], 1):
        state = "the whole file" if entry["whole"] else "not the whole file"
        console.say(f"user {user}: {entry['bytes']} bytes, {state}")
    if args.out and not (streams and all(whole)):
        raise JobFailed(
            "the recordings do not hold every file whole; only whole files were written"
        )
