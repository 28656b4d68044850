# SPDX-License-Identifier: GPL-3.0-or-later
"""What the schemes of one relay share."""

import math
from collections import defaultdict

from ... import _native
from ..amplifier import Amplifier
from ..downlink import Downlink
from ..link import BOTH, ENDS, Link
from ..policy import Policy
from ..records import PACKETS, Record, xor_packets

# The share of a scheme's frames that arrive is a mean over so many, and is forgotten in so many
# cycles, so that a scheme which failed is tried again.
_DELIVERY_MEMORY, _FORGETTING, _USUAL_DELIVERY = 48, 60, 0.97


class OuterLoop:
    """Outer-loop link adaptation for one kind of receiver. A link is named by its senders."""

    def __init__(self, link: Link, policy: Policy) -> None:
        self.adapter = _native.LinkAdapter(link.uplink, policy.loader)
        self.delivery = _USUAL_DELIVERY
        """The share of its frames that arrive."""
        self._links = {link.everyone, *(1 << user for user in range(link.frame.users))}

    def note_parity_used(self, senders: int, parity_used: float | None, reports: int = 1) -> None:
        """Takes one of so many ``reports`` on a frame. None is a frame without an outer code."""
        if parity_used is not None:
            self.adapter.note_parity_used(senders, parity_used, reports)
            arrived = 0.0 if parity_used > 1 else 1.0
            self.delivery += (arrived - self.delivery) / _DELIVERY_MEMORY / reports

    def note_cycle(self, fullness: dict[int, bool] | None) -> None:
        """Takes whether each link's frame is full, or None if the cycle is another loop's."""
        if fullness is None:
            for senders in self._links:
                self.adapter.note_unused(senders)
        else:
            for senders, is_full in fullness.items():
                self.adapter.note_planned(senders, is_full)
        self.delivery += (_USUAL_DELIVERY - self.delivery) / _FORGETTING


class RelayState:
    def __init__(self, link: Link, policy: Policy) -> None:
        self.link, self.policy = link, policy
        self.downlink, self.amplifier = Downlink(link), Amplifier()
        self.selector = _native.PrecoderSelector(link.uplink)
        self.loops: dict[str, OuterLoop] = defaultdict(lambda: OuterLoop(link, policy))
        self.waiting = [math.inf] * link.frame.users
        """The bytes that each user has announced."""
        self.loadings: dict[tuple[str, int], _native.Loading] = {}
        """That this cycle's offers have worked out, by receiver and senders."""
        self.is_hurried = False
        """Slots are to be short whatever the scheme, so that the next sounding is fresh."""
        self._packets, self._frame = [b"", b""], 0

    @property
    def has_whole_frames(self) -> bool:
        frame = self.link.frame
        return self.policy.whole_frames or not (frame.two_way and frame.adaptive)

    def waiting_of(self, senders: int) -> list[float]:
        return [size for user, size in enumerate(self.waiting) if senders >> user & 1]

    def hold_packet(self, frame: int, user: int, data: bytes | None) -> None:
        """Keeps a decoded packet until the other end's of that frame has come."""
        if frame != self._frame:
            self.send_packets()
        self._frame, self._packets[user] = frame, data or b""

    def send_packets(self) -> None:
        """Queues the XOR of the packets that are held, of which one may have failed to come."""
        if destinations := sum(BOTH ^ end for end, data in zip(ENDS, self._packets) if data):
            record = Record(PACKETS, self._frame, xor_packets(*self._packets))
            self.downlink.queue.put(destinations, record)
        self._packets = [b"", b""]
