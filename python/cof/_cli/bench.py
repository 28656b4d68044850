# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure speed, each piece of work beside a peer in the same run."""

from dataclasses import dataclass

from .. import _checks, _native
from .._blocks import home
from .._core.settings import Given, Settings, described, number, setting, whole
from .._studies.bench import ROWS, PeerMissing, compare
from .console import Console
from .options import Parser


@dataclass(frozen=True)
class Options(Settings):
    only: tuple[str, ...] = setting(
        (), "these rows", "", _checks.normal_name, choices=[row.name for row in ROWS], is_list=True
    )
    seconds: float = number(0.2, 0.01, 60, "SECONDS", "about how long each timing takes")
    rounds: int = whole(9, 1, 99, "the turns that a row and its peer take; the median ratio counts")


def add_arguments(parser: Parser) -> None:
    parser.add_settings(described(Options))


def run(given: Given, console: Console) -> None:
    args = Options.of(given)
    if not home.is_writable():
        home.lend()  # the stock FFT block keeps a file there
    rows: list[dict] = []
    console.result |= {"simd": _native.simd_path(), "rows": rows}
    console.say(f"SIMD path: {_native.simd_path()}. Rates are in millions a second.\n")
    console.say(f"{'work':<44} {'rate':>8}  {'peer':<38} {'rate':>8} {'ratio':>7} {'bar':>5}")
    for row in ROWS:
        if args.only and row.name not in args.only:
            continue
        peer, _, unit = row.peer
        rows.append(
            {"name": row.name, "work": row.work, "peer": peer, "unit": unit, "bar": row.bar}
        )
        try:
            ours, theirs = compare(row, args.seconds, args.rounds)
        except PeerMissing as reason:
            rows[-1]["skipped"] = str(reason)
            console.say(f"{row.work:<44} skipped: {reason}")
            continue
        ratio, bar = ours / theirs, f"{row.bar:.3g}" if row.bar else "-"
        rows[-1] |= {"rate": ours, "peer_rate": theirs, "ratio": ratio, "holds": ratio >= row.bar}
        console.say(
            f"{row.work:<44} {ours / 1e6:>8.4g}  {peer:<38} {theirs / 1e6:>8.4g} "
            f"{ratio:>6.3g}x {bar:>5}{'' if ratio >= row.bar else '  short'}"
        )
