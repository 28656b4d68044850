# SPDX-License-Identifier: GPL-3.0-or-later
"""Voronoi codes, on NumPy batches."""

import functools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _native
from .lattices import LONG_CODE, Lattice, lattice, vectors

OFFSETS = ("centred", "none", "dither")  # in the order of the C++ code_offset


def _leading_batch(symbols: np.ndarray, **shapes: tuple[int, ...]) -> tuple[int, ...]:
    """The batch of those arguments that have one, which must be how the symbols' shape begins."""
    batch = max(shapes.values(), key=len)
    for name, shape in shapes.items():
        if shape and shape != symbols.shape[:-1][: len(batch)]:
            raise ValueError(f"{name} has the batch {shape}, but symbols is {symbols.shape}")
    return batch


@dataclass(frozen=True, eq=False)
class LatticeCode:
    """The Voronoi code Λ/aΛ at unit mean power. Make one with :func:`lattice_code`.

    A message has one digit for each complex dimension. A digit, from 0 to ``size - 1``,
    numbers an element of Z[i]/a; :meth:`residues` and :meth:`digits` convert.
    """

    lattice: Lattice
    modulus: complex
    offset: str
    seed: int
    native: _native.LatticeCode = field(repr=False)

    @property
    def dimension(self) -> int:
        """Complex symbols in a codeword."""
        return self.lattice.dimension

    @property
    def size(self) -> int:
        """The number of values of a digit: the squared magnitude of the modulus."""
        return round(abs(self.modulus) ** 2)

    @property
    def rate(self) -> float:
        """Bits per complex symbol."""
        return math.log2(self.size)

    @property
    def energy(self) -> float:
        """Mean energy per complex symbol before scaling, on a lattice of unit volume."""
        return self.native.energy

    @property
    def scale(self) -> float:
        """The factor from lattice points to transmitted symbols."""
        return self.native.scale

    def _valid(self, digits: np.ndarray) -> np.ndarray:
        if digits.size and not 0 <= digits.min() <= digits.max() < self.size:
            raise ValueError(f"digits must be from 0 to {self.size - 1}")
        return digits

    def encode(self, digits: ArrayLike, user: int = 0, position: int = 0) -> np.ndarray:
        """Codewords for ``digits`` of shape (..., dimension).

        ``user``, and the ``position`` of the first codeword in its stream, select the dither.
        """
        array = self._valid(vectors("digits", digits, self.dimension, "iu"))
        user = _checks.whole("user", user, 0, _native.max_users - 1)
        position = _checks.whole("position", position, 0, _checks.MAX_SEED)
        return self.native.encode(array, user, position).reshape(array.shape)

    def decode(
        self,
        symbols: ArrayLike,
        coefficients: ArrayLike = (1,),
        alpha: ArrayLike = 1,
        position: int = 0,
    ) -> np.ndarray:
        """The digits of the equation with these ``coefficients``, from ``alpha * symbols``.

        The defaults undo :meth:`encode` for user 0. For a batch of channels, ``coefficients`` has
        the shape (batch, users) and ``alpha`` (batch,), where ``symbols`` begins with that batch.
        """
        return self._of_equation(self.native.decode, symbols, coefficients, alpha, position)

    def points(
        self,
        symbols: ArrayLike,
        coefficients: ArrayLike = (1,),
        alpha: ArrayLike = 1,
        position: int = 0,
    ) -> np.ndarray:
        """What :meth:`decode` would round: the equation's lattice point, plus the effective noise.

        The symbols are scaled to lattice units, and the users' offsets are taken out.
        """
        return self._of_equation(self.native.points, symbols, coefficients, alpha, position)

    def llrs(
        self,
        symbols: ArrayLike,
        noise: ArrayLike,
        coefficients: ArrayLike = (1,),
        alpha: ArrayLike = 1,
        position: int = 0,
    ) -> np.ndarray:
        """Soft decisions on an equation modulo 2, for a binary code of your own.

        The result has a last axis for the real and the imaginary part of each symbol. A value is
        about ln P(even) - ln P(odd) for that part of the equation's :meth:`residues`. ``noise`` is
        the effective noise, as in :attr:`Equation.noise`. The lattice must be ``cubic`` or
        ``ldpc``, and the modulus a multiple of 2.
        """
        is_even = not (self.modulus.real % 2 or self.modulus.imag % 2)
        if self.lattice.name not in ("cubic", LONG_CODE) or not is_even:
            raise ValueError("llrs needs the lattice cubic or ldpc, and a modulus that 2 divides")
        noises = _checks.numeric("noise", noise, "iuf")
        for extreme in noises.min(initial=1), noises.max(initial=1):
            _checks.number("noise", extreme.item(), 1e-30, 1e30)
        points = self.points(symbols, coefficients, alpha, position)
        batch = _leading_batch(points, noise=noises.shape)
        parts = np.stack([points.real, points.imag], -1)
        variances = noises.reshape(batch + (1,) * (parts.ndim - len(batch))) / self.scale**2 / 2
        return _native.llr_modulo_two(parts, 1 / variances)

    def _of_equation(
        self,
        work: Any,
        symbols: ArrayLike,
        coefficients: ArrayLike,
        alpha: ArrayLike,
        position: int,
    ) -> np.ndarray:
        array = vectors("symbols", symbols, self.dimension)
        weights = _checks.numeric("coefficients", coefficients)
        if not weights.shape[-1:] > (0,):
            raise ValueError(f"coefficients must have one value a user, not shape {weights.shape}")
        scales = _checks.numeric("alpha", alpha)
        batch = _leading_batch(array, coefficients=weights.shape[:-1], alpha=scales.shape)
        rows = np.broadcast_to(weights, batch + weights.shape[-1:]).reshape(-1, weights.shape[-1])
        position = _checks.whole("position", position, 0, _checks.MAX_SEED)
        return work(array, np.broadcast_to(scales, batch), rows, position).reshape(array.shape)

    def residues(self, digits: ArrayLike) -> np.ndarray:
        """A Gaussian integer for each digit."""
        array = self._valid(_checks.numeric("digits", digits, "iu")).astype(np.int64)
        return array % self.native.width + 1j * (array // self.native.width)

    def digits(self, residues: ArrayLike) -> np.ndarray:
        """The digit of each Gaussian integer."""
        array = _checks.numeric("residues", residues)
        return self.native.to_digits(array).reshape(array.shape)

    def __str__(self) -> str:
        return f"{self.lattice.name} modulo {self.native.modulus}"

    def __reduce__(self) -> tuple:
        return lattice_code, (self.lattice, self.modulus, self.offset, self.seed)


@dataclass(frozen=True, eq=False)
class AdaptiveCode:
    """The codes that ``modulus="auto"`` chooses from, one for each frame or OFDM subcarrier.

    Level k, from 1 to 16, has the modulus (1+i)^k up to a unit, and carries k bits a symbol.
    """

    lattice: Lattice
    offset: str
    seed: int

    @property
    def dimension(self) -> int:
        """Complex symbols in a codeword."""
        return self.lattice.dimension

    def at(self, level: int) -> LatticeCode:
        """The code of one level."""
        level = _checks.whole("level", level, 1, _native.max_level)
        return _code(
            self.lattice, 2 ** (level // 2) * complex(1, level % 2), self.offset, self.seed
        )

    def __str__(self) -> str:
        return f"{self.lattice.name} modulo auto"


Code = LatticeCode | AdaptiveCode


def modulus_name(code: Code) -> str:
    return "auto" if isinstance(code, AdaptiveCode) else code.native.modulus


@functools.lru_cache(maxsize=64)
def _code(fine: Lattice, modulus: complex, offset: str, seed: int) -> LatticeCode:
    core = _native.LatticeCode(fine.native, modulus, OFFSETS.index(offset), seed)
    return LatticeCode(fine, modulus, offset, seed, core)


def lattice_code(
    name: Any = "e8", modulus: complex | str = 4, offset: str = "centred", seed: int = 0
) -> Any:
    """The :class:`LatticeCode` Λ/aΛ for a Gaussian integer ``modulus`` such as 4 or "2+i".

    With ``"auto"`` it is an :class:`AdaptiveCode`: the feedback names each frame's modulus,
    or each OFDM subcarrier's. The lattice ``ldpc``, the long code, needs that.

    ``offset`` is ``centred`` (least energy), ``none`` or ``dither``, which uses ``seed``.
    """
    fine, seed = lattice(name), _checks.seed(seed)
    offset = _checks.choice("offset", offset, OFFSETS)
    if isinstance(modulus, str) and _checks.normal_name(modulus) == "auto":
        return AdaptiveCode(fine, offset, seed)
    if fine.name == LONG_CODE and isinstance(name, str):
        raise ValueError(f"the lattice {LONG_CODE} needs the modulus auto")
    return _code(fine, _checks.gaussian("modulus", modulus), offset, seed)
