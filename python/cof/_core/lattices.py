# SPDX-License-Identifier: GPL-3.0-or-later
"""Lattices and their quantisers, on NumPy batches."""

import functools
import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _native
from .._files.channels import read_matrix
from .._files.paths import user_path

LONG_CODE = _native.long_code_name
LATTICES = (*_native.lattice_names(), LONG_CODE)


def vectors(name: str, values: ArrayLike, dimension: int, kinds: str = "iufc") -> np.ndarray:
    array = _checks.numeric(name, values, kinds)
    if array.shape[-1:] != (dimension,):
        raise ValueError(f"{name} must have shape (..., {dimension}), not {array.shape}")
    return array


@dataclass(frozen=True, eq=False)
class Lattice:
    """A lattice over the Gaussian integers. Make one with :func:`lattice`."""

    name: str
    generator: np.ndarray = field(repr=False)
    """Complex rows that form a Z[i] basis."""
    native: _native.Lattice = field(repr=False)

    @property
    def dimension(self) -> int:
        """The number of complex dimensions."""
        return len(self.generator)

    @property
    def volume(self) -> float:
        """The volume of the Voronoi region."""
        return self.native.volume

    def nearest(self, points: ArrayLike) -> np.ndarray:
        """The nearest lattice point to each of ``points``, of shape (..., dimension).

        complex64 stays complex64, and takes the tuned path. All else is complex128.
        """
        array = vectors("points", points, self.dimension)
        if array.dtype == np.complex64:
            return self.native.nearest_single(array)
        return self.native.nearest_double(array)

    def __reduce__(self) -> tuple:
        return lattice, (self.name if self.name in LATTICES else self.generator,)


@functools.lru_cache(maxsize=32)
def _made(make: Any, description: Any) -> Lattice:
    core = make(description)
    generator = np.array(core.generator).reshape(core.dimension, -1)
    generator.flags.writeable = False
    return Lattice(core.name, generator, core)


def lattice(name: Any) -> Lattice:
    """The lattice ``e8``, ``cubic``, ``d4``, ``bw16`` or ``leech``, or one of your own.

    ``ldpc`` names the long code, which spans a frame. As a lattice it stands for the cubic one, on
    which that code's points lie. Your own is a square matrix, or a file of one, whose up to 12
    complex rows are a Z[i] basis.
    """
    if isinstance(name, Lattice):
        return name
    if isinstance(name, str) and _checks.normal_name(name) in LATTICES:
        return _made(_native.Lattice, _checks.normal_name(name))
    is_path = isinstance(name, (str, os.PathLike))
    name = user_path(name) if is_path else name
    if is_path and not os.path.exists(name):
        raise ValueError(
            f"lattice must be one of {', '.join(LATTICES)}, or a file; "
            f"there is no file {os.fspath(name)!r}"
        )
    matrix = _checks.numeric("lattice", read_matrix(name) if is_path else name)
    if matrix.ndim != 2 or not 1 <= len(matrix) == matrix.shape[1] <= _native.max_dimension:
        raise ValueError(
            f"lattice must be a square generator of at most {_native.max_dimension} complex rows, "
            f"not of shape {matrix.shape}"
        )
    # Read either way, a multiple of the identity is the cubic lattice.
    is_cubic = np.array_equal(matrix, matrix[0, 0] * np.eye(len(matrix)))
    if not (np.iscomplexobj(matrix) or len(matrix) % 2 or is_cubic):
        raise ValueError(
            f"lattice is a real matrix, which may be a basis of {len(matrix)} real dimensions or "
            "of as many complex ones; give a basis over Z[i], in an array of complex type"
        )
    sizes = np.linalg.svd(matrix if np.isfinite(matrix).all() else [[0]], compute_uv=False)
    if not 1e-3 <= min(sizes) <= max(sizes) <= 1e3:
        raise ValueError(
            "lattice must have finite, independent rows: singular values from 0.001 to 1000"
        )
    return _made(_native.Lattice.from_generator, tuple(matrix.astype(complex).ravel().tolist()))
