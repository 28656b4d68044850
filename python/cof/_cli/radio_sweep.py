# SPDX-License-Identifier: GPL-3.0-or-later
"""The role ``sweep`` of ``gr_cof radio``."""

import dataclasses
from collections.abc import Callable
from typing import Any

from .._core.channel import Channel
from .._core.settings import Given
from .._flowgraphs.bench_check import BenchCheck
from .._flowgraphs.bench_sweep import measure_point
from .._radio.usrp import radio_adapter
from .._studies.curves import Curve, curves_of
from .._studies.results import Sweep
from .._studies.runner import Observer, Running, run_curves
from . import simulate, sweeps
from .console import Console
from .radio_options import SWEPT_SNRS, Options

_SIMULATED_FRAMES = 5000
_LEAD = 0.02  # seconds. Here a long one does not age the feedback
_HEADER = "SNR/dB  frames  late  error rate           95% interval  simulated  mean rate"
_ROW = (
    "{snr_db:>6g} {frames:>7} {late_frames:>5} {error_rate:>11.3e} [{interval[0]:.3e}, "
    "{interval[1]:.3e}] {simulated_error_rate:>10.3e} {mean_rate:>10.3f}"
)


def run(
    args: Options, given: Given, open_radio: Callable[[int], radio_adapter], console: Console
) -> None:
    """``open_radio`` takes the number of users."""
    table = sweeps.Table(given, console, ["error-rate"])
    snrs = sweeps.snrs(given.get("snr", [SWEPT_SNRS]))
    chosen, variants = sweeps.experiment(given, simulate.SETTINGS)
    chosen |= {"frames": _SIMULATED_FRAMES, "predictor": "none"}
    simulated = curves_of(chosen, simulate.SETTINGS, variants, simulate.curve_of)
    frames = [curve.engine.frame for curve in simulated]
    if any(frame.adaptive or frame.access != "cof" for frame in frames):
        raise ValueError("the paper's experiment has a fixed --modulus, and the --access cof")

    radio = open_radio(frames[0].users)
    lead = _LEAD if args.lead == "auto" else args.lead
    check = BenchCheck(frames[0], radio, lead, 0, (args.tx_gain, args.rx_gain))
    levels = check.find_levels(console.note, snrs)
    console.result["radio"] = radio.settings() | {"tx_gain": None, "rx_gain": check.rx_gain}
    run_curves(simulated, [level.snr_db for level in levels], Running(), Observer(False))

    curves: list[Curve] = []
    seed = Channel.of(given).seed

    def draw(axes: Any, metric: str) -> None:
        for place, model in enumerate(simulated):
            values = model.positions(), model.column("error_rate")
            axes.plot(*values, f"C{place}--", lw=1, label=None if place else "Simulated")
        Sweep(curves).plot(axes, metric)

    try:
        for frame, model in zip(frames, simulated):
            settings = model.settings | {"engine": "radio"}
            curve = dataclasses.replace(model, settings=settings, points=[])
            for level, expected in zip(levels, model.points):
                measured, late = measure_point(frame, radio, level, lead, args.seconds or 0, seed)
                point = expected | dataclasses.asdict(measured) | {"engine": "radio"}
                point |= {"simulated_error_rate": expected["error_rate"], "late_frames": late}
                curve.points.append(point | {"tx_gain": level.tx_gain})
                if len(curve.points) == 1:
                    curves.append(curve)
                table.print_row(f"{curve.label}\n{_HEADER}", _ROW.format_map(point))
    finally:  # what was measured is kept
        if curves:
            table.write(curves, draw)
