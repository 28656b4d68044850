# SPDX-License-Identifier: GPL-3.0-or-later
"""The relay that leads users with clocks of their own."""

from __future__ import annotations

import math
import secrets
from typing import Any

import pmt

from .. import _checks, _native
from .._core import frames
from .._core.statistics import Measurement
from .._link.ordering import FRAME_NUMBERS
from .._link.scoring import Score
from .bursts import AMPLITUDE, LEAD
from .station import Station


class beacon_relay(Station):
    """A relay that leads users with clocks of their own, by a beacon before each of their slots.

    The beacon carries the precoder and each user's corrections. For a two-way frame it also
    carries the equation. With ``plain`` the users take turns, as in ordinary relaying. With
    a ``pattern`` seed, :meth:`measurement` has the errors of the frames sent together.
    """

    _station: _native.RelayStation
    _COUNTERS = (*Station._COUNTERS, "skipped_slots", "stale_beacons")

    def __init__(
        self,
        frame: frames.FrameFormat,
        sample_rate: float = 1e6,
        frequency: float = 915e6,
        precoding: bool = True,
        plain: bool = False,
        pattern: int | None = None,
        amplitude: float = AMPLITUDE,
        lead: float = LEAD,
    ) -> None:
        super().__init__("cof_beacon_relay", frame, sample_rate, frequency, amplitude, lead)
        self._plain, self._precoding = bool(plain), bool(precoding)
        self._pattern = _checks.pattern(pattern)
        self._score = Score(frame, self._pattern or 0)
        self._reset()

    def _reset(self) -> None:
        super()._reset()
        delay = 2 * math.ceil(self._lead / self._cycle.length) + 1
        # Numbers start at random, so that the users notice a relay that has started again.
        self._station = _native.RelayStation(
            self._cycle, secrets.randbelow(FRAME_NUMBERS), delay, self._plain
        )
        self._next, self._rate_in_use, self._turns = 0, 0.0, 0
        self._score.restart()

    def set_precoding(self, on: bool) -> None:
        """Switched off, the beacon names the precoder that changes nothing."""
        self._precoding = bool(on)

    def measurement(self) -> Measurement:
        """The equation errors against the ``pattern``, with a confidence interval."""
        return Measurement.of(self._score.totals())

    def status(self) -> dict[str, Any]:
        """Whether the users send ``together``, and whether feedback would be ``stale``; the last
        computation ``rate``, and each user's ``lateness`` in samples."""
        latest = self._station.latest
        lateness = [self._station.lateness(user) for user in range(self._format.users)]
        return {
            "together": latest.together,
            "stale": latest.stale,
            "rate": self._rate_in_use,
            "lateness": lateness,
        }

    def _take(self, equation: _native.EquationFrame) -> None:
        self._rate_in_use = float(equation.rates.mean())
        if self._pattern is not None and self._station.all_heard:
            # A gap counts as errors, but for the frames in which the users were told to take turns.
            missed = max(self._score.gap_before(equation.frame) - self._turns, 0)
            self._score.add(equation.frame, [equation], missed)
            self._turns = 0

    def _plan(self, earliest: float, latest: float) -> None:
        length = self._cycle.length
        if not earliest <= self._next * length <= latest + length:
            if self._counts["bursts"]:
                self._warn("skipped_slots", "a beacon was not ready for its slot; raise the lead")
            self._next = math.ceil(earliest / length)
        while self._next * length <= latest:
            self._station.set_precoding(self._precoding)
            self._send(self._next * length, self._station.transmit(self._next))
            self._next += 1
            self._turns += not self._station.latest.together
            self._counts["stale_beacons"] += self._station.latest.stale
            self._send_status(pmt.to_pmt(self.status()))
