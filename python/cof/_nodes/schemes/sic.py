# SPDX-License-Identifier: GPL-3.0-or-later
"""Successive cancellation: two antennas decode both ends, and the relay sends the packets' XOR."""

from functools import cached_property

from ... import _native
from ..._core.frames import FrameFormat
from ..._link.codec import FAILED, ReedSolomonCodec
from ..link import BOTH, ENDS
from .base import Cycle, Scheme


class SuccessiveCancellation(Scheme):
    title = "successive cancellation (2 slots)"
    note = "The relay decodes both ends, one after the other, and sends their XOR."

    @staticmethod
    def lacks(frame: FrameFormat) -> str:
        return Scheme.lacks(frame) or ("" if frame.antennas > 1 else "two antennas at the relay")

    @cached_property
    def _format(self) -> _native.FrameFormat:
        return self.link.frame.replace(two_way=False, access="sic").native

    @cached_property
    def _selector(self) -> _native.PrecoderSelector:
        return _native.PrecoderSelector(self._format)

    @cached_property
    def _decoder(self) -> _native.EquationDecoder:
        return _native.EquationDecoder(self._format, 0)

    def select(self, senders: int, csi: _native.PredictedCsi, age: int) -> _native.FramePlan:
        return self._selector.select(
            csi, _native.PrecoderRequest(False, False, senders, 0, [], True)
        )

    def forward_both(
        self, cycle: Cycle, reception: _native.Reception, equation: _native.EquationFrame
    ) -> None:
        equations = self._decoder.decode(self._format, reception, None)
        found = ReedSolomonCodec(self._format).decode(equations, BOTH)
        for user in range(len(ENDS)):
            data, parity_used = found.get(user, FAILED)
            self.state.hold_packet(cycle.frame, user, data)
            self.loop.note_parity_used(BOTH, parity_used, len(ENDS))
