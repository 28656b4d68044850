# SPDX-License-Identifier: GPL-3.0-or-later
"""The searches for coefficients and precoders, on NumPy batches."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _native
from . import codebooks
from .searches import checked_search, native_search


@dataclass(frozen=True, eq=False)
class Equation:
    """Integer combinations, one for each channel of a batch."""

    coefficients: np.ndarray
    """Gaussian integers, of shape (..., users)."""
    alpha: np.ndarray
    """The MMSE scale: ``alpha * h`` is close to the coefficients.

    With several antennas it has a last axis for them, over which that product is summed.
    """
    rate: np.ndarray
    """The computation rate in bits per complex symbol, floored at 0."""

    @property
    def noise(self) -> np.ndarray:
        """The effective noise, relative to the power of a symbol: 2 to the power of ``-rate``.

        It is the receiver's noise, scaled by alpha, and what ``alpha * h`` misses of the
        coefficients.
        """
        return 2.0**-self.rate


@dataclass(frozen=True, eq=False)
class Precoder:
    """Phase precoders, one for each channel of a batch."""

    phases: np.ndarray
    """Each user's own codebook entry in radians, of shape (..., users)."""
    indices: np.ndarray
    """Their places in the codebook: the feedback."""
    equation: Equation
    """For the channel ``h * weights``."""
    weights: np.ndarray
    """``exp(1j * phases)``, times the magnitudes of the ``gain`` codebook."""


def _batch(h: ArrayLike, snr_db: ArrayLike, axes: int) -> tuple[np.ndarray, np.ndarray]:
    """Broadcasts the SNR against the batch dimensions of h, which has ``axes`` more.

    The gains come back as (..., rows, users).
    """
    gains = _checks.numeric("h", h)
    snr = _checks.numeric("snr_db", snr_db, "iuf")
    if gains.ndim < axes or not 1 <= gains.shape[-1] <= _native.max_users:
        wanted = "(..., users)" if axes == 1 else "(..., relays, users)"
        raise ValueError(
            f"h must have shape {wanted} with 1 to {_native.max_users} users, not {gains.shape}"
        )
    rows = gains[..., None, :] if axes == 1 else gains
    if snr.ndim == 0:
        return rows, snr
    try:
        shape = np.broadcast_shapes(rows.shape[:-2], snr.shape)
    except ValueError:
        raise ValueError(f"snr_db of shape {snr.shape} does not fit h of {gains.shape}") from None
    return np.broadcast_to(rows, shape + rows.shape[-2:]), np.broadcast_to(snr, shape)


def _on_antennas(h: ArrayLike, snr_db: ArrayLike, antennas: int) -> tuple[np.ndarray, np.ndarray]:
    """The same for one relay, where a single antenna has no axis in ``h``."""
    antennas = _checks.whole("antennas", antennas, 1, _native.max_antennas)
    gains, snr = _batch(h, snr_db, min(antennas, 2))
    if gains.shape[-2] != antennas:
        raise ValueError(f"antennas needs h of shape (..., {antennas}, users)")
    return gains, snr


def _shaped(shape: tuple[int, ...], a: np.ndarray, alpha: np.ndarray, rate: np.ndarray) -> Equation:
    """The C++ core gives a row of coefficients, and one of scales, for each equation."""
    antennas = alpha.shape[1:] if alpha.shape[1] > 1 else ()
    return Equation(
        a.reshape(shape + a.shape[1:]), alpha.reshape(shape + antennas)[()], rate.reshape(shape)[()]
    )


def _plan(
    h: ArrayLike,
    snr_db: ArrayLike,
    axes: int,
    book: Any,
    search: Any,
    modulus: complex = 2,
    two_way: bool = False,
    antennas: int = 1,
) -> Precoder:
    gains, snr = _batch(h, snr_db, axes)
    *batch, rows, users = gains.shape
    _checks.whole("the number of relays", rows, 1, _native.max_relays)
    if rows % _checks.whole("antennas", antennas, 1, _native.max_antennas):
        raise ValueError(f"h must have a row for each of a relay's {antennas} antennas, not {rows}")
    book = codebooks.codebook(book).native
    *chosen, (a, alpha, rate) = _native.plan(
        gains, snr, book, modulus, two_way, *native_search(search), antennas
    )
    indices, phases, weights = (values.reshape(*batch, users) for values in chosen)
    found = _shaped((*batch, *rate.shape[1:axes]), a, alpha, rate)
    return Precoder(phases, indices, found, weights)


def equation(
    h: ArrayLike, snr_db: ArrayLike, coefficients: ArrayLike, antennas: int = 1
) -> Equation:
    """The MMSE scale and computation rate of given ``coefficients`` on ``h`` (..., users).

    The two are broadcast against each other. With several ``antennas``, ``h`` has the shape
    (..., antennas, users).
    """
    gains, snr = _on_antennas(h, snr_db, antennas)
    weights, one = _checks.numeric("coefficients", coefficients), gains.shape[-2:]
    try:
        batch = np.broadcast_shapes(weights.shape[:-1], gains.shape[:-2])
        weights = np.broadcast_to(weights, batch + one[1:]).astype(complex)
    except ValueError:
        raise ValueError(f"coefficients of {weights.shape} do not fit h of {np.shape(h)}") from None
    snr = np.broadcast_to(snr, batch) if snr.ndim else snr
    return _shaped(batch, *_native.evaluate(np.broadcast_to(gains, batch + one), snr, weights))


def best_equation(
    h: ArrayLike, snr_db: ArrayLike, search: Any = "exact", antennas: int = 1
) -> Equation:
    """The equation of highest computation rate, for ``h`` (..., users).

    ``search`` may be ``qes``, ``sum`` or a function, as in :func:`frame_format`.
    With several ``antennas``, ``h`` has the shape (..., antennas, users).
    """
    gains, snr = _on_antennas(h, snr_db, antennas)
    if checked_search("search", search) == "exact":
        return _shaped(gains.shape[:-2], *_native.search(gains, snr))
    if antennas > 1:
        raise ValueError("antennas needs the exact search")
    return _plan(h, snr_db, 1, "none", search).equation


def transform(
    h: ArrayLike, snr_db: ArrayLike, antennas: int = 1, successive: bool = False
) -> Equation:
    """The best full set of independent equations, the best first, for ``h`` (..., users).

    ``coefficients`` has the shape (..., users, users), and ``rate`` (..., users). With
    ``successive``, each equation may use those before it, and the rates add up to the sum capacity.
    ``alpha`` is always that of an equation by itself. With several ``antennas``, ``h`` has the
    shape (..., antennas, users).
    """
    gains, snr = _on_antennas(h, snr_db, antennas)
    *batch, _, users = gains.shape
    return _shaped((*batch, users), *_native.transform(gains, snr, bool(successive)))


def best_precoder(
    h: ArrayLike, snr_db: ArrayLike, codebook: Any = "deep-hole", search: Any = "exact"
) -> Precoder:
    """The codebook's precoder of highest computation rate at one relay, for ``h`` (..., users).

    The result is that of trying every precoder, except where many users have many bits at a high
    SNR. ``continuous`` gives the exact joint optimum. ``search`` is as in :func:`frame_format`.
    """
    return _plan(h, snr_db, 1, codebook, search)


def best_network(
    h: ArrayLike,
    snr_db: ArrayLike,
    codebook: Any = "deep-hole",
    modulus: complex | str = 4,
    two_way: bool = False,
    antennas: int = 1,
    search: Any = "exact",
) -> Precoder:
    """The precoder, relays and equations of a network, for ``h`` (..., relays, users).

    Among the systems that are solvable modulo ``modulus``, it maximises the smallest rate,
    then the next smallest. ``equation`` has a row for each relay, zero if it is not needed.
    With ``two_way``, the one relay's equation is of use to both ends. ``continuous`` is a
    fine search here, and not a proven optimum. So many consecutive rows as ``antennas`` are one
    relay; a lone one with enough of them has a row of ``equation`` for each user. ``search`` is as
    in :func:`frame_format`.
    """
    modulus = _checks.gaussian("modulus", modulus)
    return _plan(h, snr_db, 2, codebook, search, modulus, bool(two_way), antennas)
