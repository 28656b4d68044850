# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's curves as a picture."""

import itertools
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._core.statistics import MOST_BITS
from .._files.output import whole_file
from .curves import Curve

METRICS = {
    "error-rate": "Equation error rate",
    "frame-error-rate": "Frame error rate",
    "mean-rate": "Computation rate (bits per symbol)",
    "goodput": "Goodput, uplink only (bits per symbol)",
}
LABELS = METRICS | {
    "combined": "Share of equations with several users",
    "unsolvable": "Share of frames that cannot be solved",
}
TWO_WAY_METRICS = {
    "goodput": ("goodput_bps", 1e-6, "Goodput, both ways together (Mbit/s)"),
    "feedback-age": ("feedback_age", 1e3, "Age of the feedback (ms)"),
    "round-trip": ("round_trip", 1e3, "Median round trip (ms)"),
}
_AXES = {
    "snr_db": "SNR (dB)",
    "speed": "Speed (km/h)",
    "doppler": "Doppler shift (Hz)",
    "feedback_delay": "Feedback delay (s)",
    "feedback_errors": "Bit error rate of the feedback",
    "feedback_loss": "Share of the feedback that is lost",
    "backhaul": "Backhaul of each relay (bits per symbol)",
    "lead": "Lead (s)",
    "frequency": "Carrier frequency (Hz)",
}
_CONDITIONS = {"snr_db": "{:g} dB", "profile": "{}", "speed": "{:g} km/h", "clock": "{} clocks"}
_DEEPEST_BAND = 1e-3  # of an error rate, since a wide interval reaches down to nearly 0
_MARKERS = "os^dv<>"  # their number shares no factor with that of the colours
_LEGEND_SHARE, _LEGEND_ROWS, _LEGEND_MARGIN = 0.7, 32, 0.3  # the last in inches
_TRUETYPE = 42
_FORMATS = ("png", "pdf", "svg", "eps", "jpg", "jpeg")


def plot_format(path: str) -> str:
    extension = Path(path).suffix[1:].lower()
    if extension not in _FORMATS:
        raise ValueError(f"plot: {path} must end in one of .{', .'.join(_FORMATS)}")
    return extension


def new_axes() -> Any:
    from matplotlib import pyplot

    return pyplot.subplots()[1]


def _line(axes: Any, curve: Curve, values: np.ndarray, marker: str) -> Any:
    """Returns its colour."""
    label = curve.label.encode(errors="replace").decode().replace("$", r"\$")
    if label.startswith("_"):  # which Matplotlib would leave out of the legend
        label = " " + label
    style = "-" if curve.has_numbers else ""  # nothing lies between two names
    (line,) = axes.plot(curve.positions(), values, marker=marker, ms=4, ls=style, label=label)
    return line.get_color()


def _add_legend(axes: Any) -> None:
    """One that would hide the curves stands beside all panels, and the figure grows for it."""
    figure, legend = axes.figure, axes.legend(fontsize="small")
    box = legend.get_window_extent()
    if box.height < _LEGEND_SHARE * axes.bbox.height and box.width < axes.bbox.width:
        return
    legend.remove()
    if figure.legends:
        return
    handles, labels = axes.get_legend_handles_labels()
    columns = math.ceil(len(labels) / _LEGEND_ROWS)
    legend = figure.legend(handles, labels, loc="center right", fontsize="small", ncol=columns)
    wide, high = legend.get_window_extent().size / figure.dpi + _LEGEND_MARGIN
    width, height = figure.get_size_inches()
    figure.set_size_inches(width + wide, max(height, high))
    figure.set_layout_engine("constrained", rect=(0, 0, width / (width + wide), 1))


def _save(figure: Any, path: str) -> None:
    """Publishers refuse Matplotlib's usual fonts of Type 3."""
    from matplotlib import rc_context

    with (
        whole_file(path) as file,
        rc_context({"pdf.fonttype": _TRUETYPE, "ps.fonttype": _TRUETYPE}),
    ):
        figure.savefig(file, format=plot_format(path), dpi=130)


def _finish(axes: Any, axis: str, label: str) -> None:
    axes.set(xlabel=_AXES.get(axis, axis), ylabel=label)
    axes.grid(which="both", alpha=0.3)
    _add_legend(axes)


def _draw(axes: Any, curve: Curve, metric: str, marker: str, limits: bool) -> None:
    def column(name: str) -> np.ndarray:
        values = np.array(curve.column(name), float)
        return np.where(values > 0, values, np.nan) if metric.endswith("error-rate") else values

    key = metric.replace("-", "_")
    snr, values = np.array(curve.positions()), column(key)
    colour = _line(axes, curve, values, marker)
    if metric == "error-rate":
        low, high = np.array(curve.column("interval")).T
        low = np.maximum(low, values * _DEEPEST_BAND)
        axes.fill_between(snr, low, high, where=values > 0, color=colour, alpha=0.2, lw=0)
        # A point without errors shows as its upper limit.
        axes.plot(snr[np.isnan(values)], high[np.isnan(values)], marker=11, ls="", color=colour)
    elif f"{key}_interval" in curve.points[0]:
        low, high = np.array(curve.column(f"{key}_interval")).T
        axes.fill_between(snr, low, high, where=high < MOST_BITS, color=colour, alpha=0.2, lw=0)
    if not limits:
        return
    frame, limit = curve.engine.frame, column("outage")
    if metric == "goodput":
        if frame.equations > 1 and (frame.access != "tdma" or frame.adaptive):
            return  # users get through one by one, which the weakest one's rate does not bound
        turns = frame.users if frame.access == "tdma" else 1
        limit = column("mean_rate") if frame.adaptive else frame.code.rate * (1 - limit) / turns
    axes.plot(snr, limit, ls="--", lw=1, color=colour)


def draw(axes: Any, curves: Sequence[Curve], metric: str, limits: bool) -> None:
    """``limits`` adds what an ideal code would reach."""
    limits = limits and metric not in ("mean-rate", "combined", "unsolvable")
    for curve, marker in zip(curves, itertools.cycle(_MARKERS)):
        _draw(axes, curve, metric, marker, limits)
    if limits:
        axes.plot([], [], "k--", lw=1, label="Outage limit")
    axes.set(yscale="log" if metric.endswith("error-rate") else "linear")
    _finish(axes, curves[0].axis, LABELS[metric])


def _shared_conditions(curves: Sequence[Curve], metric: str) -> str:
    points = [point for curve in curves for point in curve.full_points()]
    parts = [
        form.format(points[0][key])
        for key, form in _CONDITIONS.items()
        if points[0].get(key) is not None and all(p.get(key) == points[0][key] for p in points)
    ]
    bars = "; bars are 95% limits" if metric == "goodput" and points[0]["seeds"] > 1 else ""
    return ", ".join(parts) + bars


def draw_two_way(axes: Any, curves: Sequence[Curve], metric: str) -> None:
    key, scale, label = TWO_WAY_METRICS[metric]
    if not any(key in point for curve in curves for point in curve.points):
        raise ValueError(f"metric {metric} needs the traffic ping")
    for curve, marker in zip(curves, itertools.cycle(_MARKERS)):
        colour = _line(axes, curve, scale * np.array(curve.column(key), float), marker)
        if metric == "goodput" and curve.settings["seeds"] > 1:  # one says nothing of the spread
            limits = scale * np.array(curve.column("goodput_interval")).T
            axes.vlines(curve.positions(), *limits, color=colour, alpha=0.5, lw=3)
    axes.set_ylim(bottom=0)
    axes.set_title(_shared_conditions(curves, metric), fontsize="small")
    _finish(axes, curves[0].axis, label)


def plot(path: str, metrics: Sequence[str], draw_one: Callable[[Any, str], object]) -> None:
    """A panel for each metric."""
    from matplotlib.figure import Figure

    columns, rows = min(len(metrics), 2), (len(metrics) + 1) // 2
    figure = Figure(figsize=(3 + 4 * columns, 0.8 + 3.8 * rows), layout="constrained")
    for index, metric in enumerate(metrics):
        draw_one(figure.add_subplot(rows, columns, index + 1), metric)
    _save(figure, path)


_FOLD_PERIOD, _FOLD_SHIFT = 2.0, 0.75


def plot_check(
    path: str, samples: np.ndarray, rate: float, gains: np.ndarray, points: np.ndarray
) -> None:
    """What ``radio check`` heard. ``gains`` has the shape (subcarriers, users)."""
    from matplotlib.figure import Figure
    from scipy.signal import welch

    figure = Figure(figsize=(12, 3.8), layout="constrained")
    spectrum, channel, received = figure.subplots(1, 3)
    hertz, power = map(
        np.fft.fftshift, welch(samples, rate, nperseg=512, detrend=False, return_onesided=False)
    )
    spectrum.plot(hertz / 1e3, 10 * np.log10(power + 1e-30))
    spectrum.set(xlabel="Frequency (kHz)", ylabel="dBFS in 1 Hz", title="Spectrum")
    for user, column in enumerate(gains.T, 1):
        channel.plot(20 * np.log10(np.abs(column) + 1e-9), label=f"User {user}")
    channel.set(xlabel="Subcarrier", ylabel="Gain (dB)", title="Channel")
    channel.legend()
    # An equation's points spread over many cells of the lattice. Folding lays them on a few.
    folded = (np.array([points.real, points.imag]) + _FOLD_SHIFT) % _FOLD_PERIOD - _FOLD_SHIFT
    received.plot(*folded, ".", ms=2)
    received.set(aspect="equal", title="Received points on the lattice, folded")
    for axes in spectrum, channel, received:
        axes.grid(alpha=0.3)
    _save(figure, path)
