# SPDX-License-Identifier: GPL-3.0-or-later
"""Argument checks. Each error starts with the name of the parameter at fault."""

import inspect
import numbers
import re
import warnings
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")
MAX_SEED = 2**63 - 1
_LARGEST_RETURNED = 1e15
_SPELLINGS = {"centered": "centred", "optimized": "optimised", "deephole": "deep-hole"}


class Remark(UserWarning):
    """Input was accepted, but may not mean what its author thought."""


# Python would show a warning only the first time. A filter of the user's own comes before this one.
warnings.filterwarnings("always", category=Remark, append=True)


def remark(text: str) -> None:
    """The warning names the caller's line, not one of ours."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_back and frame.f_globals.get("__name__", "").startswith(__package__):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, Remark, stacklevel=level)


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def normal_name(text: str) -> str:
    name = text.strip().lower().replace("_", "-")
    return _SPELLINGS.get(name, name)


def choice(name: str, value: Any, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or normal_name(value) not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return normal_name(value)


def number(name: str, value: Any, low: float, high: float) -> float:
    if not isinstance(value, numbers.Real) or not low <= float(value) <= high:
        raise ValueError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")
    return float(value)


def whole(name: str, value: Any, low: int = 0, high: int = 2**31 - 1) -> int:
    if not (isinstance(value, numbers.Real) and low <= value <= high and value % 1 == 0):  # type: ignore[operator]
        raise ValueError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
    return int(value)  # type: ignore[call-overload]


def seed(value: Any) -> int:
    return whole("seed", value, 0, MAX_SEED)


def pattern(value: Any) -> int | None:
    return None if value is None else whole("pattern", value, 0, MAX_SEED)


def instance(name: str, value: Any, kind: type[T]) -> T:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a cof.{kind.__name__}, not {value!r}")
    return value


def timeout(value: Any) -> float:
    return number("timeout", value, 1e-3, 1e6)


def parse_complex(text: str) -> complex:
    """Read ``2+i``, ``1 - 2J``, ``(1+2j)`` or ``1+-2*i``. Raises ValueError."""
    compact = re.sub(r"\s*([-+*()ij])\s*", r"\1", text.strip().lower()).replace("+-", "-")
    if "_" in compact:
        raise ValueError(text)
    return complex(re.sub(r"\*?[ij](\)?)$", r"j\1", compact))


def gaussian(name: str, value: Any) -> complex:
    try:
        z = parse_complex(value) if isinstance(value, str) else complex(value)
    except (TypeError, ValueError, OverflowError):
        z = complex("nan")
    if not (z.real.is_integer() and z.imag.is_integer()):
        raise ValueError(f"{name} must be a Gaussian integer such as 4 or 2+1j, not {value!r}")
    return z


def numeric(name: str, values: Any, kinds: str = "iufc") -> np.ndarray:
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} must be an array of numbers: {error}") from None
    if array.dtype.kind not in kinds:
        wanted = "numbers" if "c" in kinds else "real numbers" if "f" in kinds else "integers"
        raise ValueError(f"{name} must be an array of {wanted}, not of {array.dtype}")
    return array


def returned(name: str, result: Any, axes: str, shape: tuple[int, ...]) -> np.ndarray:
    """The result of a user's function."""
    values = np.asarray(result)
    if values.dtype.kind not in "biufc":
        raise ValueError(f"{name} must return numbers, not {values.dtype}")
    if values.shape != shape:
        raise ValueError(f"{name} must return the shape ({axes}) = {shape}, not {values.shape}")
    if not (np.abs(values) < _LARGEST_RETURNED).all():
        raise ValueError(f"{name} returned a value that is NaN or infinite, or beyond 1e15")
    return values
