# SPDX-License-Identifier: GPL-3.0-or-later
"""How long a cycle's slots are. Each follows its hop's rate, and none is shorter than the lead."""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from .. import _native
from .._link.codec import Codec

# An idle end may send so many bytes unannounced, and a busy one this much more than it announced.
STANDING_BYTES, _HEADROOM = 320, 1.1
# Air that would stay empty buys safety, by lower levels, for up to this many times the symbols.
_MOST_STRETCH, _WORTH_STRETCHING = 2.0, 1.1
# The share of a hop's goodput that old feedback is first taken to cost, and the cycles over which
# that is averaged.
_FIRST_AGEING, _AGEING_MEMORY = 0.2, 16


class Ageing:
    """The share of a hop's recent goodput that the errors of its forecasts have cost."""

    value, _count = _FIRST_AGEING, 1

    def add(self, share: float) -> None:
        self._count = min(self._count + 1, _AGEING_MEMORY)
        self.value += (share - self.value) / self._count


class Room(NamedTuple):
    """What the leads and the headers leave of a cycle, in samples."""

    uplink: float
    downlink: float
    """Each hop's shortest slot."""
    uplink_overhead: int
    downlink_overhead: int
    lead: float
    """The relay's, or 0 if it spans more than a slot."""
    end_lead: float


class Bounds(NamedTuple):
    """In payload symbols."""

    free_uplink: float
    free_downlink: float
    """What each hop's shortest slot holds. Less leaves air empty."""
    uplink: float
    downlink: float
    """That, or more if the headers would else cost more than older feedback does."""
    longest_uplink: float
    longest_downlink: float
    """Of one burst. More ages the feedback."""


class Hop(NamedTuple):
    """One uplink slot, or a beacon."""

    rate: float
    """The bytes that a symbol carries for each of its users."""
    load: _native.Loading
    arriving: float
    """The share of such frames that should be decoded."""
    waiting: float
    """The most bytes that one of its users has announced."""

    @classmethod
    def of(cls, choice: _native.RateChoice, codec: Codec, waiting: float = 0) -> "Hop":
        size = codec.capacity(load := choice.load)
        arriving = 1 - statistics.fmean(choice.losses.values() or [0])
        return cls(size / load.symbols if size else 0.0, load, arriving, waiting)


class Slot(NamedTuple):
    size: float
    """In bytes, for each of its users."""
    symbols: float
    is_stretched: bool = False
    """It has more symbols than that size needs."""


def stretch(needed: float, shortest: float) -> float:
    """The factor by which a payload of so many symbols is spread out in its slot."""
    factor = min(shortest / needed, _MOST_STRETCH) if needed else 1.0
    return factor if factor > _WORTH_STRETCHING else 1.0


def size_slots(
    hops: Sequence[Hop], downlink_rate: float, bounds: Bounds, excess: float = 0.0
) -> list[Slot]:
    """Gives the hops equal bytes, which the downlink then carries once for all of them.

    The hop that is done sooner, uplink or downlink, just fills its usual slot. The other takes
    as long as it needs, up to its bound. ``downlink_rate`` is in the uplink's bytes a symbol, and
    ``excess`` are those that the relay has left over from earlier cycles.
    """
    symbols_a_byte = sum(1 / hop.rate for hop in hops if hop.rate)
    if not symbols_a_byte:
        return [Slot(0, 0)] * len(hops)
    size = bounds.uplink / symbols_a_byte
    if math.isfinite(downlink_rate):
        size = max(size, bounds.downlink * downlink_rate)
        size = min(size, bounds.longest_downlink * downlink_rate - excess)

    slots = []
    for hop in hops:
        own = min(max(size, STANDING_BYTES), _HEADROOM * hop.waiting + STANDING_BYTES)
        own = min(own, bounds.longest_uplink * hop.rate) if downlink_rate else 0
        slots.append(Slot(own, own / hop.rate if own else 0))
    factor = stretch(sum(slot.symbols for slot in slots), bounds.free_uplink)
    return [Slot(slot.size, slot.symbols * factor, factor > 1) for slot in slots]
