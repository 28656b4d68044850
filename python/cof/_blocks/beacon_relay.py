# SPDX-License-Identifier: GPL-3.0-or-later
"""The relay that leads users with clocks of their own."""

from __future__ import annotations

import secrets
from collections import deque
from typing import Any

import pmt

from .. import _checks, _native
from .._core import frames
from .._core.precoders import PREDICTORS
from .._core.statistics import Measurement
from .._link.ordering import FRAME_NUMBERS
from .._link.scoring import Score
from .bursts import AMPLITUDE, LEAD
from .station import Station

_SETTLED = 32  # beacons


class beacon_relay(Station):
    """A relay that leads users with clocks of their own, by a beacon before each of their slots.

    The beacon carries the plan and each user's corrections. For a two-way frame it also
    carries the equation. With ``plain`` the users take turns, as in ordinary relaying. With
    ``xor`` they have a slot each, and the relay sends the XOR of their packets. With
    a ``pattern`` seed, :meth:`measurement` has the errors of the frames sent together.

    With the modulus ``auto`` both hops are loaded, and the users take turns by themselves while
    that carries more. ``predictor`` is ``wiener`` or ``none``. ``lead`` is in seconds, or ``auto``.
    ``radio`` is the UHD sink, or a function that returns it. There is an input for each antenna.
    """

    _station: _native.RelayStation
    _COUNTERS = (*Station._COUNTERS, "stale_beacons")

    def __init__(
        self,
        frame: frames.FrameFormat,
        sample_rate: float = 1e6,
        frequency: float = 915e6,
        precoding: bool = True,
        plain: bool = False,
        pattern: int | None = None,
        amplitude: float = AMPLITUDE,
        lead: float | str = LEAD,
        xor: bool = False,
        predictor: str = "wiener",
        gain_feedback: bool = True,
        radio: Any = None,
    ) -> None:
        antennas = frames.checked(frame).antennas
        super().__init__(
            "cof_beacon_relay", frame, sample_rate, frequency, amplitude, lead, radio, antennas
        )
        if plain and xor:
            raise ValueError("plain and xor exclude each other")
        self._scheme = getattr(_native.Scheme, "xored" if xor else "plain" if plain else "compute")
        self._precoding, self._gain_feedback = bool(precoding), bool(gain_feedback)
        self.set_predictor(predictor)
        self._pattern = _checks.pattern(pattern)
        self._score = Score(frame, self._pattern or 0)
        self._reset()

    def _reset(self) -> None:
        super()._reset()
        # Numbers start at random, so that the users notice a relay that has started again.
        first = secrets.randbelow(FRAME_NUMBERS)
        self._station = _native.RelayStation(self._cycle, first, self._scheme, True)
        self._rate_in_use, self._turns = 0.0, 0
        self._fallen_back: deque[bool] = deque(maxlen=_SETTLED)
        self._status = self._describe()
        self._score.restart()

    def set_precoding(self, on: bool) -> None:
        """Switched off, the beacon names the precoder that changes nothing."""
        self._precoding = bool(on)

    def set_predictor(self, predictor: str) -> None:
        """With ``none``, plans are made for the last sounding."""
        self._predicts = _checks.choice("predictor", predictor, PREDICTORS) != "none"

    def set_gain_feedback(self, on: bool) -> None:
        """Switched off, the ``gain`` codebook gives only phases."""
        self._gain_feedback = bool(on)

    def measurement(self) -> Measurement:
        """The equation errors against the ``pattern``, with a confidence interval."""
        return Measurement.of(self._score.totals())

    def status(self) -> dict[str, Any]:
        """Whether the users send ``together``, and whether feedback would be ``stale``; the last
        computation ``rate`` in bits, each user's ``lateness`` in samples, and the median
        ``feedback_age`` in seconds. With the modulus ``auto``, also whether it has ``fallen_back``
        to turns, and each carrier's planned ``levels`` and predicted ``rates``."""
        return dict(self._status)

    def _describe(self) -> dict[str, Any]:
        latest = self._station.latest
        found = {
            "together": latest.together,
            "stale": latest.stale,
            "rate": self._rate_in_use,
            "lateness": [self._station.timing_error(user) for user in range(self._format.users)],
            "feedback_age": self._station.feedback_age / self._rate,
        }
        if self._format._bit_loaded:
            chosen = self._scheme == _native.Scheme.compute and self._format.access == "cof"
            found["fallen_back"] = chosen and latest.ranged and not latest.together
            found |= {"levels": latest.levels, "rates": latest.rates}
        return found

    def _take(self, equation: _native.EquationFrame) -> None:
        self._rate_in_use, senders = float(equation.rates.mean()), self._station.senders
        if self._pattern is not None and senders:
            # A gap counts as errors, but for the frames in which the users were told to take turns.
            missed = max(self._score.gap_before(equation.frame) - self._turns, 0)
            self._station.note_parity_used(self._score.add(equation.frame, [equation], missed, senders))
            self._turns = 0

    def _plan(self) -> None:
        self._station.set_precoding(self._precoding)
        self._station.set_prediction(self._predicts)
        self._station.set_gain_feedback(self._gain_feedback)
        while burst := self._station.next(self._lead):
            self._send(*burst)
            status = self._status = self._describe()
            self._turns += not status["together"]
            self._counts["stale_beacons"] += status["stale"]
            self._fallen_back.append(status.get("fallen_back", False))
            self._counts["beacons_in_turns"] += self._fallen_back[-1]
            if sum(self._fallen_back) == _SETTLED and not self._counts["fallbacks"]:
                self._warn(
                    "fallbacks",
                    "taking turns, which on this channel carries more than sending together",
                )
            if self._has_listeners("status"):
                self._send_status(pmt.to_pmt(status))
