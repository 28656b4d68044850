# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel gains and generator matrices, from whichever kind of file."""

import itertools
import math
import os
import re
from collections.abc import Sequence

import numpy as np

from .._checks import choice, remark
from .channel_csv import read_column, read_csv, read_square
from .containers import MAX_VALUES, kind_of, read_array
from .paths import PathLike, user_path
from .text import check_readable

AXES = ("frames", "subcarriers", "relays", "users", "parts")
MAX_GAIN = 1e9
_MAX_BYTES = 1 << 36
_SIONNA_AXES, _MAX_AXES = 7, 12
# The paths of an impulse response differ by more than this in power, and OFDM symbols do not.
_UNEQUAL_PATHS = 4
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
    powers = np.mean(np.abs(gains) ** 2, axis=(0, 1, 2, 3, 4, 6))
    if powers.max() > _UNEQUAL_PATHS * powers.min():
        raise ValueError(
            f"{name}: its sixth axis looks like the paths of Sionna's impulse response, and not "
            "OFDM symbols; save what cir_to_ofdm_channel makes of it"
        )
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


def read_channels(
    path: PathLike,
    relays: int | None,
    users: int | None,
    axes: str | Sequence[str] | None = None,
    variable: str | None = None,
    times: str | None = None,
) -> np.ndarray:
    """A CSV row is flat, so it needs ``users``; ``relays`` then only helps to explain errors.

    ``times`` names a column that holds no gains.
    """
    check_readable(name := user_path(path), _MAX_BYTES)
    order, kind = axis_names(axes), kind_of(name)
    if variable and kind in (None, "npy"):
        remark(f"{name}: it holds one array, so --variable has no effect")
    if kind is None:
        gains, order = read_csv(name, relays, users, order or _USUAL[3], times)
    else:
        gains = read_array(name, kind, variable)
    if gains.ndim == 2 and users == 1 and name.lower().endswith(".mat") and not order:
        gains = gains[..., None]  # MATLAB drops a last dimension of size 1
    shape, is_real = gains.shape, gains.dtype.kind != "c" and "parts" not in order
    is_real &= bool(order) or shape[4:] != (2,)
    gains = arrange(gains, name, order)
    if not order and (gains.shape[2] > 16 or gains.shape[3] > 8):
        raise ValueError(shape_hint(name, shape))
    if is_real and len(gains) > 1:
        raise ValueError(
            f"{name}: its gains have no imaginary parts. If those are in an array of their own, "
            "save both as one complex array, and if an axis holds them, name it in --axes, such as "
            "frames,relays,users,parts. Save gains that are really real as complex, such as 1+0i"
        )
    return gains


def read_times(path: PathLike, variable: str) -> np.ndarray:
    """The array or the column of that name, beside a file's gains."""
    if not isinstance(path, (str, os.PathLike)):
        raise ValueError("channel_times names an array, so channels must be a file")
    if (kind := kind_of(name := user_path(path))) is None:
        return read_column(name, variable)
    if kind == "npy":
        raise ValueError(
            f"{name}: it holds one array, and so no times called {variable!r}; give "
            "--channel-times the seconds between its rows"
        )
    return read_array(name, kind, variable)


def read_matrix(path: PathLike) -> np.ndarray:
    check_readable(name := user_path(path), _MAX_BYTES)
    kind = kind_of(name)
    return read_array(name, kind) if kind else read_square(name)
