# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel gains and generator matrices from NumPy, MATLAB and CSV files."""

from __future__ import annotations

import math
import os

import numpy as np

from .channel_csv import read_csv, read_table
from .text import PathLike, check_readable

MAX_GAINS = 1 << 26
MAX_GAIN = 1e9
_MAX_BYTES = 1 << 30
_SHAPES = "(frames, relays, users) or (frames, subcarriers, relays, users)"


def _check_shape(shape: tuple[int, ...], name: str) -> None:
    if len(shape) not in (3, 4) or min(shape) < 1:
        raise ValueError(f"{name}: its shape is {shape}, not {_SHAPES}")
    _check_size(shape, name)


def _check_size(shape: tuple[int, ...], name: str) -> None:
    if math.prod(shape) > MAX_GAINS:
        raise ValueError(f"{name}: it has {math.prod(shape)} gains, past the limit of {MAX_GAINS}")


def check_gains(gains: np.ndarray, name: str) -> np.ndarray:
    """The gains as complex64, of shape (frames, subcarriers, relays, users)."""
    _check_shape(gains.shape, name)
    if gains.dtype.kind not in "iufc":
        raise ValueError(f"{name}: it holds {gains.dtype}, not numbers")
    bad = ~(np.abs(gains) <= MAX_GAIN)
    if bad.any():
        place = tuple(int(k) for k in np.unravel_index(bad.argmax(), bad.shape))
        raise ValueError(
            f"{name}: the gain at index {place} is {gains[place]}; "
            f"gains must be finite, and at most {MAX_GAIN:g}"
        )
    table = np.ascontiguousarray(gains, np.complex64)
    return table if table.ndim == 4 else table[:, None]


def _read_npy(name: str) -> np.ndarray:
    with open(name, "rb") as file:
        try:
            version = np.lib.format.read_magic(file)
            headers = np.lib.format.read_array_header_1_0, np.lib.format.read_array_header_2_0
            shape, _, dtype = headers[version[0] > 1](file)
        except Exception as error:  # NumPy's header parser raises many kinds
            raise ValueError(f"{name}: its .npy header is cut short or damaged: {error}") from None
        if dtype.hasobject:
            raise ValueError(f"{name}: it holds pickled objects; save a plain array of numbers")
        _check_size(shape, name)
        missing = file.tell() + math.prod(shape) * dtype.itemsize - os.path.getsize(name)
        if missing > 0:
            raise ValueError(f"{name}: it is cut short, by {missing} bytes")
    return np.load(name, allow_pickle=False)


def _read_mat(name: str, start: bytes) -> np.ndarray:
    from .matlab import read_array

    if start.startswith(b"MATLAB 7.3"):
        raise ValueError(f"{name}: it is a version 7.3 file; in MATLAB, save it with '-v7'")
    return read_array(name, MAX_GAINS)


def _read_binary(name: str) -> np.ndarray | None:
    """The formats are told apart by content. None means text."""
    check_readable(name, _MAX_BYTES)
    with open(name, "rb") as file:
        start = file.read(16)
    extension = os.path.splitext(name)[1].lower()
    if not start:
        raise ValueError(f"{name}: it is empty")
    if start.startswith(b"\x80"):
        raise ValueError(f"{name}: it is a pickle, which is never loaded; use numpy.save")
    if start.startswith((b"PK", b"\x1f\x8b")):
        raise ValueError(f"{name}: it is an archive or workbook; save it as .npy, .mat or .csv")
    if start.startswith(b"\x93NUMPY") or extension == ".npy":
        return _read_npy(name)
    if start.startswith(b"MATLAB ") and b"\0" not in start and extension not in (".csv", ".txt"):
        return _read_mat(name, start)
    if extension == ".mat":
        raise ValueError(f"{name}: it is no MAT-file of version 5 to 7; save it with '-v7'")
    return None


def read_channels(path: PathLike, relays: int | None, users: int | None) -> np.ndarray:
    """A CSV row is flat, so it needs ``users``; ``relays`` then only helps to explain errors."""
    name = os.fspath(path)
    gains = _read_binary(name)
    if gains is None:
        gains = read_csv(name, relays, users or 2)
    elif gains.ndim == 2 and users == 1 and name.lower().endswith(".mat"):
        gains = gains[..., None]  # MATLAB drops a last dimension of size 1
    return check_gains(gains, name)


def read_matrix(path: PathLike) -> np.ndarray:
    matrix = _read_binary(os.fspath(path))
    return read_table(os.fspath(path), None)[0] if matrix is None else matrix
