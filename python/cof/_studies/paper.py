# SPDX-License-Identifier: GPL-3.0-or-later
"""The experiment of Sakzad, Viterbo, Boutros and Hong, and the gains that they report."""

from collections.abc import Sequence

from .._core.design import Design
from .._core.settings import described
from .._core.statistics import crossing
from .curves import Curve

LEVEL = 1e-4
SNRS = "10:60:2"
MIN_ERRORS = 600
MAX_FRAMES = 10**8
PLOTTED = 3
FIXED = (*described(Design), "channels", "path_gain", "rician", "over")
_CURVES = {
    "Cubic": {"lattice": "cubic", "codebook": "none"},
    "E8": {"lattice": "e8", "codebook": "none"},
    "E8, deep-hole precoder": {"lattice": "e8", "codebook": "deep-hole"},
}
_OFFSETS = {"centred": "", "none": ", no offset"}
SCHEMES = {
    label + suffix: {**settings, "offset": offset}
    for offset, suffix in _OFFSETS.items()
    for label, settings in _CURVES.items()
}

Gains = dict[str, dict[str, float | None]]


def gains(curves: Sequence[Curve]) -> Gains:
    """In dB at LEVEL; None where a curve does not reach it. The paper names no offset."""
    result: Gains = {"paper": {"e8_over_cubic_db": 3.4, "precoding_db": 4.0}}
    snrs = {
        curve.label: crossing(curve.column("snr_db"), curve.column("error_rate"), LEVEL)
        for curve in curves
    }
    for offset, suffix in _OFFSETS.items():
        found = [snrs[label + suffix] for label in _CURVES]
        steps = [None if a is None or b is None else a - b for a, b in zip(found, found[1:])]
        result[offset] = dict(zip(result["paper"], steps))
    return result


def gain_table(measured: Gains) -> str:
    lines = [f"Gain at an error rate of {LEVEL:.0e}   centred  no offset     paper"]
    for key, label in zip(measured["paper"], ("E8 over cubic", "Precoding over E8")):
        values = [measured[column][key] for column in (*_OFFSETS, "paper")]
        cells = ["-" if value is None else f"{value:.1f} dB" for value in values]
        lines.append(f"{label:<30} {cells[0]:>9} {cells[1]:>10} {cells[2]:>9}")
    return "\n".join(lines)
