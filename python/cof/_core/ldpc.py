# SPDX-License-Identifier: GPL-3.0-or-later
"""The binary LDPC codes of which the long code is made, on NumPy batches."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _native
from .lattices import vectors


@dataclass(frozen=True, eq=False)
class LdpcCode:
    """A binary code of 5G NR. Make one with :func:`ldpc_code`."""

    information: int
    """The bits of a message."""
    length: int
    """The bits of a codeword."""
    base_graph: int
    """1 or 2."""
    native: _native.LdpcCode = field(repr=False)

    @property
    def rate(self) -> float:
        """The message's share of a codeword."""
        return self.information / self.length

    def encode(self, bits: ArrayLike) -> np.ndarray:
        """Codewords of shape (..., length), for ``bits`` of shape (..., information).

        They are signed, so that ``1 - 2 * codewords`` is BPSK.
        """
        array = vectors("bits", bits, self.information, "biuf")
        if ((array != 0) & (array != 1)).any():
            raise ValueError("bits must be 0 or 1")
        return self.native.encode(array).view(np.int8).reshape(*array.shape[:-1], self.length)

    def decode(self, llrs: ArrayLike, iterations: int = 30) -> tuple[np.ndarray, np.ndarray]:
        """The messages, and for each whether the decoder has found a codeword.

        ``llrs`` has the shape (..., length). Each is ln P(0) - ln P(1) for one bit. Their scale
        hardly matters, so hard decisions may be 1 and -1.
        """
        array = vectors("llrs", llrs, self.length, "iuf")
        if array.dtype.kind == "u":
            raise ValueError("llrs must be signed; in unsigned integers, 1 - 2 * bits wraps around")
        if np.isnan(array).any():
            raise ValueError("llrs must be numbers, and not NaN")
        most = _checks.whole("iterations", iterations, 1, 1000)
        bits, found = self.native.decode(array, most, False)
        batch = array.shape[:-1]
        return bits.reshape(*batch, self.information), found.reshape(batch)[()]

    def graph(self) -> tuple[np.ndarray, np.ndarray]:
        """For a decoder of your own: the parity-check matrix, and where a codeword lies in it.

        The first array has a row (check, variable) for each 1 of the matrix. The second has the
        variable of each bit of a codeword. The message is the first variables. Those that follow
        it, up to 22 or 10 times the lifting size, are known to be 0. Some others are never sent.
        """
        return np.array(self.native.ones()), np.array(self.native.variables())

    def __reduce__(self) -> tuple:
        return ldpc_code, (self.information, self.length, self.base_graph)


def ldpc_code(information: int, length: int, base_graph: int | None = None) -> LdpcCode:
    """The :class:`LdpcCode` that takes 24 to 8,448 bits to ``length``, at a rate of up to 0.93.

    Unless it is given, the ``base_graph`` is the one that the standard takes. The codewords then
    equal those of other 5G encoders, before their bit interleaver.
    """
    sizes = _checks.whole("information", information), _checks.whole("length", length, 1)
    if base_graph is None:
        base_graph = _native.LdpcCode.standard_graph(*sizes)
    base_graph = _checks.whole("base_graph", base_graph, 1, 2)
    return LdpcCode(*sizes, base_graph, _native.LdpcCode(*sizes, base_graph))
