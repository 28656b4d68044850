# SPDX-License-Identifier: GPL-3.0-or-later
"""Send one file per user through a live flowgraph.

The same files are then sent without precoding, for comparison.
"""

import tempfile
from dataclasses import dataclass
from pathlib import Path

from .. import _checks
from .._blocks.framer import MAX_REPEATS
from .._core import frames
from .._core.channel import KERNEL_ONLY, MAX_SNR_DB, Channel, Impairments
from .._core.conditions import Conditions
from .._core.design import Design
from .._core.own_functions import Planning
from .._core.settings import (
    Given,
    Settings,
    choice,
    described,
    no_effect,
    number,
    path,
    switch,
    whole,
)
from .._files.output import check_distinct
from .._files.paths import user_path
from .._flowgraphs.transfer import transfer
from .._studies.engines import refuse_own_clocks
from .._studies.loopback import built_in_files, default_snr
from .._studies.reports import describe
from .console import Console, JobFailed
from .options import Parser, headline, input_files

_HEADER = "codebook     frames  repeats  equation errors  error rate  mean rate  goodput"
_ROW = (
    "{0:<10} {frames:>8} {repeats:>8} {equation_errors:>16} {error_rate:>11.2e} {mean_rate:>10.2f} "
    "{goodput:>8.2f}"
)
_MISSING = (
    "\n  user {user}, {name}: frames {missing_frames[0]} to {missing_frames[1]} are missing "
    "({delivered_bytes} of {bytes} bytes arrived)"
)


@dataclass(frozen=True)
class Options(Settings):
    out: str | None = path("DIR", "writes DIR/user1/NAME, DIR/user2/NAME, ...")
    snr: float | None = number(
        None, -MAX_SNR_DB, MAX_SNR_DB, "DB", "enough for the code unless given"
    )
    max_repeats: int = whole(
        MAX_REPEATS, 0, 2**31 - 1, "gives up after so many frames without progress"
    )
    no_baseline: bool = switch("skips the run without precoding")
    csi: str = choice("pilots", ("pilots",), "what the relays know of the channel")


def add_arguments(parser: Parser) -> None:
    parser.add_argument(
        "files", nargs="*", default=[], metavar="FILE", help="built-in ones unless given"
    )
    settings = described(Design, Channel, Impairments, Options)
    parser.add_settings({name: one for name, one in settings.items() if name not in KERNEL_ONLY})


def _conditions(given: Given, files: int) -> Conditions:
    if files and given.get("users", files) != files:
        raise ValueError(f"--users is {given['users']}, but there are {files} files")
    design = Design.of({"users": files or None} | given)
    channel = Channel.of(given | {"csi": "pilots"})
    users, relays = design.network(channel, design.access not in ("cof", "tdma"))
    if relays < users and not (
        design.two_way or design.antennas >= users or design.access != "cof"
    ):
        raise ValueError(
            f"--relays is {relays}, but {users} users need as many, or as many --antennas, or "
            "--two-way"
        )
    conditions = Conditions(design.frame(channel, users, relays, frames.DEFAULT_LENGTH), channel)
    refuse_own_clocks(conditions, "loopback")
    return conditions


def run(given: Given, console: Console) -> None:
    args, conditions = Options.of(given), _conditions(given, len(given["files"]))
    frame = conditions.frame
    snr_db = default_snr(frame) if args.snr is None else args.snr
    if not frame.codebook.bits:
        no_effect(given, ["no_baseline"], "without precoding there is no second run")
    settings = describe(conditions, Planning(), given, "flowgraph")
    settings |= {"snr_db": snr_db, "max_repeats": args.max_repeats}

    with tempfile.TemporaryDirectory() as scratch:
        paths = [Path(user_path(name)) for name in given["files"]] or built_in_files(
            Path(scratch), frame.users
        )

        def send(folder: str) -> tuple[Given, list[Given]]:
            copies = [Path(folder, f"user{k}", one.name) for k, one in enumerate(paths, 1)]
            check_distinct(copies, [*paths, *input_files(given)])
            total = sum(one.stat().st_size for one in paths if one.exists()) or 1
            with console.progress(name := conditions.frame.codebook.name, total) as bar:
                figures, users = transfer(
                    conditions,
                    snr_db,
                    paths,
                    copies,
                    args.max_repeats,
                    lambda done: bar.update(done - bar.n),
                )
            console.say(_ROW.format(name, **figures) + ("" if figures["whole"] else "  (gave up)"))
            for k, (user, copy) in enumerate(zip(users, copies), 1):
                user |= {"user": k, "name": copy.name}
                user["output"] = str(copy) if args.out and user["whole"] else None
            return figures, users

        console.say(f"{headline(settings)}, {snr_db:g} dB\n\n{_HEADER}")
        figures, files = send(args.out or scratch)
        console.result |= {"settings": settings, **figures, "files": files}
        if figures["frames"] < conditions.period:
            _checks.remark(
                f"{figures['frames']} frames met only the first of the channel file's "
                f"{conditions.period}"
            )
        if not figures["whole"]:
            remedy = "a longer --frame-length" if frame.is_bit_loaded else "a smaller --modulus"
            raise JobFailed(
                "the link gave up, and only whole files were written; try a higher --snr or "
                f"{remedy}"
                + "".join(_MISSING.format_map(user) for user in files if not user["whole"])
            )
        if frame.codebook.bits and not args.no_baseline:
            conditions.frame = frame.replace(codebook="none")
            console.result["without_precoding"] = send(scratch)[0]

    console.say("\nRate and goodput are in bits per payload symbol, and count the uplink only.")
    for sent in files:
        written = f", written to {sent['output']}" if args.out else ""
        console.say(
            "user {user}: {name}, {bytes} bytes, arrived byte for byte".format_map(sent) + written
        )
