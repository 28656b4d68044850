# SPDX-License-Identifier: GPL-3.0-or-later
"""From a frame's equations to the users' bytes: solving, unpacking and reassembly."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence

from .. import _native
from .._core.frames import FrameFormat
from .exchange import Exchange
from .packets import packet_codec
from .repeats import Piece, Reassembler


class Receiver:
    """Hands each wanted user's packets to its inbox. ``warn`` takes a counter and a text."""

    def __init__(
        self,
        frame: FrameFormat,
        inboxes: Mapping[int, Reassembler | Exchange],
        counts: Counter[str],
        warn: Callable[[str, str], None],
    ) -> None:
        packet_codec(frame)  # refuses too short a frame
        self._format, self._inboxes, self._counts, self._warn = frame, inboxes, counts, warn

    def take(
        self, number: int, equations: Sequence[_native.EquationFrame]
    ) -> dict[int, list[Piece]]:
        """What is now in order, for each user whose packet got through."""
        solved, digits, level = _native.solve_frame(self._format._core, equations)
        self._counts["unsolvable"] += not solved
        arrived = {}
        for user, inbox in self._inboxes.items():
            try:
                packet = None
                if solved >> user & 1:
                    packet = packet_codec(self._format, level).decode(user, number, digits[user])
                    self._counts["packets" if packet else "crc_errors"] += 1
                pieces = inbox.take(number, packet)
                if packet:
                    arrived[user] = pieces
            except ValueError as error:
                self._warn("bad_packets", f"ignored a packet of user {user}: {error}")
        return arrived
