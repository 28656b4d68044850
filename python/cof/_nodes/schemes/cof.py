# SPDX-License-Identifier: GPL-3.0-or-later
"""Compute-and-forward: the relay decodes an integer combination of both ends, and forwards it."""

from ... import _native
from ..._core.frames import FrameFormat
from ..link import BOTH, ENDS
from ..records import EQUATION, Record
from .base import Cycle, Scheme


class ComputeAndForward(Scheme):
    title = "compute-and-forward (2 slots)"
    note = (
        "The sum lies on the I/Q grid (the lattice) too, so the relay decodes it and sends it on."
    )
    precodes = True
    ends_correct = True

    @staticmethod
    def lacks(frame: FrameFormat) -> str:
        return ""

    def aligns(self) -> bool:
        """Two antennas can tell the users apart."""
        frame = self.link.frame
        return frame.antennas < frame.users or bool(self.state.policy.precoder)

    def forwarded_share(self, load: _native.Loading) -> float:
        """An equation is forwarded with its parity."""
        return self.link.codec.capacity(load) / _native.equation_bytes(self.link.uplink, load)

    def forward_both(
        self, cycle: Cycle, reception: _native.Reception, equation: _native.EquationFrame
    ) -> None:
        if equation.has_failed:
            self.loop.note_parity_used(BOTH, _native.failed)
            for user in range(len(ENDS)):
                self.state.hold_packet(cycle.frame, user, None)
        else:  # it goes as it is, errors and all, for the ends' outer code to correct
            body = _native.pack_equation(self.link.uplink, equation)
            self.state.downlink.queue.put(BOTH, Record(EQUATION, cycle.frame, body))
