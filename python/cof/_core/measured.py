# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel file with a time axis, as the taps of a channel that moves."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import _checks

# The taps reach this share of the cyclic prefix each way from the mean delay, which leaves the rest
# for the users' timing errors. Later echoes widen that, up to the whole prefix.
_REACHES, _MOST_REACH = (5 / 16, 1 / 2), 100
# Of a tap's own energy. It keeps the fit from making large gains outside the band.
_RIDGE = 1e-3
# Shares of the power that the taps leave out: one of no matter, and the most that may be noise.
_NEGLIGIBLE, _MOST_NOISE = 0.01, 0.1
# Of one row with the next. Unrelated rows of a few gains agree by chance, up to the second figure.
_COHERENT, _COHERENT_BY_CHANCE = 0.9, 0.8
_FEWEST_ROWS, _MANY_GAINS = 8, 16
_FAST_ROWS = 0.02  # seconds, in which no room's channel becomes another


def _without_packet_phases(gains: np.ndarray, times: np.ndarray) -> np.ndarray:
    """A card gives each packet a phase and a delay of its own, which are not the room's.

    With p the product of a row with the conjugate of the last, summed over the users, the step in
    delay is the angle of sum p[k + 1] p*[k], and that in phase is the angle of what is left of p.
    """
    if len(gains) < _FEWEST_ROWS:
        return gains
    products = np.sum(gains[1:] * gains[:-1].conj(), axis=3)
    subcarriers = np.arange(gains.shape[1])[:, None] - (gains.shape[1] - 1) / 2
    slopes = np.angle(np.sum(products[:, 1:] * products[:, :-1].conj(), axis=1, keepdims=True))
    sums = np.sum(products * np.exp(-1j * slopes * subcarriers), axis=1, keepdims=True)
    as_stored, aligned = np.abs(products.sum(axis=(0, 1))).sum(), np.abs(sums).sum()
    if as_stored >= _COHERENT * aligned:
        return gains
    norms = np.sqrt(np.sum(np.abs(gains) ** 2, axis=(1, 3)))
    least = _COHERENT_BY_CHANCE if gains.shape[1] >= _MANY_GAINS else _COHERENT
    if aligned < least * np.sum(norms[1:] * norms[:-1]):
        if np.median(np.diff(times)) < _FAST_ROWS:
            raise ValueError(
                "channels jumps from each row to the next, in more than a card's phase, so no "
                "channel lies between its rows; leave out channel_times, or clean the log"
            )
        return gains
    _checks.remark("channels: took out the phase and the delay that jump from packet to packet")
    turns = np.cumsum(np.angle(sums) + slopes * subcarriers, axis=0, dtype=float)
    return np.concatenate([gains[:1], gains[1:] * np.exp(-1j * turns)[..., None]])


class _Fit(NamedTuple):
    taps: np.ndarray
    left_out: float
    """A share of the power."""
    noise: float
    """The share that white noise would have, to leave so much."""


def _fit_taps(responses: np.ndarray, frequencies: np.ndarray, delays: np.ndarray) -> _Fit:
    """By ridge regression."""
    basis = np.exp(-2j * np.pi * np.outer(frequencies, delays))
    gram = basis.conj().T @ basis + _RIDGE * len(frequencies) * np.eye(len(delays))
    solver = np.linalg.solve(gram, basis.conj().T)
    taps = solver @ responses
    left_out = (np.linalg.norm(basis @ taps - responses) / (np.linalg.norm(responses) or 1)) ** 2
    of_noise = np.linalg.norm(np.eye(len(basis)) - basis @ solver) ** 2 / len(basis)
    return _Fit(taps, float(left_out), float(left_out / of_noise))


@dataclass(frozen=True, eq=False)
class MeasuredChannel:
    times: np.ndarray
    """Of each row, in seconds from the first."""
    taps: np.ndarray
    """A sample apart, of shape (relays x users, rows, taps)."""

    @classmethod
    def fit(cls, gains: np.ndarray, times: np.ndarray, layout: Any) -> MeasuredChannel:
        """Lays the subcarriers of ``gains`` (rows, subcarriers, relays, users) evenly over the
        link's, and finds the taps that come nearest to them."""
        gains = _without_packet_phases(gains, times)
        rows, subcarriers = gains.shape[:2]
        responses = gains.transpose(1, 2, 3, 0).reshape(subcarriers, -1).astype(complex)
        if subcarriers == 1:
            return cls(times, responses.reshape(-1, rows, 1))

        spacing = (layout["carriers"] + 1) / layout["fft"] / subcarriers
        frequencies = spacing * (np.arange(subcarriers) - (subcarriers - 1) / 2)
        mean_delay = -np.angle(np.vdot(responses[:-1], responses[1:])) / (2 * np.pi * spacing)
        reaches = [min(int(share * layout["prefix"]), _MOST_REACH) for share in _REACHES]
        fit, wider = (
            _fit_taps(responses, frequencies, mean_delay + np.arange(-reach, reach + 1))
            for reach in reaches
        )
        if fit.left_out > _NEGLIGIBLE and wider.noise < fit.noise / 2:
            fit = wider
        if fit.left_out > _MOST_NOISE:
            raise ValueError(
                f"channels has {fit.left_out:.0%} of its power at delays beyond the cyclic prefix, "
                "or as noise; give a longer prefix, or check the order of its subcarriers"
            )
        return cls(times, fit.taps.T.reshape(-1, rows, len(fit.taps)))

    def from_time(self, seconds: float) -> MeasuredChannel:
        """One whole round, forwards and backwards, that begins so far into the round."""
        length, rows = self.times[-1], np.arange(len(self.times))
        times = np.concatenate([self.times[:-1], 2 * length - self.times[:0:-1]])
        rows = np.concatenate([rows[:-1], rows[:0:-1]])
        order = np.arange(len(rows) + 1) + np.searchsorted(times, seconds, "right") - 1
        rounds, places = np.divmod(order, len(rows))
        later = times[places] + 2 * length * rounds
        return MeasuredChannel(later - later[0], self.taps[:, rows[places]])
