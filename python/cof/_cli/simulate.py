# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure error rate, computation rate and goodput against SNR.

A sweep saves as it goes. After Ctrl-C, the same command resumes it.
"""

import math

from .._core.channel import Channel
from .._core.design import SCHEME, Design
from .._core.settings import Given, described, refuse
from .._studies import paper, plots, simulation
from .._studies.curves import Curve, curves_of
from .._studies.engines import Kernel, Target
from .._studies.results import Sweep
from .._studies.runner import Point, run_curves
from . import sweeps
from .console import Console
from .options import Parser, headline

SETTINGS = simulation.SETTINGS | described(Design)
_SNRS = "10:40:5"
_HEADER = (
    "SNR/dB      frames     errors  error rate           95% interval"
    "  frame errors  mean rate    95% interval  goodput    95% interval  combined"
)
_ROW = (
    "{snr_db:>6g} {frames:>11} {errors:>10} {error_rate:>11.3e} [{interval[0]:.3e}, "
    "{interval[1]:.3e}] {frame_error_rate:>13.3e} {mean_rate:>10.3f} "
    "[{mean_rate_interval[0]:>5.2f}, {mean_rate_interval[1]:>6.2f}] {goodput:>8.3f} "
    "[{goodput_interval[0]:>5.2f}, {goodput_interval[1]:>6.2f}] {combined:>9.3f}"
)


def add_arguments(parser: Parser) -> None:
    sweeps.add_arguments(parser, _SNRS, list(plots.LABELS))
    text = "paper: the paper's curves and gains"
    parser.add_argument("--preset", type=str.lower, choices=["paper"], help=text)
    parser.add_settings(SETTINGS | described(sweeps.Options), several=SCHEME)


def curve_of(given: Given, channel: Channel) -> list[Curve]:
    design = Design.of(given)
    frame = design.frame(channel, *design.network(channel, True))
    curve = simulation.curve_of("", frame, channel, given)
    curve.label = given["label"].format_map({"access": frame.access} | curve.settings)
    return [curve]


class _Table(sweeps.Table):
    curves: list[Curve]
    is_paper: bool

    def show(self, curve: Curve, point: Point) -> None:
        heading = f"{curve.full_label}: {headline(curve.settings)}, {point['engine']} engine"
        shown = {name: math.nan if value is None else value for name, value in point.items()}
        header, row = _HEADER, _ROW.format_map(shown)
        if curve.settings["search"] != "exact":
            header, row = f"{header} unsolvable", f"{row} {shown['unsolvable']:>10.3f}"
        self.print_row(f"{heading}\nGoodput counts the uplink only.\n{header}", row)

    def finish(self) -> None:
        self.console.say()
        drawn = Sweep(self.curves[: paper.PLOTTED] if self.is_paper else self.curves)
        if self.is_paper:
            gains = self.console.result["gains"] = paper.gains(self.curves)
            self.console.say(paper.gain_table(gains))
        self.write(self.curves, lambda axes, metric: drawn.plot(axes, metric, not self.is_paper))


def run(given: Given, console: Console) -> None:
    table = _Table(given, console, list(plots.METRICS))
    table.is_paper = "preset" in given
    snrs = sweeps.snrs(given.get("snr", [paper.SNRS if table.is_paper else _SNRS]))
    chosen, variants = sweeps.experiment(given, SETTINGS)
    if table.is_paper:
        refuse(given, paper.FIXED, "is not for --preset paper, which is the paper's own experiment")
        variants = [settings | {"label": label} for label, settings in paper.SCHEMES.items()]
    table.curves = curves_of(chosen, SETTINGS, variants, curve_of)
    for curve in table.curves:
        if table.is_paper and "frames" not in given and isinstance(curve.engine, Kernel):
            curve.engine.target = Target(
                paper.MAX_FRAMES, int(given.get("min_errors", paper.MIN_ERRORS))
            )
    floor = paper.LEVEL if table.is_paper and "snr" not in given else 0
    run_curves(table.curves, snrs, table.args, table, floor)
