# SPDX-License-Identifier: GPL-3.0-or-later
"""Amplify-and-forward: the relay repeats what it heard, and each end cancels its own signal."""

import math
from collections.abc import Sequence

from ... import _native
from ..link import BOTH, ENDS
from ..slots import Room, Slot, size_slots
from .base import Cycle, Offer, Scheme


class AmplifyAndForward(Scheme):
    title = "amplify-and-forward (2 slots)"
    note = "The relay sends the sum back as it is, with its noise."
    ends_correct = True
    copy_delay = 2

    def senders(self) -> Sequence[int]:
        return ENDS

    def ageing(self) -> float:
        """Its forecasts are of both hops."""
        return self.loop.ageing.value

    def offer(
        self, senders: Sequence[int], csi: _native.PredictedCsi, room: Room, excess: float
    ) -> Offer:
        """Both users have one slot, and the downlink is its copy."""
        hops = [self.hop(user, csi, room) for user in senders]
        symbols = max(size_slots([hop], math.inf, self.bounds(room))[0].symbols for hop in hops)
        slots = [Slot(hop.rate * symbols, symbols) for hop in hops]
        samples = self.cycle_samples(room, [(BOTH, symbols)], 0)
        return Offer(self, senders, slots, 0, self.useful_bytes(senders, hops, slots), samples)

    def copied_samples(self, offer: Offer, control_bytes: int) -> int:
        symbols = self.link.whole_symbols(offer.slots[0].symbols)
        return self.link.uplink_samples(symbols, control_bytes) + self.link.guard

    def forecasts(self, plan: _native.FramePlan, csi: _native.PredictedCsi) -> _native.Forecasts:
        user = ENDS.index(plan.active)
        listener = self.state.downlink.forecasts(1 - user, self.copy_delay)
        return _native.amplified_forecasts(csi, user, listener)

    def note_cycle(self, cycle: Cycle, samples: int) -> None:
        if cycle.senders:
            self.state.amplifier.windows.expect(cycle.uplink, samples)

    def forward(
        self, cycle: Cycle, reception: _native.Reception, equation: _native.EquationFrame
    ) -> None:
        """The amplifier has taken the samples themselves."""

    def note_report(self, user: int, parity_used: float) -> None:
        self.loop.note_parity_used(ENDS[1 - user], parity_used)
