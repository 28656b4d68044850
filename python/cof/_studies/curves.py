# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's curves: one for each scheme, and each combination of the settings that it runs over."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from .. import _checks
from .._core.channel import Channel
from .._core.settings import Given, check_keywords, described
from .runner import Engine, Point, Running

_MOST_COMBINATIONS = 1000
_SEVERAL_BY_ITSELF = {"snr_db", "scheme"}
_OF_THE_WHOLE_SWEEP = {"frames", "min_errors", "seeds", "live", *described(Running)}


@dataclass
class Curve:
    label: str
    engine: Engine
    settings: dict[str, Any]
    points: list[Point] = field(default_factory=list)
    axis: str = "snr_db"
    """The key of the points along which it runs."""
    swept: Given = field(default_factory=dict)
    """Its value of each setting that the sweep runs over."""

    def full_points(self) -> list[Point]:
        """With the settings that they were measured with."""
        return [self.settings | point for point in self.points]

    @property
    def full_label(self) -> str:
        return ", ".join([self.label, *(f"{name} {x}" for name, x in self.swept.items())])

    @property
    def has_numbers(self) -> bool:
        return all(isinstance(point[self.axis], Real) for point in self.points)

    def column(self, name: str) -> list[Any]:
        """Along the axis if that has numbers, and otherwise in the order of measuring."""
        points = self.points
        if self.has_numbers:
            points = sorted(points, key=lambda point: point[self.axis])
        return [point.get(name) for point in points]

    def positions(self) -> list[Any]:
        """On the axis: numbers, or else the names of categories."""
        values = self.column(self.axis)
        return values if self.has_numbers else [str(x).replace("$", r"\$") for x in values]


def _is_list(values: Any) -> bool:
    if isinstance(values, np.ndarray):
        return values.ndim > 0
    return isinstance(values, Sequence) and not isinstance(values, (str, bytes))


def _labels(setting: str, values: Sequence[Any]) -> list[Any]:
    """What stands for each value in the points. Functions go by name, and equal names by number."""

    def name_of(value: Any) -> str | None:
        if callable(value):
            return str(getattr(value, "__name__", type(value).__name__))
        is_bulky = isinstance(value, Mapping) or (setting == "channels" and _is_list(value))
        return setting if is_bulky else None

    names, labels = [name_of(value) for value in values], []
    for place, (name, value) in enumerate(zip(names, values), 1):
        if name is None:
            labels.append(value.tolist() if isinstance(value, (np.ndarray, np.generic)) else value)
        else:
            labels.append(f"{name} {place}" if names.count(name) > 1 else name)
    return labels


def curves_of(
    given: Given,
    settings: Mapping[str, Any],
    variants: Sequence[Given],
    make: Callable[[Given, Channel], list[Curve]],
) -> list[Curve]:
    """``make`` takes what is ``given``, with one of the ``variants`` and a combination of ``over``.

    All are made, and so checked, before any is measured. ``settings`` are those that may be given.
    """
    over = {} if given.get("over") is None else given["over"]
    if not isinstance(over, Mapping) or not all(map(_is_list, over.values())):
        raise ValueError('over must give each setting a list of values, as in {"speed": [0, 3]}')
    if taken := set(over) & _SEVERAL_BY_ITSELF:
        raise ValueError(f"{min(taken)} takes several values by itself, and not through over")
    if fixed := set(over) & _OF_THE_WHOLE_SWEEP:
        raise ValueError(f"{min(fixed)} holds for the whole sweep, so it cannot be in over")
    check_keywords([*given, *over], settings)
    count = math.prod(map(len, over.values()))
    _checks.whole("over: the number of combinations", count, 1, _MOST_COMBINATIONS)

    curves: list[Curve] = []
    combinations = itertools.product(*over.values())
    labels = itertools.product(*(_labels(name, values) for name, values in over.items()))
    for values, shown in zip(combinations, labels):
        changes = dict(zip(over, values))
        channel, found = Channel.of(given | changes), []
        for variant in variants:
            for curve in make(given | variant | changes, channel):
                curve.swept = dict(zip(over, shown))
                # Two variants may come to the same, as the codebook none does with any bits.
                if (curve.label, curve.settings) not in found:
                    found.append((curve.label, curve.settings))
                    curves.append(curve)
    return curves
