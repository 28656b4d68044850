# SPDX-License-Identifier: GPL-3.0-or-later
"""The phases that a transmitter may apply."""

import functools
import itertools
import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import _checks, _native
from .._files.paths import user_path
from .._files.phases import read_phases

DEFAULT_BITS = 3
MAX_BITS = 8
# Steps of 1.5 nanoradians, far finer than single-precision samples can show.
UNQUANTISED_BITS = 30


@dataclass(frozen=True, eq=False)
class Codebook:
    """Phase sets for the users. Make one with :func:`codebook`."""

    name: str
    sets: tuple[np.ndarray, ...] = field(repr=False)
    """Phases in radians. User l takes ``sets[l % len(sets)]``. Empty beyond 8 bits."""
    bits: int
    """The feedback for each user."""
    native: _native.Codebook = field(repr=False)

    @property
    def phases(self) -> np.ndarray:
        """The first user's set, which is every user's unless ``sets`` has several."""
        return self.sets[0]

    def __str__(self) -> str:
        return f"{self.name}, {self.bits} bits"

    def __reduce__(self) -> tuple:
        if self.name in CODEBOOKS:
            return _named, (self.name, self.bits)
        return _from_sets, (self.name, [phases.tolist() for phases in self.sets])


def _from_sets(
    name: str, sets: list[list[float]], core: _native.Codebook | None = None
) -> Codebook:
    core = core or _native.Codebook(sets, None)  # type: ignore[call-overload]
    arrays = tuple(np.array(phases) for phases in sets)
    for phases in arrays:
        phases.flags.writeable = False
    return Codebook(name, arrays, core.bits, core)


def _deep_hole_phases() -> Iterator[float]:
    """0, then the directions of the deep holes (p + qi)/2 with odd |q| <= p, nearest first."""
    yield from (0.0, math.pi / 4)
    for p in itertools.count(3, 2):
        for q in range(1, p, 2):
            if math.gcd(p, q) == 1:
                yield from (math.atan(q / p), -math.atan(q / p))


def _deep_hole(bits: int) -> list[list[float]]:
    return [list(itertools.islice(_deep_hole_phases(), 2**bits))]


def _steps(count: int, stride: int, total: int) -> list[float]:
    """``count`` multiples of ``stride``, out of ``total`` in 90 degrees, within ±45 degrees."""
    shares = (k * stride % total / total for k in range(count))
    return [(share - round(share)) * math.pi / 2 for share in shares]


def _uniform(bits: int) -> list[list[float]]:
    return [_steps(2**bits, 1, 2**bits) if bits <= MAX_BITS else []]


def _optimised(bits: int) -> list[list[float]]:
    """A coarse and a fine set, as on a vernier: n phases each give n² even differences.

    From n = 8 up, n² - 1 steps do better: at 50 dB, 63 give 11.59 bits and 64 give 11.53.
    Further users have other fine sets, to keep their differences apart.
    """
    n = 2**bits
    strides = n, *(k * n + 1 for k in range(_native.max_users - 1))
    return [_steps(n, stride, n * n - 1 if n >= 8 else n * n) for stride in strides]


_DESIGNS: dict[str, Callable[[int], list[list[float]]]] = {
    "deep-hole": _deep_hole,
    "none": lambda bits: [[0.0]],
    "uniform": _uniform,
    "optimised": _optimised,
    "continuous": _uniform,
    "gain": lambda bits: _uniform(bits // 2),
}
_STEPPED = ("continuous", "gain")
_NESTED = ("deep-hole", "uniform")
CODEBOOKS = tuple(_DESIGNS)


@functools.cache
def _named(name: str, bits: int) -> Codebook:
    sets = _DESIGNS[name](bits)
    if name in _STEPPED:
        return _from_sets(name, sets, _native.Codebook(bits, name == "gain"))
    coarser: Any = _named(name, bits - 1).native if bits and name in _NESTED else None
    return _from_sets(name, sets, _native.Codebook(sets, coarser))


def _own(source: Any) -> Codebook:
    if isinstance(source, (str, os.PathLike)):
        if not os.path.exists(source := user_path(source)):
            raise ValueError(
                f"codebook must be one of {', '.join(CODEBOOKS)}, or a file of phases; "
                f"there is no file {os.fspath(source)!r}"
            )
        return _from_sets("custom", [read_phases(source)])
    nested = isinstance(source, (list, tuple, np.ndarray)) and any(map(np.ndim, source))
    sets = [_checks.numeric("codebook", row, "iuf") for row in (source if nested else [source])]
    if any(row.ndim != 1 for row in sets):
        raise ValueError("codebook must be a list of phases, or one such list for each user")
    return _from_sets("custom", [row.astype(float).tolist() for row in sets])


def codebook(name_or_phases: Any = "deep-hole", bits: int | None = None) -> Codebook:
    """A codebook by name, from a file of phases, or from phases in radians.

    ``bits`` is the feedback for each user. It sets the size of a named codebook, 3 by
    default, which for ``deep-hole`` gives the paper's eight phases. ``uniform`` has
    even steps, and ``optimised`` even differences between users. ``continuous`` takes the
    joint optimum of phases and coefficients, unquantised (30 bits) unless ``bits`` is given.
    ``gain`` is unquantised too, and also lets the stronger user back off; half of its bits are
    steps of phase, and half of magnitude.
    """
    if name_or_phases is None:
        raise ValueError('codebook must not be None; the name for no precoding is "none"')
    name = _checks.normal_name(name_or_phases) if isinstance(name_or_phases, str) else None
    continuous = (name or getattr(name_or_phases, "name", None)) in _STEPPED
    if bits is not None:
        bits = _checks.whole("bits", bits, 0, UNQUANTISED_BITS if continuous else MAX_BITS)
    if name in CODEBOOKS:
        usual = UNQUANTISED_BITS if continuous else DEFAULT_BITS
        return _named(name, usual if bits is None else bits)
    book = name_or_phases if isinstance(name_or_phases, Codebook) else _own(name_or_phases)
    if bits is not None and bits != book.bits:
        raise ValueError(f"bits is {bits}, but the codebook's phases take {book.bits}")
    return book
