# SPDX-License-Identifier: GPL-3.0-or-later
"""How well a node hears, for people to read."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Quality(NamedTuple):
    """None stands for what has not been measured."""

    snrs_db: tuple[float | None, ...] = ()
    """Of each sender on a subcarrier, in its last burst."""
    rates: np.ndarray | None = None
    """The computation rates of the last equation."""

    def with_snrs(self, snrs: Sequence[float]) -> Quality:
        """``snrs`` are ratios of power, and 0 for a sender that was silent in this burst."""
        before = self.snrs_db or (None,) * len(snrs)
        snrs_db = (10 * math.log10(snr) if snr > 0 else old for snr, old in zip(snrs, before))
        return self._replace(snrs_db=tuple(snrs_db))

    @property
    def evm(self) -> float | None:
        """The rms effective noise, as a share of a symbol's rms. A rate R leaves the power 2^-R."""
        return None if self.rates is None else math.sqrt(np.mean(2.0**-self.rates))
