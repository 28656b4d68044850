# SPDX-License-Identifier: GPL-3.0-or-later
"""From counts to rates with confidence intervals."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .frames import FrameFormat

MOST_BITS = 40.0  # a symbol, at the highest SNR
_LEAST_TOP = 2.0  # bits a symbol, of the lowest level that carries much


def _add(a: Any, b: Any) -> Any:
    """Two numbers, or two rows of them."""
    if isinstance(a, Sequence):
        return tuple(map(sum, itertools.zip_longest(a, b, fillvalue=0)))
    return a + b


class Totals(NamedTuple):
    """Sums over frames, in the order of the C++ tally."""

    frames: int = 0
    codewords: int = 0
    errors: int = 0
    frame_errors: int = 0
    squared_errors: float = 0.0
    rate: float = 0.0
    good_bits: float = 0.0
    outages: float = 0.0
    combined: float = 0.0
    rated_frames: int = 0
    """Those that ``rate`` and ``combined`` are summed over: all but the bursts that were missed."""
    squared_rate: float = 0.0
    squared_bits: float = 0.0
    episodes: int = 0
    """If frames depend on each other: the runs of them that do not. Then each square is of a
    run's sum, over its frames."""
    relay_codewords: Sequence[int] = ()
    relay_errors: Sequence[int] = ()
    unsolvable: float = 0.0

    def as_episode(self) -> Totals:
        return self._replace(
            squared_errors=self.errors**2 / self.frames,
            squared_rate=self.rate**2 / max(self.rated_frames, 1),
            squared_bits=self.good_bits**2 / self.frames,
            episodes=1,
        )

    def plus(self, other: Totals) -> Totals:
        return Totals._make(map(_add, self, other))


class Run(NamedTuple):
    """What one run of the two-way link has measured, in both directions together."""

    right_bytes: int
    wrong_bytes: int
    feedback_age: float
    cycles: dict[str, int]
    """The samples that each scheme's cycles have taken."""
    round_trips: list[float]
    each_second: Sequence[int] = ()
    """The right bytes of each second of air."""


def _student(total: float, squares: float, count: float, units: int) -> tuple[float, float]:
    """The mean, and half of its 95% interval."""
    from scipy.special import stdtrit

    mean = total / count
    variance = max(squares - count * mean**2, 0) / (units - 1)
    return mean, float(stdtrit(units - 1, 0.975)) * math.sqrt(variance / count)


def runs_interval(values: Sequence[float], most: float) -> tuple[float, float]:
    """Student's 95% limits of the mean. One run, or runs that gave nothing, show no spread."""
    if len(values) < 2 or not any(values):
        return 0.0, most
    mean, half = _student(sum(values), sum(x * x for x in values), len(values), len(values))
    return max(mean - half, 0.0), mean + half


def mean_interval(
    total: float, squares: float, count: int, episodes: int = 0, ceiling: float | None = None
) -> tuple[float, float]:
    """Student's 95% limits of the mean of ``count`` values, none of them negative.

    A short run may not have met the rare values that set the mean. So, as in Agresti and Coull's
    interval, the lower limit counts one more of 0, and the upper limit one more at the ``ceiling``,
    or without one at twice the mean. Values under a ceiling are all or nothing, and may be so for
    a whole episode. One episode, or sums without squares, say nothing of the spread.
    """
    if (units := episodes or count) < 2 or not count or (total and not squares):
        return 0.0, MOST_BITS
    unseen = count / units if ceiling else 1
    top = ceiling or max(2 * total / count, _LEAST_TOP)
    mean, half = _student(total, squares, count + unseen, units)
    low = max(mean - half, 0.0)
    mean, half = _student(total + unseen * top, squares + unseen * top**2, count + unseen, units)
    return low, min(mean + half, ceiling or MOST_BITS)


def error_interval(totals: Totals) -> tuple[float, float]:
    """Clopper-Pearson at 95%, on the number of independent trials that the frames amount to.

    Errors in one frame are correlated, so that number comes from the variance between
    frames (Korn and Graubard). The variance includes one more frame, or episode, that is all wrong,
    because a short run may not have met one.
    """
    from scipy.special import betaincinv

    if not totals.frames:
        return 0.0, 1.0
    rate = totals.errors / totals.codewords
    per_frame = totals.codewords / totals.frames
    units = totals.episodes or totals.frames
    spread = max(totals.squared_errors / per_frame**2 - totals.frames * rate**2, 0)
    spread *= totals.frames / max(units - 1, 1) if totals.episodes else 1
    spread += (max(rate, 1 - rate) * totals.frames / units) ** 2
    trials = rate * (1 - rate) * totals.frames**2 / spread
    trials = min(max(trials, units), totals.codewords)
    wrong, right = rate * trials, (1 - rate) * trials
    low = betaincinv(wrong, right + 1, 0.025) if wrong else 0.0
    high = betaincinv(wrong + 1, right, 0.975) if right else 1.0
    return float(low), float(high)


@dataclass(frozen=True)
class Measurement:
    """Equation errors over some frames. A codeword slot errs if any needed equation does."""

    frames: int
    """All that were sent, missed ones too."""
    codewords: int
    """Codeword slots, on the subcarriers that were on."""
    errors: int
    """Slots in which any needed equation was wrong. A missed burst counts whole."""
    error_rate: float
    """``errors`` over ``codewords``. Without frames it is NaN, so that no bound holds of it."""
    interval: tuple[float, float]
    """95% limits of ``error_rate``, taken over frames."""
    frame_errors: int
    """Frames that would have to be sent again."""
    frame_error_rate: float
    """``frame_errors`` over ``frames``."""
    mean_rate: float
    """The smallest computation rate in use, in bits per complex symbol, as a mean over the bursts
    that were not missed. Where users take turns, it is the weakest one's, over all the time."""
    goodput: float
    """The bits of a user that reach its destination, less parity, per payload symbol of all frames.
    It is the mean over the users, each of whom counts by itself."""
    outage: float
    """How often the computation rate is below the code's: the error rate of an ideal code."""
    combined: float = 0.0
    """The share of frames, or of OFDM subcarriers, whose equation has two users or more in it."""
    goodput_interval: tuple[float, float] = (0.0, MOST_BITS)
    """95% limits of ``goodput``, taken over the independent channels."""
    mean_rate_interval: tuple[float, float] = (0.0, MOST_BITS)
    """95% limits of ``mean_rate``, likewise."""
    relay_error_rates: tuple[float | None, ...] = ()
    """Each relay's own equation error rate, as in the paper. With several, it is over the codewords
    that this relay has decoded, and None if there were none."""
    unsolvable: float = 0.0
    """The share of frames, or of OFDM subcarriers, whose equations would not give the messages even
    if they were right."""

    @property
    def records(self) -> dict[str, np.ndarray] | None:
        """Arrays with a row for each frame, if :func:`simulate` was asked for them.

        ``frame``, ``rate`` (the computation rate), ``errors``, ``lost`` and ``goodput`` have one
        value a frame. ``coefficients`` has the shape (frames, equations, users), ``weights``
        (frames, users), and ``channel`` (frames, antennas of all relays, users). That is the
        channel without the weights, as the relays have estimated it. With OFDM, those three have an
        axis for the subcarriers after the first. Under ``tdma``, ``rate`` is the sender's own in
        its turn, whereas :attr:`mean_rate` is the weakest user's over all the time.
        """
        return vars(self).get("_records")

    def with_records(self, records: dict[str, np.ndarray]) -> Measurement:
        """A copy that has these :attr:`records`."""
        made = copy.copy(self)
        vars(made)["_records"] = records
        return made

    def table(self) -> dict[str, np.ndarray]:
        """The :attr:`records` as flat columns such as ``weights_0``, for ``pandas.DataFrame``."""
        if self.records is None:
            raise ValueError("table needs a simulation with records=True")
        return {
            "_".join([name, *map(str, index)]): np.moveaxis(array, 0, -1)[index]
            for name, array in self.records.items()
            for index in np.ndindex(array.shape[1:])
        }

    def __str__(self) -> str:
        if not self.frames:
            return "no frames, so no error rate"
        return (
            f"{self.frames} frames, equation error rate {self.error_rate:.3e} "
            f"(95%: {self.interval[0]:.2e} to {self.interval[1]:.2e}), "
            f"computation rate {self.mean_rate:.2f} bits"
        ) + (f", {self.unsolvable:.1%} unsolvable" if self.unsolvable else "")

    @classmethod
    def of(cls, totals: Totals, frame: FrameFormat) -> Measurement:
        ceiling = None if frame.adaptive else frame.code.rate
        frames, rated = totals.frames or 1, totals.rated_frames or 1
        counts = list(zip(totals.relay_errors, totals.relay_codewords))
        if frame.relays == 1:
            counts = [(totals.errors, totals.codewords)]
        return cls(
            totals.frames,
            totals.codewords,
            totals.errors,
            totals.errors / (totals.codewords or 1) if totals.frames else math.nan,
            error_interval(totals),
            totals.frame_errors,
            totals.frame_errors / frames if totals.frames else math.nan,
            totals.rate / rated,
            totals.good_bits / frames,
            totals.outages / frames,
            totals.combined / rated,
            mean_interval(
                totals.good_bits, totals.squared_bits, totals.frames, totals.episodes, ceiling
            ),
            mean_interval(totals.rate, totals.squared_rate, totals.rated_frames, totals.episodes),
            tuple(wrong / count if count else None for wrong, count in counts[: frame.relays]),
            totals.unsolvable / rated,
        )


def crossing(snrs: Sequence[float], rates: Sequence[float], level: float) -> float | None:
    """The SNR at which a curve falls through ``level``, interpolated on a log scale."""
    for k in range(1, len(snrs)):
        if rates[k - 1] >= level > rates[k] > 0:
            share = math.log(rates[k - 1] / level) / math.log(rates[k - 1] / rates[k])
            return snrs[k - 1] + share * (snrs[k] - snrs[k - 1])
    return None
