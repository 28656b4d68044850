# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sweep has measured, as points, a table and a plot."""

import dataclasses
import html
from collections.abc import Mapping, Sequence
from typing import Any

from .. import _checks
from .._files.output import check_distinct, check_writable
from .._files.paths import PathLike, user_path
from . import plots, reports
from .curves import Curve

_INPUTS = ("channels", "lattice", "codebook")
_COLUMNS = {
    "scheme": "{}",
    "snr_db": "{:g}",
    "frames": "{}",
    "error_rate": "{:.3e}",
    "frame_error_rate": "{:.3e}",
    "mean_rate": "{:.3f}",
    "goodput": "{:.3f}",
    "combined": "{:.3f}",
    "unsolvable": "{:.3f}",
    "uplink_only": "{}",
}


class Sweep:
    """What :func:`sweep` has measured. A notebook shows it as a table."""

    _columns: Mapping[str, str] = _COLUMNS

    def __init__(self, curves: Sequence[Curve]) -> None:
        self._curves = curves

    @property
    def _swept(self) -> list[str]:
        return list(self._curves[0].swept)

    @property
    def points(self) -> list[dict[str, Any]]:
        """Each has ``scheme``, ``snr_db``, the fields of a :class:`Measurement`, and
        ``uplink_only``: whether its goodput leaves out all hops after the first. It also has the
        settings that it was measured with. ``pandas.DataFrame`` takes the list as it is."""
        return [point for curve in self._curves for point in curve.full_points()]

    def _against(self, x: str | None) -> Sequence[Curve]:
        """A curve along ``x`` for each scheme, and for each value of whatever else varies."""
        names = ["snr_db", *self._swept]
        varying = [name for name in names if len({repr(p[name]) for p in self.points}) > 1]
        if (axis := x or (varying or names)[0]) not in names:
            raise ValueError(f"x must be one of {', '.join(names)}, not {x!r}")
        if not self._swept:
            return self._curves
        lines: dict[str, Curve] = {}
        for curve in self._curves:
            for point in curve.full_points():
                others = [f"{name} {point[name]}" for name in varying if name != axis]
                label = ", ".join([point["scheme"], *others])
                empty = dataclasses.replace(curve, label=label, points=[], axis=axis)
                lines.setdefault(label, empty).points.append(point)
        return list(lines.values())

    def plot(
        self, ax: Any = None, metric: str = "error-rate", limits: bool = False, x: str | None = None
    ) -> Any:
        """Draws a metric on Matplotlib axes, with any 95% intervals, and returns the axes.

        A triangle is the upper limit of a point without errors.

        ``x`` is ``snr_db`` or a setting that was swept ``over``; by default the first that varies.

        The metrics are ``error-rate``, ``frame-error-rate``, ``mean-rate``, ``goodput``,
        ``combined`` and ``unsolvable``.
        ``limits`` adds the outage limit of an ideal long code, which a short code can pass.
        A sweep of the
        two-way link has other metrics: ``goodput``, which is its default, ``feedback-age`` and
        ``round-trip``.
        """
        metric = _checks.choice("metric", metric, tuple(plots.LABELS))
        plots.draw(ax := ax or plots.new_axes(), self._against(x), metric, limits)
        return ax

    def to_csv(self, path: PathLike) -> None:
        """Writes a row for each point, with its settings."""
        check_writable("path", path := user_path(path))
        names = (curve.settings.get(key) for curve in self._curves for key in _INPUTS)
        check_distinct([path], names)
        reports.write_csv(path, self._curves)

    def _rows(self) -> list[list[str]]:
        present = {key for point in self.points for key in point}
        if not any(point.get("unsolvable") for point in self.points):
            present.discard("unsolvable")
        columns = {key: form for key, form in self._columns.items() if key in present}
        columns = {"scheme": "{}", **dict.fromkeys(self._swept, "{}"), **columns}

        def cell(point: dict[str, Any], key: str) -> str:
            return "None" if point.get(key) is None else columns[key].format(point[key])

        return [list(columns), *([cell(point, key) for key in columns] for point in self.points)]

    def __repr__(self) -> str:
        widths = [max(map(len, column)) for column in zip(*self._rows())]
        return "\n".join("  ".join(map(str.rjust, row, widths)) for row in self._rows())

    def _repr_html_(self) -> str:
        rows = (
            "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row)
            for place, row in enumerate(self._rows())
            for tag in ["td" if place else "th"]
        )
        return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"
