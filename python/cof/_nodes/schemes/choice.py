# SPDX-License-Identifier: GPL-3.0-or-later
"""The choice among the schemes, for each cycle."""

from collections import defaultdict
from collections.abc import Callable

from ... import _native
from ..policy import AUTO
from ..slots import Room
from . import SCHEMES, schemes_of
from .base import Offer, Scheme
from .state import RelayState

# Another scheme must promise this much more, since its first cycle has older feedback.
_WORTH_SWITCHING = 1.04
# The schemes are compared once in so many cycles, by their means over so many comparisons. One
# cycle's best is often just the one whose forecast errs most.
_CYCLES_APART, _MEMORY = 6, 4


class Chooser:
    def __init__(self, state: RelayState) -> None:
        self._state = state
        self._schemes = {name: kind(name, state) for name, kind in SCHEMES.items()}
        names = ["cof", "plain"] if state.has_whole_frames else schemes_of(state.link.frame)[1:]
        self._rivals = [self._schemes[name] for name in names]
        self._last: Scheme | None = None
        self._cycles = 0
        self._lengths: dict[Scheme, float] = defaultdict(float)  # of the last cycle that it offered
        self._promises: dict[Scheme, float] = defaultdict(float)

    def while_ranging(self) -> Scheme:
        """The scheme that this time counts for."""
        return self._schemes.get(self._state.policy.scheme, self._schemes["plain"])

    def choose(
        self,
        predict: Callable[[float], _native.PredictedCsi],
        room: Room,
        excess: float,
        missed_sounding: bool,
    ) -> Offer:
        """``auto`` takes the scheme that promises the most bytes delivered in a second.

        ``predict`` gives the channel that a scheme would meet, if its cycles took so many samples.
        After a missed sounding, users that were to line up cannot, so another scheme may stand in.
        Its slots are as short as theirs were, and theirs stays the scheme to beat.
        """
        state, name = self._state, self._state.policy.scheme
        if name != AUTO:  # so that auto starts afresh, if it is switched back on
            self._last = None
            self._promises.clear()
        last = self._last
        stands_for = last if missed_sounding and last and last.aligns() else None
        state.hurried_by = stands_for.ageing() if stands_for else 0
        state.hops.clear()
        self._cycles += 1
        if name != AUTO:
            schemes = [self._schemes[name]]
        elif last and not stands_for and self._cycles % _CYCLES_APART:
            schemes = [last]
        else:
            schemes = self._rivals

        offers = []
        for scheme in schemes:
            offer = scheme.offer(scheme.senders(), predict(self._lengths[scheme]), room, excess)
            self._lengths[scheme] = offer.samples
            offers.append(offer)
        if stands_for or len(offers) == 1:
            return max(offers, key=lambda offer: offer.promise)
        for offer in offers:
            self._promises[offer.scheme] += offer.promise - self._promises[offer.scheme] / _MEMORY
        best = max(offers, key=self._rank)
        self._last = best.scheme
        return best

    def _rank(self, offer: Offer) -> tuple[float, bool]:
        """Where nothing is promised, separate slots are the safer try."""
        scheme = offer.scheme
        merit = self._promises[scheme] * scheme.loop.delivery
        return merit * (_WORTH_SWITCHING if scheme is self._last else 1), not scheme.shares_slot
