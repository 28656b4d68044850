# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel gains and generator matrices, from whichever kind of file."""

import itertools
import math
import os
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
_SIONNA_AXES, _MAX_AXES = 7, 12
# Of a subcarrier's power over the median one's. Fading passes it once in a thousand times.
_OUTSTANDING = 10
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


def _from_sionna(gains: np.ndarray, name: str) -> np.ndarray:
    remark(
        f"{name}: taking its seven axes as Sionna's OFDM channel: batch, receivers, their "
        "antennas, transmitters, their antennas, OFDM symbols, subcarriers. Each symbol is a "
        "frame, and each transmit antenna a user"
    )
    batch, receivers, antennas, _, _, symbols, subcarriers = gains.shape
    ordered = gains.transpose(0, 5, 6, 1, 2, 3, 4)
    return ordered.reshape(batch * symbols, subcarriers, receivers * antennas, -1)


def _without_spare_axes(gains: np.ndarray, name: str, axes: Sequence[str]) -> np.ndarray:
    """Drops axes of size 1, such as MATLAB adds to a vector, if it does not matter which."""
    units = [k for k, size in enumerate(gains.shape) if size == 1]
    shapes = {
        tuple(size for k, size in enumerate(gains.shape) if k not in dropped)
        for dropped in itertools.combinations(units[:_MAX_AXES], gains.ndim - len(axes))
    }
    if len(shapes) != 1:
        doubt = ", and it is unclear which axes of size 1 those are" if shapes else ""
        raise ValueError(
            f"{name}: its shape is {gains.shape}, but axes names only {', '.join(axes)}{doubt}"
        )
    return gains.reshape(shapes.pop())


def arrange(gains: np.ndarray, name: str, axes: Sequence[str] = ()) -> np.ndarray:
    """The gains as complex64, of shape (frames, subcarriers, relays, users)."""
    shape = gains.shape
    if gains.dtype.kind not in "iufc":
        raise ValueError(f"{name}: it holds {gains.dtype}, not numbers")
    if math.prod(shape) > MAX_VALUES:
        raise ValueError(f"{name}: it has {math.prod(shape)} gains, past the limit of {MAX_VALUES}")
    if gains.size and len(shape) == _SIONNA_AXES and not axes:
        gains, axes = _from_sionna(gains, name), _USUAL[4]
    if not gains.size or not (axes or len(shape) in (3, 4) or shape[4:] == (2,)):
        raise ValueError(shape_hint(name, shape))
    axes = axes or _USUAL[len(shape)]
    if gains.ndim > len(axes):
        gains = _without_spare_axes(gains, name, axes)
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


def remark_on_gains(gains: np.ndarray, name: str) -> None:
    if gains.any() and not gains.imag.any():
        remark(
            f"{name}: its gains have no imaginary parts. If those are in an array of their own, "
            "save both as one complex array; if an axis holds real and imaginary parts, name that "
            "in --axes, such as frames,relays,users,parts"
        )
    powers = np.square(gains.view(np.float32)).sum(axis=(0, 2, 3), dtype=float)
    strong = np.flatnonzero(
        powers > _OUTSTANDING * np.median(powers[powers > 0] if powers.any() else 0)
    )
    if powers[strong].sum() > powers.sum() / 2:
        remark(
            f"{name}: {len(strong)} of its {len(powers)} subcarriers hold most of the power, from "
            f"number {strong[0] + 1}; if the card does not use those, cut them off"
        )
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
        gains, order = read_csv(name, relays, users, order or _USUAL[3])
    else:
        gains = read_array(name, kind, variable)
    if gains.ndim == 2 and users == 1 and name.lower().endswith(".mat") and not order:
        gains = gains[..., None]  # MATLAB drops a last dimension of size 1
    shape, gains = gains.shape, arrange(gains, name, order)
    if not order and (gains.shape[2] > 16 or gains.shape[3] > 8):
        raise ValueError(shape_hint(name, shape))
    gains = normalised(gains, name) if normalise else gains
    remark_on_gains(gains, name)
    return gains


def read_times(path: PathLike, variable: str) -> np.ndarray:
    """The array of that name, beside a file's gains."""
    if not isinstance(path, (str, os.PathLike)):
        raise ValueError("channel_times names an array, so channels must be a file")
    if (kind := kind_of(name := user_path(path))) is None or kind == "npy":
        raise ValueError(
            f"{name}: it holds one array, and so no times called {variable!r}; give "
            "--channel-times the seconds between its rows"
        )
    return read_array(name, kind, variable)


def read_matrix(path: PathLike) -> np.ndarray:
    check_readable(name := user_path(path), _MAX_BYTES)
    kind = kind_of(name)
    return read_array(name, kind) if kind else read_square(name)
