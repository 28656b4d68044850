# SPDX-License-Identifier: GPL-3.0-or-later
"""XOR relaying: each end has a slot of its own, and the relay sends the XOR of their packets."""

from collections.abc import Sequence

from ..link import ENDS
from .base import Scheme


class XorRelaying(Scheme):
    title = "XOR relaying (3 slots)"
    receiver = "lone packets"
    shares_slot = False

    def senders(self) -> Sequence[int]:
        return ENDS
