# SPDX-License-Identifier: GPL-3.0-or-later
"""The choice among the schemes, for each cycle."""

from ... import _native
from ..policy import AUTO
from ..slots import Room
from . import SCHEMES
from .base import Offer, Scheme
from .state import RelayState

# Another scheme must promise this much more. The first cycle of cof has older feedback.
_WORTH_SWITCHING = 1.04
# A busy cycle is a little longer than the shortest.
_USUAL_STRETCH = 1.05
# Under this phase error, in radians squared, the carriers count as steady, and cof is rated at this
# share of its horizon.
_STEADY_WANDER, _STEADY_HORIZON = 6e-3, 0.8


class Chooser:
    def __init__(self, state: RelayState) -> None:
        self._state = state
        self._schemes = {name: kind(name, state) for name, kind in SCHEMES.items()}
        self._last: Scheme | None = None
        self._wander = float("inf")  # as it was last expected

    def while_ranging(self) -> Scheme:
        """The scheme that this time counts for."""
        return self._schemes.get(self._state.policy.scheme, self._schemes["plain"])

    def usual_age(self, room: Room, in_use: Scheme) -> float:
        """The samples from a sounding to the slot that it plans, if ``cof`` had run for a while."""
        cof = self._schemes["cof"]
        symbols = cof.fewest_symbols()
        cycle = cof.cycle_samples(room, [(self._state.link.everyone, symbols)], symbols)
        # Other schemes sound less often, which makes the fading seem harder to predict than it
        # would be under cof. A shorter horizon makes up for that. It would flatter carriers that
        # wander, whose error does not depend on the soundings' rate.
        if in_use is not cof:
            cycle = (cycle + room.uplink + room.downlink) / 2
            cycle *= 1 if self._wander > _STEADY_WANDER else _STEADY_HORIZON
        return _USUAL_STRETCH * cycle

    def choose(
        self, csi: _native.PredictedCsi, room: Room, excess: float, missed_sounding: bool
    ) -> Offer:
        """``auto`` takes the scheme that promises the most bytes delivered in a second.

        After a missed sounding, users that were to line up cannot, so another scheme may stand in.
        Its slots are as short as theirs were, and theirs stays the scheme to beat.
        """
        state, last = self._state, self._last
        stands_for = last if missed_sounding and last and last.shares_slot else None
        state.is_hurried = stands_for is not None and stands_for.aligns()
        state.loadings.clear()
        self._wander = sum(csi.phase_errors[:2])
        if (name := state.policy.scheme) == AUTO:
            schemes = [scheme for scheme in self._schemes.values() if scheme.competes()]
        else:
            schemes = [self._schemes[name]]
        offers = [scheme.offer(scheme.senders(), csi, room, excess) for scheme in schemes]
        best = max(offers, key=self._rank)
        if not stands_for:
            self._last = best.scheme
        return best

    def _rank(self, offer: Offer) -> tuple[float, bool]:
        """Where nothing is promised, separate slots are the safer try."""
        merit = offer.scheme.merit(offer, self._wander)
        if offer.scheme is self._last:
            merit *= _WORTH_SWITCHING
        return merit, not offer.scheme.shares_slot
