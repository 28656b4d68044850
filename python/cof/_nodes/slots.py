# SPDX-License-Identifier: GPL-3.0-or-later
"""How long a cycle's slots are. Each follows its hop's rate, and none is shorter than the lead."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .. import _native

# An idle end may send so many bytes unannounced, and a busy one this much more than it announced.
STANDING_BYTES, _HEADROOM = 320, 1.1
# Air that would stay empty buys safety, by lower levels, for up to this many times the symbols.
_MOST_STRETCH, _WORTH_STRETCHING = 2.0, 1.1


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

    uplink: float
    downlink: float
    """What each hop's shortest slot holds. Less leaves air empty."""
    longest_uplink: float
    longest_downlink: float
    """Of one burst. More ages the feedback."""


class Hop(NamedTuple):
    """One uplink slot."""

    rate: float
    """The bytes that a symbol carries for each of its users."""
    waiting: float
    """The most bytes that one of its users has announced."""
    load: _native.Loading
    arriving: float
    """The share of such frames that should be decoded."""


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

    The hop that is done sooner, uplink or downlink, just fills its shortest slot. The other takes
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
    for rate, waiting, *_ in hops:
        own = min(max(size, STANDING_BYTES), _HEADROOM * waiting + STANDING_BYTES)
        own = min(own, bounds.longest_uplink * rate) if downlink_rate else 0
        slots.append(Slot(own, own / rate if own else 0))
    factor = stretch(sum(slot.symbols for slot in slots), bounds.uplink)
    return [Slot(slot.size, slot.symbols * factor, factor > 1) for slot in slots]
