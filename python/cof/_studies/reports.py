# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's curves as JSON and CSV."""

from __future__ import annotations

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from .._core.conditions import Conditions
from .._files.output import whole_file

CSV_VERSION = 1


@dataclass
class Curve:
    label: str
    conditions: Conditions
    settings: dict[str, Any]
    points: list[dict[str, Any]] = field(default_factory=list)

    def column(self, name: str) -> list[Any]:
        return [point[name] for point in sorted(self.points, key=lambda point: point["snr_db"])]


def as_json(curves: Sequence[Curve]) -> dict[str, Any]:
    """``settings`` has what all schemes share."""
    shared = {
        key: value
        for key, value in curves[0].settings.items()
        if all(curve.settings.get(key) == value for curve in curves)
    }
    return {
        "settings": shared,
        "schemes": {curve.label: curve.settings for curve in curves},
        "points": [point for curve in curves for point in curve.points],
    }


def _as_text(value: Any) -> Any:
    """Keep a spreadsheet from running a file's name as a formula."""
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if risky else value


def write_csv(path: str, curves: Sequence[Curve]) -> None:
    rows = []
    for curve in curves:
        for point in curve.points:
            row = {key: value for key, value in point.items() if key not in ("interval", "scheme")}
            row["interval_low"], row["interval_high"] = point["interval"]
            row |= {"scheme": curve.label, **curve.settings, "format_version": CSV_VERSION}
            rows.append({key: _as_text(value) for key, value in row.items()})
    text = io.StringIO()
    writer = csv.DictWriter(text, list({key: None for row in rows for key in row}))
    writer.writeheader()
    writer.writerows(rows)
    with whole_file(path) as file:
        file.write(text.getvalue().encode(errors="backslashreplace"))
