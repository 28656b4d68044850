# SPDX-License-Identifier: GPL-3.0-or-later
"""Decode a relay's recording, or one for each relay.

A SigMF recording of ours brings the link's settings. For any other, give them as options.
"""

import dataclasses
from pathlib import Path

from .._core.channel import Channel
from .._core.design import Design
from .._core.frames import FrameFormat, to_settings
from .._core.settings import (
    Given,
    Settings,
    choice,
    described,
    no_effect,
    output,
    path,
    switch,
    with_defaults,
)
from .._files.output import check_distinct
from .._files.recording import Recording
from .._files.sample_files import RAW_FORMATS, open_recordings
from .._files.sigmf import sigmf_pair
from .._link.recordings import recorded_frame
from .._studies.decoding import decode
from .console import Console, JobFailed
from .options import FRAME, RADIO, TUNING, Parser


@dataclasses.dataclass(frozen=True)
class Options(Settings):
    format: str | None = choice(
        None, tuple(RAW_FORMATS), "of raw samples; else by extension, or cf32"
    )
    out: str | None = path("DIR", "writes the files as DIR/user1.bin, DIR/user2.bin, ...")
    pattern: bool = switch("counts errors against the test pattern of --seed")
    equations: str | None = output("gets the decoded digits, as 16-bit integers")


def add_arguments(parser: Parser) -> None:
    text = "SigMF, a File Meta or WAV file, or raw samples"
    parser.add_argument("recordings", nargs="+", metavar="RECORDING", help=text)
    parser.add_settings(described(Options) | with_defaults(FRAME, RADIO))


def _frame(given: Given, channel: Channel, recordings: list[Recording]) -> FrameFormat:
    stored = [frame for frame in map(recorded_frame, recordings) if frame]
    if any(to_settings(frame) != to_settings(stored[0]) for frame in stored):
        raise ValueError("the recordings are of links with different settings")
    design = Design.of(RADIO | given)
    frame = stored[0] if stored else design.frame(channel, design.users or 2, 1)
    is_full_set = (
        frame.relays == 1 and frame.equations >= frame.users and len(recordings) == frame.antennas
    )
    if (
        len(recordings) < frame.users
        and ("out" in given or len(recordings) > frame.antennas)
        and not is_full_set
    ):
        raise ValueError(
            f"solving for {frame.users} users takes as many relays' recordings, or antennas'"
        )
    return frame


def _remark_on_options(given: Given, recordings: list[Recording]) -> None:
    if any(recording.link for recording in recordings):
        no_effect(given, described(Design), "the recording has its own settings")
    else:
        no_effect(given, ("codebook", "feedback_bits"), "the pilots show the precoder")
        no_effect(given, ["relays"], "each recording is one relay")
    no_effect(given, TUNING, "the samples are read as they are")
    if not any(recording.is_raw for recording in recordings):
        no_effect(given, ["format"], "the recording says its own")
    if not ("pattern" in given or given.get("offset") == "dither"):
        no_effect(given, ["seed"], "it is for --pattern and for dither")


def run(given: Given, console: Console) -> None:
    args, channel = Options.of(given), Channel.of(given)
    recordings = [one for name in given["recordings"] for one in open_recordings(name, args.format)]
    _remark_on_options(given, recordings)
    frame = _frame(given, channel, recordings)
    if args.out and args.pattern:
        raise ValueError("--out and --pattern exclude each other: users send files or the pattern")
    seed = channel.seed or frame.code.seed
    targets = [Path(args.out, f"user{n + 1}.bin") for n in range(frame.users) if args.out]
    check_distinct(
        [args.equations, *targets],
        [
            *given["recordings"],
            *(name for r in recordings for name in (r.path, *sigmf_pair(r.path))),
        ],
    )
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
