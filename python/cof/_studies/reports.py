# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's curves as JSON and CSV."""

import csv
import io
import os
from collections.abc import Mapping, Sequence
from typing import Any

from .. import _native
from .._core import codes, frames
from .._core.conditions import Conditions
from .._core.own_functions import Planning
from .._core.searches import search_name
from .._files.output import as_text, whole_file
from .curves import Curve

CSV_VERSION = 1
# Of the impairments, these are always stated, and the others once they leave their defaults. Stored
# checkpoints have their keys from the settings, so that must stay.
_ALWAYS_STATED = (
    "delay ppm frequency sample_rate spread doppler phase_noise dc clip adc_bits".split()
)


def describe(
    conditions: Conditions, planning: Planning, given: Mapping[str, Any], engine: str
) -> dict[str, Any]:
    """A link's settings, as plain values. Files go by the names that were ``given``."""
    frame, channel, faults = conditions.frame, conditions.channel, conditions.impairments

    def file_or(name: str, otherwise: str) -> str:
        source = given.get(name)
        is_own = otherwise in ("custom", "array") and isinstance(source, (str, os.PathLike))
        return os.fspath(source) if is_own else otherwise  # type: ignore[arg-type]

    fading = (faults.profile or "rayleigh") if conditions.gains is None else "array"
    found = (
        channel.changed()
        | frames.added_settings(frame)
        | {
            "lattice": file_or("lattice", frame.code.lattice.name),
            "modulus": codes.modulus_name(frame.code),
            "offset": frame.code.offset,
            "codebook": file_or("codebook", frame.codebook.name),
            "feedback_bits": frame.codebook.bits,
            "search": search_name(frame.search),
            **{name: getattr(frame, name) for name in ("users", "relays", "two_way", "waveform")},
            "frame_length": frame.length,
            "channels": file_or("channels", fading),
            "csi": conditions.csi,
            "seed": conditions.seed,
            "simd": _native.simd_path(),
            "engine": engine,
        }
    )
    for name in "impairments", "channel_times", "gain_bits":
        found.pop(name, None)
    if frame.waveform == "ofdm":
        found |= {name: getattr(faults, name) for name in _ALWAYS_STATED} | faults.changed()
        found |= {**frame.layout, "feedback_delay": channel.feedback_delay}
    if isinstance(dc := faults.dc, complex):  # which JSON cannot hold
        found["dc"] = f"{dc.real!r}{dc.imag:+}j"
    if planning.predicts:
        found["predictor"] = "wiener"
    if engine in ("nodes", "live"):
        found["beacon"] = True
    if conditions.times is not None and conditions.times[-1]:
        found["channel_seconds"] = float(conditions.times[-1])
    return found


def as_json(curves: Sequence[Curve]) -> dict[str, Any]:
    """``settings`` has what all schemes share."""
    shared = {
        key: value
        for key, value in curves[0].settings.items()
        if all(curve.settings.get(key) == value for curve in curves)
    }
    return {
        "settings": shared,
        "schemes": {curve.full_label: curve.settings for curve in curves},
        "points": [point for curve in curves for point in curve.points],
    }


def _flattened(point: dict[str, Any]) -> dict[str, Any]:
    """The plain values, and then a column for each limit of an interval and for each share."""
    row, parts = {}, {}
    for key, value in point.items():
        if key.endswith("interval"):
            parts[f"{key}_low"], parts[f"{key}_high"] = value or (None, None)
        elif key == "relay_error_rates":
            parts |= {f"relay{k}_error_rate": rate for k, rate in enumerate(value, 1)}
        elif key == "shares":
            parts |= {f"share_{scheme}": share for scheme, share in value.items()}
        elif key not in ("scheme", "goodputs_bps"):
            row[key] = value
    return row | parts


def write_csv(path: str, curves: Sequence[Curve]) -> None:
    rows = []
    for curve in curves:
        for point in curve.points:
            row = _flattened(point)
            row |= {"scheme": curve.label, **curve.settings, **curve.swept}
            row["format_version"] = CSV_VERSION
            rows.append({key: as_text(value) for key, value in row.items()})
    text = io.StringIO()
    writer = csv.DictWriter(text, list({key: None for row in rows for key in row}))
    writer.writeheader()
    writer.writerows(rows)
    with whole_file(path) as file:
        file.write(text.getvalue().encode(errors="backslashreplace"))
