# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure the two-way link: the real relay and ends, on simulated air.

Every scheme meets the same channels and radios. The channel is the office tgn-d, unless --profile,
--spread, --doppler or --channels gives another. A sweep saves as it goes, and after Ctrl-C the same
command resumes it.
"""

from dataclasses import dataclass

from .._core.design import SCHEME, Design
from .._core.settings import Given, Settings, described, output
from .._files.log import Log
from .._nodes.schemes import SCHEMES
from .._studies import plots, two_way
from .._studies.curves import Curve
from .._studies.runner import Point, run_curves
from . import sweeps
from .console import Console
from .options import Parser, headline, listed

_SNRS = " ".join(map(str, two_way.SNRS))
_HEADER = "SNR/dB    kbit/s     95% interval  wrong bytes  feedback/ms "
_HEADER += "".join(f"{name:>6}" for name in SCHEMES) + "  scheme"


@dataclass(frozen=True)
class Options(Settings):
    log: str | None = output("gets a CSV row for each second of each run")


def add_arguments(parser: Parser) -> None:
    sweeps.add_arguments(parser, _SNRS, list(plots.TWO_WAY_METRICS))
    # It shares these with simulate, but only one value fits.
    fixed = {name: described(Design)[name] for name in two_way.FIXED}
    settings = two_way.SETTINGS | fixed | described(sweeps.Options, Options)
    parser.add_settings(settings, several=SCHEME, hidden=fixed)


class _Table(sweeps.Table):
    curves: list[Curve]
    log: Log

    def show(self, curve: Curve, point: Point) -> None:
        runs = "{seeds} runs of {seconds:g} s on {clock} clocks; goodput is both ways together"
        low, high = (limit / 1e3 for limit in point["goodput_interval"])
        row = (
            f"{point['snr_db']:>6g} {point['goodput_bps'] / 1e3:>9.1f} [{low:>6.0f}, {high:>6.0f}]"
        )
        row += f" {point['wrong_bytes']:>12} {point['feedback_age'] * 1e3:>12.1f} "
        row += (
            "".join(f"{share:>6.0%}" for share in point["shares"].values())
            + f"  {curve.full_label}"
        )
        if point.get("round_trip"):
            row += f", round trip {point['round_trip'] * 1e3:.0f} ms"
        self.print_row(
            f"{headline(curve.settings)}\n{runs.format_map(curve.settings)}\n{_HEADER}", row
        )
        self._log_runs(curve, point["snr_db"])

    def _log_runs(self, curve: Curve, snr_db: float) -> None:
        for seed, run in enumerate(curve.engine.runs[snr_db], curve.settings["seed"]):  # type: ignore[attr-defined]
            for second, count in enumerate(run.each_second):
                end = min(second + 1, curve.settings["seconds"])
                row = {"time": end, "goodput_bps": 8 * count / (end - second), "snr_db": snr_db}
                self.log.write(row | {"scheme": curve.full_label, "seed": seed})

    def finish(self) -> None:
        self.write(self.curves, two_way.TwoWaySweep(self.curves).plot)


def run(given: Given, console: Console) -> None:
    for name, value in two_way.FIXED.items():
        if listed(given.get(name, value)) != [value]:
            raise ValueError(f"{name} must be {value} in the two-way link")
    chosen, variants = sweeps.experiment(given, two_way.SETTINGS)
    for variant in variants:
        variant["label"] = variant["label"] + ", " if len(variants) > 1 else ""
    curves = two_way.curves(chosen, variants)
    has_pings = any(curve.settings["traffic"] == "ping" for curve in curves)
    if "round-trip" in given.get("metric", ()) and not has_pings:
        raise ValueError("--metric round-trip needs --traffic ping")
    table = _Table(
        given,
        console,
        [name for name in plots.TWO_WAY_METRICS if name != "round-trip" or has_pings],
    )
    table.curves, table.log = curves, Log(Options.of(given).log)
    run_curves(curves, sweeps.snrs(given.get("snr", [_SNRS])), table.args, table)
