# SPDX-License-Identifier: GPL-3.0-or-later
"""The choice among the schemes, for each cycle."""

from ... import _native
from ..policy import AUTO
from ..slots import Room
from . import SCHEMES, schemes_of
from .base import Offer, Scheme
from .state import RelayState

# Another scheme must promise this much more. The first cycle of cof has older feedback.
_WORTH_SWITCHING = 1.02
# The schemes are compared once in so many cycles.
_CYCLES_APART = 3


class Chooser:
    def __init__(self, state: RelayState) -> None:
        self._state = state
        self._schemes = {name: kind(name, state) for name, kind in SCHEMES.items()}
        names = ["cof", "plain"] if state.has_whole_frames else schemes_of(state.link.frame)[1:]
        self._rivals = [self._schemes[name] for name in names]
        self._last: Scheme | None = None
        self._cycles = 0

    def while_ranging(self) -> Scheme:
        """The scheme that this time counts for."""
        return self._schemes.get(self._state.policy.scheme, self._schemes["plain"])

    def usual_age(self, room: Room) -> float:
        """The samples from a sounding to the slot that it plans, if ``cof`` had run for a while."""
        cof = self._schemes["cof"]
        symbols = cof.fewest_symbols()
        return cof.cycle_samples(room, [(self._state.link.everyone, symbols)], symbols)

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
        state.hops.clear()
        self._cycles += 1
        if (name := state.policy.scheme) == AUTO:
            stays = not missed_sounding and self._cycles % _CYCLES_APART
            schemes = [last] if last and stays else self._rivals
        else:
            schemes = [self._schemes[name]]
        offers = [scheme.offer(scheme.senders(), csi, room, excess) for scheme in schemes]
        best = max(offers, key=self._rank)
        if not stands_for:
            self._last = best.scheme
        return best

    def _rank(self, offer: Offer) -> tuple[float, bool]:
        """Where nothing is promised, separate slots are the safer try."""
        merit = offer.useful_bytes / offer.samples * offer.scheme.loop.delivery
        if offer.scheme is self._last:
            merit *= _WORTH_SWITCHING
        return merit, not offer.scheme.shares_slot
