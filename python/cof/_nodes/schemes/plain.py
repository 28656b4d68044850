# SPDX-License-Identifier: GPL-3.0-or-later
"""Plain relaying: the users take turns, one in each cycle, and the relay forwards each packet."""

from collections.abc import Sequence
from statistics import fmean

from ... import _native
from ..._core.frames import FrameFormat
from ..slots import Room
from .base import Cycle, Offer, Scheme

# An end with nothing to send gets one turn in so many, for its acks.
_IDLE_TURNS = 4


class PlainRelaying(Scheme):
    title = "plain relaying (4 slots)"
    receiver = "lone packets"
    shares_slot = False
    _turns = 0

    @staticmethod
    def lacks(frame: FrameFormat) -> str:
        return ""

    def senders(self) -> Sequence[int]:
        return [1 << user for user in range(self.link.frame.users)]

    def offer(
        self, senders: Sequence[int], csi: _native.PredictedCsi, room: Room, excess: float
    ) -> Offer:
        """That of the user whose turn it is, with the mean bytes and time of a round's turns."""
        offers = [Scheme.offer(self, [user], csi, room, excess) for user in senders]
        able = [offer for offer in offers if offer.slots[0].size] or offers
        busy = [offer for offer in able if max(self.state.waiting_of(offer.senders[0]))]
        turns = busy * (_IDLE_TURNS - 1) + able if 0 < len(busy) < len(able) else able
        return turns[self._turns % len(turns)]._replace(
            useful_bytes=fmean(offer.useful_bytes for offer in turns),
            samples=fmean(offer.samples for offer in turns),
        )

    def note_cycle(self, cycle: Cycle, samples: int) -> None:
        self._turns += 1
