# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure speed, each piece of work beside a peer in the same run."""

from __future__ import annotations

import argparse

from .. import _checks, _native
from .._blocks import home
from .._studies.bench import ROWS, PeerMissing, compare
from .console import Console


def add_arguments(parser: argparse.ArgumentParser) -> None:
    names = [row.name for row in ROWS]
    parser.add_argument(
        "--only", nargs="+", choices=names, type=_checks.normal_name, metavar="ROW",
        help=", ".join(names),
    )  # fmt: skip
    parser.add_argument(
        "--seconds", type=float, default=0.2, help="about how long each timing takes (default 0.2)"
    )


def run(args: argparse.Namespace, console: Console) -> None:
    seconds = _checks.number("--seconds", args.seconds, 0.01, 60)
    if not home.is_writable():
        home.lend()  # the stock FFT block keeps a file there
    rows: list[dict] = []
    console.result |= {"simd": _native.simd_path(), "rows": rows}
    console.say(f"SIMD path: {_native.simd_path()}. Rates are in millions a second.\n")
    console.say(f"{'work':<44} {'rate':>8}  {'peer':<38} {'rate':>8} {'ratio':>7} {'bar':>5}")
    for row in ROWS:
        if args.only and row.name not in args.only:
            continue
        rows.append(
            {"name": row.name, "work": row.work, "peer": row.peer, "unit": row.unit, "bar": row.bar}
        )
        try:
            ours, theirs = compare(row, seconds)
        except PeerMissing as reason:
            rows[-1]["skipped"] = str(reason)
            console.say(f"{row.work:<44} skipped: {reason}")
            continue
        ratio, bar = ours / theirs, f"{row.bar:.3g}" if row.bar else "-"
        rows[-1] |= {"rate": ours, "peer_rate": theirs, "ratio": ratio, "holds": ratio >= row.bar}
        console.say(
            f"{row.work:<44} {ours / 1e6:>8.4g}  {row.peer:<38} {theirs / 1e6:>8.4g} "
            f"{ratio:>6.3g}x {bar:>5}{'' if ratio >= row.bar else '  short'}"
        )
