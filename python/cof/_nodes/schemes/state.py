# SPDX-License-Identifier: GPL-3.0-or-later
"""What the schemes of one relay share."""

import math
from collections import defaultdict

from ... import _native
from ..amplifier import Amplifier
from ..downlink import Downlink
from ..link import ENDS, Link
from ..policy import Policy
from ..records import PACKETS, Record, xor_packets
from ..slots import Ageing, Hop

# A scheme's promise counts as much as so many frames. What it has delivered is forgotten in so
# many cycles, so that one which failed is tried again.
_TRUSTED_FRAMES, _MEMORY = 12, 150


class OuterLoop:
    """Outer-loop link adaptation for one kind of receiver. A link is named by its senders."""

    def __init__(self, link: Link, policy: Policy) -> None:
        self.adapter = _native.LinkAdapter(link.uplink, policy.loader)
        self._arrived = self._expected = 0.0
        self.ageing = Ageing()
        self._losses: dict[int, float] = {}
        self._links = {link.everyone, *(1 << user for user in range(link.frame.users))}

    @property
    def delivery(self) -> float:
        """The frames that have arrived, as a share of those that were expected to."""
        return (self._arrived + _TRUSTED_FRAMES) / (self._expected + _TRUSTED_FRAMES)

    def note_parity_used(self, senders: int, parity_used: float | None, reports: int = 1) -> None:
        """Takes one of so many ``reports`` on a frame. None is a frame without an outer code."""
        if parity_used is not None:
            self.adapter.note_parity_used(senders, parity_used, reports)
            self._arrived += (parity_used <= 1) / reports
            self._expected += (1 - self._losses.get(senders, 0)) / reports

    def note_cycle(self, losses: dict[int, float] | None) -> None:
        """Takes each link's risk of losing its frame, or None if the cycle is another loop's."""
        if losses is None:
            for senders in self._links:
                self.adapter.note_unused(senders)
        else:
            self.adapter.note_planned(losses)
            self._losses |= losses
        self._arrived *= 1 - 1 / _MEMORY
        self._expected *= 1 - 1 / _MEMORY


class RelayState:
    def __init__(self, link: Link, policy: Policy) -> None:
        self.link, self.policy = link, policy
        self.downlink, self.amplifier = Downlink(link), Amplifier()
        self.selector = _native.PrecoderSelector(link.uplink)
        self.loops: dict[str, OuterLoop] = defaultdict(lambda: OuterLoop(link, policy))
        self.waiting = [math.inf] * link.frame.users
        """The bytes that each user has announced."""
        self.hops: dict[tuple[str, int], Hop] = {}
        """That this cycle's offers have worked out, by receiver and senders."""
        self.hurried_by: float = 0
        """The ageing of a scheme that another stands in for, whose slots are then as short."""
        self._packets, self._frame, self._listeners = [b"", b""], 0, 0

    @property
    def has_whole_frames(self) -> bool:
        frame = self.link.frame
        return self.policy.whole_frames or not (frame.two_way and frame.adaptive)

    def waiting_of(self, senders: int) -> list[float]:
        return [size for user, size in enumerate(self.waiting) if senders >> user & 1]

    def hold_packet(self, frame: int, user: int, data: bytes | None) -> None:
        """Keeps a packet, or None for a lost one, until the other end's of that frame has come."""
        if frame != self._frame:
            self.send_packets()
        self._frame, self._packets[user] = frame, data or b""
        self._listeners |= ENDS[1 - user] if data else ENDS[user]

    def send_packets(self) -> None:
        """Queues the XOR of the held packets. It also tells an end that its own is lost."""
        if self._listeners:
            record = Record(PACKETS, self._frame, xor_packets(*self._packets))
            self.downlink.queue.put(self._listeners, record)
        self._packets, self._listeners = [b"", b""], 0
