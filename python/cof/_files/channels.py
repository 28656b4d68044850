# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel gains and generator matrices, from whichever kind of file."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np

from .._checks import choice, remark
from .channel_csv import read_csv, read_square
from .containers import MAX_VALUES, kind_of, read_array
from .paths import PathLike, user_path
from .text import check_readable

AXES = ("frames", "subcarriers", "relays", "users", "parts")
MAX_GAIN = 1e9
_MAX_BYTES = 1 << 36
_NOTABLE_DB = 2.0
_USUAL = {3: ("frames", "relays", "users"), 4: AXES[:4], 5: AXES}


def axis_names(axes: str | Sequence[str] | None) -> tuple[str, ...]:
    words = re.findall(r"[^\s,;]+", axes) if isinstance(axes, str) else list(axes or ())
    names = tuple(choice("axes", f"{word}".lower().rstrip("s") + "s", AXES) for word in words)
    if len(set(names)) < len(names):
        raise ValueError(f"axes names one twice: {', '.join(names)}")
    return names


def shape_hint(name: str, shape: tuple[int, ...]) -> str:
    return (
        f"{name}: its shape is {shape}, and (frames, [subcarriers,] relays, users) is expected; "
        "give another order with --axes, such as relays,users,frames"
    )


def arrange(gains: np.ndarray, name: str, axes: Sequence[str] = ()) -> np.ndarray:
    """The gains as complex64, of shape (frames, subcarriers, relays, users)."""
    shape = gains.shape
    if gains.dtype.kind not in "iufc":
        raise ValueError(f"{name}: it holds {gains.dtype}, not numbers")
    if math.prod(shape) > MAX_VALUES:
        raise ValueError(f"{name}: it has {math.prod(shape)} gains, past the limit of {MAX_VALUES}")
    if not gains.size or not (axes or len(shape) in (3, 4) or shape[4:] == (2,)):
        raise ValueError(shape_hint(name, shape))
    axes = axes or _USUAL[len(shape)]
    if len(shape) > len(axes):  # MATLAB adds an axis of size 1 to a vector
        gains = gains.squeeze()
    if gains.ndim > len(axes):
        raise ValueError(f"{name}: its shape is {shape}, but axes names only {', '.join(axes)}")
    bad = ~(np.abs(gains) <= MAX_GAIN)
    if bad.any():
        place = tuple(int(k) for k in np.unravel_index(bad.argmax(), bad.shape))
        raise ValueError(
            f"{name}: the gain at index {place} is {gains[place]}; "
            f"gains must be finite, and at most {MAX_GAIN:g}"
        )
    order = [*axes, *(axis for axis in AXES if axis not in axes)]
    gains = gains.reshape(gains.shape + (1,) * (len(AXES) - gains.ndim))
    gains = gains.transpose([order.index(axis) for axis in AXES])
    if "parts" not in axes:
        return np.ascontiguousarray(gains[..., 0], np.complex64)
    if gains.shape[-1] != 2 or np.imag(gains).any():
        raise ValueError(
            f"{name}: its shape is {shape}, but the axis of parts must have 2 real values"
        )
    return np.ascontiguousarray(gains.real, np.float32).view(np.complex64)[..., 0]


def _mean_power(gains: np.ndarray) -> float:
    return float(np.mean(np.square(gains.view(np.float32), dtype=float)) * 2)


def normalised(gains: np.ndarray, name: str) -> np.ndarray:
    if not (power := _mean_power(gains)):
        raise ValueError(f"{name}: all its gains are 0, so it cannot be normalised")
    return (gains / np.array([math.sqrt(power)])).astype(np.complex64)


def _remark_on(gains: np.ndarray, name: str) -> None:
    used = gains != 0
    for axis, label in enumerate(AXES[:4]):
        filled = used.any(axis=tuple(k for k in range(4) if k != axis))
        if empty := int((~filled).sum()):
            remark(
                f"{name}: {empty} of its {len(filled)} {label} are empty, all zeros, from number "
                f"{filled.argmin() + 1}; if that is padding, cut it off, or it counts as outage"
            )
    if (power := _mean_power(gains)) and abs(shift := 10 * math.log10(power)) > _NOTABLE_DB:
        remark(
            f"{name}: its mean power shifts the SNR by {shift:+.1f} dB; --normalise scales "
            "it to 0 dB"
        )


def read_channels(
    path: PathLike,
    relays: int | None,
    users: int | None,
    axes: str | Sequence[str] | None = None,
    variable: str | None = None,
    normalise: bool = False,
) -> np.ndarray:
    """A CSV row is flat, so it needs ``users``; ``relays`` then only helps to explain errors."""
    check_readable(name := user_path(path), _MAX_BYTES)
    order, kind = axis_names(axes), kind_of(name)
    if variable and kind in (None, "npy"):
        remark(f"{name}: it holds one array, so --variable has no effect")
    if kind is None:
        gains = read_csv(name, relays, users, order or _USUAL[3])
    else:
        gains = read_array(name, kind, variable)
    if gains.ndim == 2 and users == 1 and name.lower().endswith(".mat") and not order:
        gains = gains[..., None]  # MATLAB drops a last dimension of size 1
    shape, gains = gains.shape, arrange(gains, name, order)
    if not order and kind and (gains.shape[2] > 16 or gains.shape[3] > 8):
        raise ValueError(shape_hint(name, shape))
    if not gains.imag.any() and not order and 2 in shape[1:]:
        remark(
            f"{name}: its gains have no imaginary parts; if an axis of its shape {shape} holds "
            "real and imaginary parts, name that in --axes, such as frames,relays,users,parts"
        )
    gains = normalised(gains, name) if normalise else gains
    _remark_on(gains, name)
    return gains


def read_matrix(path: PathLike) -> np.ndarray:
    check_readable(name := user_path(path), _MAX_BYTES)
    kind = kind_of(name)
    return read_array(name, kind) if kind else read_square(name)
