# SPDX-License-Identifier: GPL-3.0-or-later
"""From counts to rates with confidence intervals."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple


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
    episodes: int = 0
    """If frames depend on each other: the runs of them that do not. Then ``squared_errors`` is of
    each run's count, over its frames."""

    def plus(self, other: Totals) -> Totals:
        return Totals._make(a + b for a, b in zip(self, other))


class Run(NamedTuple):
    """What one run of the two-way link has measured, in both directions together."""

    right_bytes: int
    wrong_bytes: int
    feedback_age: float
    cycles: dict[str, int]
    """By the scheme that they took."""
    round_trips: list[float]


def mean_interval(total: float, squares: float, count: int) -> tuple[float, float] | None:
    """Student's 95% limits of the mean of independent values that are never negative."""
    from scipy.special import stdtrit

    if count < 2:
        return None
    mean = total / count
    variance = max(squares - count * mean**2, 0) / (count - 1)
    half = float(stdtrit(count - 1, 0.975)) * math.sqrt(variance / count)
    return max(mean - half, 0.0), mean + half


def error_interval(totals: Totals) -> tuple[float, float]:
    """Clopper-Pearson at 95%, on the number of independent trials that the frames amount to.

    Errors in one frame are correlated, so that number comes from the variance between
    frames (Korn and Graubard). The variance includes one more frame that is all wrong,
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
    spread += max(rate, 1 - rate) ** 2 + (totals.episodes == 1) * totals.frames**2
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
    codewords: int
    errors: int
    error_rate: float
    interval: tuple[float, float]
    """95% limits of ``error_rate``, taken over frames."""
    frame_errors: int
    frame_error_rate: float
    mean_rate: float
    """The mean of the smallest computation rate in use, in bits per complex symbol."""
    goodput: float
    """One user's bits in the frames that got through, less parity, over all payload symbols."""

    outage: float
    """How often the computation rate is below the code's: the error rate of an ideal code."""
    combined: float = 0.0
    """The share of frames, or of OFDM lanes, whose equation has two users or more in it."""

    def __str__(self) -> str:
        if not self.frames:
            return "no frames, so no error rate"
        return (
            f"{self.frames} frames, equation error rate {self.error_rate:.3e} "
            f"(95%: {self.interval[0]:.2e} to {self.interval[1]:.2e}), "
            f"computation rate {self.mean_rate:.2f} bits"
        )

    @classmethod
    def of(cls, totals: Totals) -> Measurement:
        frames = totals.frames or 1
        return cls(
            totals.frames,
            totals.codewords,
            totals.errors,
            totals.errors / (totals.codewords or 1),
            error_interval(totals),
            totals.frame_errors,
            totals.frame_errors / frames,
            totals.rate / frames,
            totals.good_bits / frames,
            totals.outages / frames,
            totals.combined / frames,
        )


def crossing(snrs: Sequence[float], rates: Sequence[float], level: float) -> float | None:
    """The SNR at which a curve falls through ``level``, interpolated on a log scale."""
    for k in range(1, len(snrs)):
        if rates[k - 1] >= level > rates[k] > 0:
            share = math.log(rates[k - 1] / level) / math.log(rates[k - 1] / rates[k])
            return snrs[k - 1] + share * (snrs[k] - snrs[k - 1])
    return None
