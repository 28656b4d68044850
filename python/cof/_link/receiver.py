# SPDX-License-Identifier: GPL-3.0-or-later
"""From a frame's equations to the users' bytes: solving, unpacking and reassembly."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from .. import _native
from .._core.frames import FrameFormat
from .arq import Piece, Reassembler
from .codec import Decoded, codec_of
from .exchange import Exchange
from .packets import read_packet


def payloads(demodulator: _native.Demodulator, samples: np.ndarray) -> Iterator[_native.Reception]:
    """Each burst that these samples complete. They have a row for each antenna."""
    event, at = demodulator.push(samples, 0)
    while event:
        if event == _native.Event.payload:
            yield _native.Reception(demodulator.current())
        event, at = demodulator.push(samples, at)


class Receiver:
    """Hands each wanted user's packets to its inbox. ``warn`` takes a counter and a text."""

    def __init__(
        self,
        frame: FrameFormat,
        inboxes: Mapping[int, Reassembler | Exchange],
        counts: Counter[str],
        warn: Callable[[str, str], None],
    ) -> None:
        self._codec = codec_of(frame)
        self.parity_used: dict[int, float | None] = {}
        """For the last frame: the share of each user's parity that was used up, or 2 if all."""
        self._inboxes, self._counts, self._warn = inboxes, counts, warn

    def solve(self, equations: Sequence[_native.EquationFrame]) -> dict[int, Decoded]:
        found = self._codec.decode(equations, sum(1 << user for user in self._inboxes))
        self.parity_used = {user: decoded.parity_used for user, decoded in found.items()}
        if not found:
            self._counts["unsolvable"] += 1
        return found

    def deliver(self, number: int, found: Mapping[int, Decoded]) -> dict[int, list[Piece]]:
        """What is now in order, for each user whose packet got through."""
        arrived, version = {}, self._codec.packet_version
        for user, inbox in self._inboxes.items():
            try:
                packet = None
                if user in found:
                    packet = read_packet(version, user, number, found[user].data or b"")
                    self._counts["packets" if packet else "crc_errors"] += 1
                pieces = inbox.take(number, packet)
                if packet:
                    arrived[user] = pieces
            except ValueError as error:
                self._warn("bad_packets", f"ignored a packet of user {user}: {error}")
        return arrived
