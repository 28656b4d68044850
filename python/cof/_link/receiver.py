# SPDX-License-Identifier: GPL-3.0-or-later
"""From a frame's equations to the users' bytes: solving, unpacking and reassembly."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from .. import _native
from .._core.frames import FrameFormat
from .exchange import Exchange
from .packets import Packet, largest_capacity, loaded_packet, packet_codec
from .arq import Piece, Reassembler


def payloads(demodulator: _native.Demodulator, samples: np.ndarray) -> Iterator[_native.Reception]:
    """Each burst that these samples complete. They have a row for each antenna."""
    at = 0
    while True:
        event, at = demodulator.push(samples, at)
        if event == _native.Event.payload:
            yield demodulator.current()
        elif event == _native.Event.none:
            return


class Receiver:
    """Hands each wanted user's packets to its inbox. ``warn`` takes a counter and a text."""

    def __init__(
        self,
        frame: FrameFormat,
        inboxes: Mapping[int, Reassembler | Exchange],
        counts: Counter[str],
        warn: Callable[[str, str], None],
    ) -> None:
        largest_capacity(frame)
        self.parity_used: dict[int, float] = {}
        """For the last frame: the share of each user's parity that was used up, or 2 if all."""
        self._format, self._inboxes, self._counts, self._warn = frame, inboxes, counts, warn

    def take(
        self, number: int, equations: Sequence[_native.EquationFrame]
    ) -> dict[int, list[Piece]]:
        """What is now in order, for each user whose packet got through."""
        frame, readers = self._format, {}
        if frame._bit_loaded:
            found = _native.recover_frame(
                frame._core, equations, sum(1 << u for u in self._inboxes)
            )
            self.parity_used = {user: parity_used for user, (_, parity_used) in found.items()}
            readers = {u: partial(loaded_packet, u, number, data) for u, (data, _) in found.items()}
        else:
            solved, digits, level = _native.solve_frame(frame._core, equations)
            for user in (user for user in range(frame.users) if solved >> user & 1):
                readers[user] = partial(
                    packet_codec(frame, level).decode, user, number, digits[user]
                )
        self._counts["unsolvable"] += not readers
        return self.deliver(number, readers)

    def deliver(
        self, number: int, readers: Mapping[int, Callable[[], Packet | None]]
    ) -> dict[int, list[Piece]]:
        """The same, given a way to read the packet of each user that was solved for."""
        arrived = {}
        for user, inbox in self._inboxes.items():
            try:
                packet = None
                if user in readers:
                    packet = readers[user]()
                    self._counts["packets" if packet else "crc_errors"] += 1
                pieces = inbox.take(number, packet)
                if packet:
                    arrived[user] = pieces
            except ValueError as error:
                self._warn("bad_packets", f"ignored a packet of user {user}: {error}")
        return arrived
