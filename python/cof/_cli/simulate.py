# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure error rate, computation rate and goodput against SNR.

A sweep saves as it goes. After Ctrl-C, the same command resumes it.
"""

from __future__ import annotations

import argparse
import itertools
import math
from typing import Any

from .. import _checks
from .._core.conditions import CSI_MODES, Conditions, checked_snr
from .._files.output import check_distinct, check_writable
from .._studies import engines, paper, plots, reports
from .._studies.sweep import MAX_POINTS, Observer, run_curves
from . import link, options
from .console import Console

MAX_SCHEMES = 64
_HEADER = (
    "SNR/dB      frames     errors  error rate           95% interval"
    "  frame errors  mean rate  goodput  combined"
)
_ROW = (
    "{snr_db:>6g} {frames:>11} {errors:>10} {error_rate:>11.3e} [{interval[0]:.3e}, "
    "{interval[1]:.3e}] {frame_error_rate:>13.3e} {mean_rate:>10.3f} "
    "{goodput:>8.3f} {combined:>9.3f}"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--snr",
        nargs="+",
        action="extend",
        metavar="DB",
        help="values, or START:STOP:STEP with STOP included (default 10:40:5)",
    )
    parser.add_argument("--frames", type=count, metavar="N", help="alone: exactly N a point")
    parser.add_argument(
        "--min-errors",
        type=count,
        metavar="N",
        help=f"end a point once N frames had an error (default {engines.MIN_ERRORS})",
    )
    options.add_choice(
        parser, "--csi", CSI_MODES, "what the relays know of the channel; OFDM always uses pilots"
    )
    parser.add_argument(
        "--feedback-delay",
        type=float,
        default=0.0,
        metavar="SECONDS",
        help="OFDM: the age of the sounding that chooses the precoder; it matters with --doppler",
    )
    options.add_predictor(parser, "none")
    options.add_choice(parser, "--engine", engines.ENGINES, "the core alone, or the real blocks")
    parser.add_argument("--threads", type=int, metavar="N", help="default: all cores")
    options.add_choice(parser, "--preset", ("paper",), "the paper's curves and gains", default=None)
    parser.add_argument("--plot", metavar="FILE", help="draw the curves as .png, .pdf or .svg")
    parser.add_argument("--csv", metavar="FILE", help="write the points as a table")
    options.add_choice(parser, "--metric", (*plots.METRICS, "all"), "what --plot draws", nargs="+")
    parser.add_argument(
        "--checkpoint",
        metavar="FILE",
        help="save progress here and keep it (default: the cache, until done)",
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    options.add_link_arguments(parser, several=True)


def count(text: str) -> int:
    """A whole number, which may be written as 1e6."""
    value = float(text)
    if not value.is_integer():
        raise ValueError(text)
    return int(value)


def _expand(word: str) -> list[float]:
    try:
        parts = [float(part) for part in word.split(":")]
    except ValueError:
        parts = []
    if len(parts) not in (1, 3):
        raise ValueError(
            f"--snr takes numbers separated by spaces, or START:STOP:STEP, not {word!r}"
        )
    if len(parts) == 1:
        return [checked_snr(parts[0])]
    start, stop, step = checked_snr(parts[0]), checked_snr(parts[1]), parts[2]
    steps = (stop - start) / step if step and math.isfinite(step) else -1
    if not 0 <= steps < MAX_POINTS:
        raise ValueError(
            f"--snr {word}: STEP must lead from START to STOP in under {MAX_POINTS} steps"
        )
    if (
        abs(steps - round(steps)) > 1e-9
        and stop
        and (step - start) / stop % 1 == 0 < (step - start) / stop
    ):
        _checks.remark(
            f"--snr {word} is START:STOP:STEP, not MATLAB's order; for that, write "
            f"{start:g}:{step:g}:{stop:g}"
        )
    elif steps < 1 and start != stop:
        _checks.remark(f"--snr {word} is START:STOP:STEP, and so a single point")
    return [round(start + k * step, 9) for k in range(int(steps + 1e-9) + 1)]


def _snrs(words: list[str]) -> list[float]:
    snrs = [snr for text in words for word in text.split() or [""] for snr in _expand(word)]
    _checks.whole("--snr: the number of points", len(snrs), 1, MAX_POINTS)
    return snrs


def _listed(value: Any) -> list[Any]:
    return list(dict.fromkeys(value)) if isinstance(value, list) else [value]


def _combinations(args: argparse.Namespace) -> list[tuple[str, dict[str, Any]]]:
    lists = [_listed(getattr(args, name)) for name in options.SCHEME]
    _checks.whole("the number of schemes", math.prod(map(len, lists)), 1, MAX_SCHEMES)
    label = "{lattice} mod {modulus}, {codebook}"
    for name, text in (
        ("offset", "{offset}"),
        ("feedback_bits", "{feedback_bits} bits"),
        ("search", "{search}"),
        ("access", "{access}"),
    ):
        label += f", {text}" * (len(lists[options.SCHEME.index(name)]) > 1)
    return [(label, dict(zip(options.SCHEME, values))) for values in itertools.product(*lists)]


def _schemes(args: argparse.Namespace) -> list[reports.Curve]:
    variants = list(paper.SCHEMES.items()) if args.preset else _combinations(args)
    users, relays, gains = link.network_size(args, args.users, True)
    curves: list[reports.Curve] = []
    for label, changes in variants:
        chosen = argparse.Namespace(**vars(args) | changes)
        csi = "pilots" if args.waveform == "ofdm" else args.csi
        frame = link.make_frame(chosen, users, relays, None, csi)
        conditions = Conditions.make(
            frame,
            gains,
            csi,
            args.seed,
            link.impairments(chosen),
            args.feedback_delay,
            args.predictor,
            **link.fading(args),
        )
        settings = link.describe(conditions, chosen) | {"engine": args.engine}
        if all(curve.settings != settings for curve in curves):
            curves.append(
                reports.Curve(
                    label.format(**{"access": frame.access} | settings), conditions, settings
                )
            )
    return curves


def _remark_on_options(args: argparse.Namespace) -> None:
    if args.preset:
        options.no_effect(args, paper.FIXED, "--preset paper sets that itself")
    link.remark_on_options(args)
    if args.plot is None:
        options.no_effect(args, ["metric"], "it is for --plot")
    if args.waveform == "ofdm" and args.csi == "perfect":
        options.no_effect(args, ["csi"], "OFDM always uses pilots")
    if args.engine == "flowgraph":
        options.no_effect(args, ("threads", "scheduler"), "it is for the kernel engine")
    if args.scheduler:
        options.no_effect(args, ["threads"], "the cluster has its own")
    if args.feedback_delay and not args.doppler:
        _checks.remark("--feedback-delay has no effect on a channel that is still; see --doppler")


def run(args: argparse.Namespace, console: Console) -> None:
    _remark_on_options(args)
    snrs = _snrs(args.snr or [paper.SNRS if args.preset else "10:40:5"])
    for flag, path in (("--plot", args.plot), ("--csv", args.csv)):
        if path is not None:
            check_writable(flag, path)
    if args.plot is not None:
        plots.plot_format(args.plot)
    check_distinct(
        [args.plot, args.csv, args.checkpoint],
        [args.channels, *_listed(args.codebook), *_listed(args.lattice)],
    )
    curves = _schemes(args)
    for note in link.beyond_the_receiver(curves[0].conditions):
        _checks.remark(note)
    target = None
    if args.preset and args.frames is None and args.engine == "kernel":
        target = engines.Target(paper.MAX_FRAMES, args.min_errors or paper.MIN_ERRORS)
    run_curves(
        curves,
        snrs,
        _Table(console, paper.LEVEL if args.preset and not args.snr else 0),
        args.frames,
        args.min_errors,
        args.threads,
        args.scheduler,
        args.checkpoint,
        target,
        finish=lambda: _report(curves, args, console),
    )


class _Table(Observer):
    """Prints each point, and ends a curve below the error rate ``floor``."""

    def __init__(self, console: Console, floor: float) -> None:
        self._console, self._floor, self._gap = console, floor, ""

    def note(self, line: str) -> None:
        self._console.note(line)

    def progress(self, label: str, total: float) -> Any:
        return self._console.progress(label, total)

    def begin(self, curve: reports.Curve) -> None:
        self._console.say(f"{self._gap}{link.headline(curve.settings)}\n{_HEADER}")
        self._gap = "\n"

    def goes_on_after(self, point: dict[str, Any]) -> bool:
        self._console.say(_ROW.format(**point))
        return point["error_rate"] >= self._floor


def _report(curves: list[reports.Curve], args: argparse.Namespace, console: Console) -> None:
    console.say()
    console.result |= reports.as_json(curves)
    if args.preset:
        gains = console.result["gains"] = paper.gains(curves)
        console.say(paper.gain_table(gains))
    if args.csv is not None:
        reports.write_csv(args.csv, curves)
    if args.plot is not None:
        metrics = list(plots.METRICS) if "all" in _listed(args.metric) else _listed(args.metric)
        plots.plot(
            args.plot, curves[: paper.PLOTTED] if args.preset else curves, metrics, not args.preset
        )
