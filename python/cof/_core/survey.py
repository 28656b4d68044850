# SPDX-License-Identifier: GPL-3.0-or-later
"""What a few seconds of bursts tell of a channel, and of what precoding could gain on it."""

import math
from collections.abc import Sequence

import numpy as np

from .. import _checks, _native
from .equations import best_equation, best_precoder
from .frames import FrameFormat

# The mean square change of a fading power is 2 between unrelated bursts, and flattens off well
# before.
_DECORRELATED = 0.7
# A quarter turn is a unit of Z[i], so these are all the phases that differ. The step is no simple
# fraction of a turn, at which the users would line up by themselves.
_PHASES = np.arange(0, 90, 3.7)
_MOST_BURSTS, _EVERY_NTH_SUBCARRIER = 64, 6


class Survey:
    """``bursts`` were sent without precoding, one in each slot of ``slot`` seconds."""

    def __init__(
        self, frame: FrameFormat, bursts: Sequence[_native.Reception], rate: float, slot: float
    ) -> None:
        self._frame, self._bursts, self._rate, self._slot = frame, bursts, rate, slot
        self._numbers = np.array([burst.frame for burst in bursts])
        shape = len(bursts), frame.lanes, frame.segments, frame.users
        self.gains = np.reshape([one.gains for one in bursts], shape)[:, :, frame.segments // 2]
        """Of shape (bursts, subcarriers, users)."""
        # One user stands for two with the same channel.
        self._pair = self.gains[..., [0, min(1, frame.users - 1)]]
        arrivals = [user for burst in bursts for user in burst.arrivals]
        self._frequency = float(np.median([user.frequency for user in arrivals]))
        self._noise = np.mean(np.abs(self.gains) ** 2) / np.mean([user.snr for user in arrivals])

    def carrier_offset(self) -> float:
        """In Hz."""
        return self._frequency * self._rate / (2 * math.pi)

    def spread(self) -> float:
        """The rms delay spread, in samples.

        Neighbouring subcarriers differ by that, and by the estimates' noise, which the second
        neighbours have just as much of.
        """
        halves = np.split(self.gains, 2, axis=1)
        near, far = (
            sum(np.abs(np.sum(h[:, k:] * h[:, :-k].conj(), axis=1)).sum() for h in halves)
            / sum(np.sum(np.abs(h[:, k:]) ** 2 + np.abs(h[:, :-k]) ** 2) / 2 for h in halves)
            for k in (1, 2)
        )
        return math.sqrt(max(near - far, 0) / 1.5) * self._frame.layout["fft"] / (2 * math.pi)

    def doppler(self) -> float:
        """In Hz. Under Clarke's fading the power changes as 1 - J0^2, whatever the phases do."""
        powers, changes = np.abs(self.gains) ** 2, []
        for k in 1, 2:
            steps = (powers[k:] - powers[:-k])[self._numbers[k:] - self._numbers[:-k] == k]
            changes.append(np.mean(steps**2) / np.mean(powers) ** 2 if steps.size else 0.0)
        change = changes[0] if changes[0] > 0.1 else max(changes[1] - changes[0], 0) / 3
        doppler = math.sqrt(change) / (2 * math.pi * self._slot)
        if changes[0] > _DECORRELATED:
            _checks.remark(
                f"the channel changes too much from burst to burst to follow, so its Doppler is "
                f"{doppler:.1f} Hz or more; a higher --sample-rate measures it"
            )
        return doppler

    def _prediction_errors(self, phases: np.ndarray, slots: int) -> np.ndarray:
        """Of a straight line through two bursts' phases, so many slots on, in radians."""
        known = dict(zip(self._numbers.tolist(), phases))
        errors = [
            known[number + slots] - phase - slots * (phase - known[number - 1])
            for number, phase in known.items()
            if number - 1 in known and number + slots in known
        ]
        return np.angle(np.exp(1j * np.array(errors or [0.0])))

    def wander(self, slots: int) -> np.ndarray:
        """Those errors, for the phase between the sending and the receiving radio."""
        firsts = [burst.arrivals[0] for burst in self._bursts]
        phases = [one.phase - self._frequency * (one.time - firsts[0].time) for one in firsts]
        return self._prediction_errors(np.array(phases), slots)

    def _phases_between(self) -> np.ndarray:
        return np.angle(np.sum(self._pair[..., 1] * self._pair[..., 0].conj(), axis=1))

    def phase(self) -> float:
        """By which the second user leads the first, in degrees."""
        return float(np.degrees(np.angle(np.exp(1j * self._phases_between()).sum())))

    def _gain(self, degrees: float, errors: np.ndarray) -> float:
        """In bits, when the second user is turned, and then errs by each of these angles."""
        bursts = np.linspace(0, len(self.gains) - 1, _MOST_BURSTS).astype(int)
        h = self._pair[bursts, ::_EVERY_NTH_SUBCARRIER] * [1, np.exp(1j * np.radians(degrees))]
        snr_db = -10 * math.log10(self._noise)
        weights = best_precoder(h, snr_db, self._frame.codebook).weights
        h[..., 1] *= np.exp(1j * np.resize(errors, _MOST_BURSTS))[:, None]
        return float(
            np.mean(best_equation(h * weights, snr_db).rate - best_equation(h, snr_db).rate)
        )

    def precoding(self, slots: int) -> dict[str, float]:
        """What precoding gains for these two users, when feedback is so many slots old.

        Also the turn at which it gains most, and the share of its mean gain that would be left if
        the users wandered apart as the two radios do.
        """
        own, apart = self._prediction_errors(self._phases_between(), slots), self.wander(slots)
        gains = [self._gain(degrees, own) for degrees in _PHASES]
        steady = np.mean([self._gain(degrees, np.zeros(1)) for degrees in _PHASES])
        free = np.mean([self._gain(degrees, apart) for degrees in _PHASES])
        left = {"precoding_left": float(np.clip(free / steady, 0, 1)) if steady > 0 else 0.0}
        if self._frame.users == 1:
            return left
        best = {"best_turn": float(_PHASES[np.argmax(gains)]), "best_gain": max(gains)}
        return left | best | {"phase": self.phase(), "precoding_gain": gains[0]}

    def points(self) -> np.ndarray:
        """The last burst, scaled to each resource block's best equation, in lattice units."""
        core, decoder = self._frame.native, _native.EquationDecoder(self._frame.native, 0)
        decoder.decode(core, self._bursts[-1], None)
        return decoder.scaled_points(core, self._bursts[-1])
