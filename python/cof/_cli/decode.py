# SPDX-License-Identifier: GPL-3.0-or-later
"""Decode a relay's recording, or one for each relay.

A SigMF recording of ours brings the link's settings. For any other, give them as options.
"""

from __future__ import annotations

import argparse
import dataclasses
from pathlib import Path

from .. import _checks
from .._core.frames import FrameFormat, to_settings
from .._files.output import check_distinct, check_writable
from .._files.recording import Recording
from .._files.sample_files import RAW_FORMATS, open_recordings
from .._files.sigmf import sigmf_pair
from .._link.recordings import recorded_frame
from .._studies.decoding import decode
from . import link, options
from .console import Console, JobFailed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recordings",
        nargs="+",
        metavar="RECORDING",
        help="SigMF, a File Meta or WAV file, or raw samples",
    )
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
    stored = [frame for frame in map(recorded_frame, recordings) if frame]
    if any(to_settings(frame) != to_settings(stored[0]) for frame in stored):
        raise ValueError("the recordings are of links with different settings")
    frame = stored[0] if stored else link.make_frame(args, args.users or 2, 1, None)
    is_full_set = (
        frame.relays == 1 and frame.equations >= frame.users and len(recordings) == frame.antennas
    )
    if (
        len(recordings) < frame.users
        and (args.out or len(recordings) > frame.antennas)
        and not is_full_set
    ):
        raise ValueError(
            f"solving for {frame.users} users takes as many relays' recordings, or antennas'"
        )
    return frame


def _remark_on_options(args: argparse.Namespace, recordings: list[Recording]) -> None:
    if any(recording.link for recording in recordings):
        options.no_effect(args, options.FRAME, "the recording has its own settings")
    else:
        # Bursts with gain feedback have a version of their own.
        unused = ["codebook"] * (_checks.normal_name(args.codebook) != "gain")
        options.no_effect(args, (*unused, "feedback_bits"), "the pilots show the precoder")
        options.no_effect(args, ["relays"], "each recording is one relay")
    options.no_effect(args, ("frequency", "sample_rate"), "the samples are read as they are")
    if not any(recording.is_raw for recording in recordings):
        options.no_effect(args, ["format"], "the recording says its own")
    if not (args.pattern or args.offset == "dither"):
        options.no_effect(args, ["seed"], "it is for --pattern and for dither")


def run(args: argparse.Namespace, console: Console) -> None:
    recordings = [one for path in args.recordings for one in open_recordings(path, args.format)]
    _remark_on_options(args, recordings)
    frame = _frame(args, recordings)
    if args.out and args.pattern:
        raise ValueError("--out and --pattern exclude each other: users send files or the pattern")
    seed = _checks.seed(args.seed) or frame.code.seed
    targets = [Path(args.out, f"user{n + 1}.bin") for n in range(frame.users) if args.out]
    check_distinct(
        [args.equations, *targets],
        [*args.recordings, *(name for r in recordings for name in (r.path, *sigmf_pair(r.path)))],
    )
    if args.equations is not None:
        check_writable("--equations", args.equations)
    with console.progress("decoding", sum(r.samples for r in recordings)) as bar:
        pattern = seed if args.pattern else None
        found, measured = decode(frame, recordings, bar.update, targets, pattern, args.equations)
    console.result |= found
    console.say(
        "{frames} frames, SNR {snr_db:.1f} dB, mean computation rate {mean_rate:.2f}".format(
            **found
        )
    )
    if measured:
        console.result |= dataclasses.asdict(measured)
        console.say(str(measured))
    for user, entry in enumerate(console.result["files"], 1):
        state = "the whole file" if entry["whole"] else "not the whole file"
        console.say(f"user {user}: {entry['bytes']} bytes, {state}")
    if args.out and not (found["files"] and all(entry["whole"] for entry in found["files"])):
        raise JobFailed(
            "the recordings do not hold every file whole; only whole files were written"
        )
