# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's curves as a picture."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._files.output import whole_file
from .reports import Curve

METRICS = {
    "error-rate": "Equation error rate",
    "frame-error-rate": "Frame error rate",
    "mean-rate": "Computation rate (bits per symbol)",
    "goodput": "Goodput (bits per symbol)",
}
_FORMATS = ("png", "pdf", "svg", "eps", "jpg", "jpeg")


def plot_format(path: str) -> str:
    extension = Path(path).suffix[1:].lower()
    if extension not in _FORMATS:
        raise ValueError(f"--plot: {path} must end in one of .{', .'.join(_FORMATS)}")
    return extension


def _draw(axes: Any, curve: Curve, metric: str, marker: str, limits: bool) -> None:
    def column(name: str) -> np.ndarray:
        values = np.array(curve.column(name))
        return np.where(values > 0, values, np.nan) if metric.endswith("error-rate") else values

    snr, values = np.array(curve.column("snr_db")), column(metric.replace("-", "_"))
    label = curve.label.encode(errors="replace").decode().replace("$", r"\$")
    colour = axes.plot(snr, values, marker=marker, ms=4, label=label)[0].get_color()
    if metric == "error-rate":
        low, high = np.array(curve.column("interval")).T
        axes.fill_between(snr, low, high, where=values > 0, color=colour, alpha=0.2, lw=0)
        # A point without errors shows as its upper limit.
        axes.plot(snr[np.isnan(values)], high[np.isnan(values)], marker=11, ls="", color=colour)
    if limits and metric != "mean-rate":
        limit = column("outage")
        if metric == "goodput":
            frame = curve.conditions.frame
            limit = column("mean_rate") if frame.adaptive else frame.code.rate * (1 - limit)
        axes.plot(snr, limit, ls="--", lw=1, color=colour)


def plot(path: str, curves: Sequence[Curve], metrics: Sequence[str], limits: bool) -> None:
    """A panel for each metric. ``limits`` adds what an ideal code would reach."""
    from matplotlib.figure import Figure

    columns, rows = min(len(metrics), 2), (len(metrics) + 1) // 2
    figure = Figure(figsize=(3 + 4 * columns, 0.8 + 3.8 * rows), layout="constrained")
    for index, metric in enumerate(metrics):
        axes = figure.add_subplot(rows, columns, index + 1)
        for curve, marker in zip(curves, "os^dv<>p" * len(curves)):
            _draw(axes, curve, metric, marker, limits)
        if limits and metric != "mean-rate":
            axes.plot([], [], "k--", lw=1, label="Outage limit")
        axes.set(
            yscale="log" if metric.endswith("error-rate") else "linear",
            xlabel="SNR (dB)",
            ylabel=METRICS[metric],
        )
        axes.grid(which="both", alpha=0.3)
        axes.legend(fontsize="small")
    with whole_file(path) as file:
        figure.savefig(file, format=plot_format(path), dpi=130)
