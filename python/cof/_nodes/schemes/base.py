# SPDX-License-Identifier: GPL-3.0-or-later
"""What a relaying scheme is: it makes an offer, plans its slots, forwards, and hears the result."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ... import _native
from ..._core.frames import FrameFormat
from ..link import BOTH, ENDS, FIRST, SECOND
from ..slots import Bounds, Hop, Room, Slot, size_slots
from .state import RelayState

# A cycle that lasts T loses the share H / T to its headers of the length H. The share L that it
# loses to old feedback grows about as T to this power p. Their sum is least where H / T = p L.
_AGEING_POWER = 1.5
# The last sounding says nothing of how it ages, so without a predictor L is taken as this.
_UNPREDICTED_AGEING = 0.25
# A burst is at most so many times as long as its hop's shortest slot.
_LONGEST_UPLINK, _LONGEST_DOWNLINK = 1.3, 3
# Of a record's header, an equation's flags and its changes of coefficients.
_RECORD_SHARE = 1.02


class Offer(NamedTuple):
    """What a scheme would make of the next cycle."""

    scheme: Scheme
    senders: Sequence[int]
    """Of each uplink payload."""
    slots: Sequence[Slot]
    downlink_symbols: float
    useful_bytes: float
    samples: float

    @property
    def promise(self) -> float:
        return self.useful_bytes / self.samples


@dataclass
class Cycle:
    """A beacon, and then the ends' slot or slots. Times are in the relay's samples."""

    frame: int
    start: int
    uplink: int
    end: int
    scheme: Scheme
    second: int = 0
    """The start of the second user's own slot, if it has one."""
    senders: int = 0
    """The users that were asked for a payload."""
    sounded: int | None = None
    """The start of the slot whose sounding the plan was made from."""
    heard: int = 0
    """The users whose headers have come."""


class Scheme:
    """By default all users send at once without precoding, and only a lone payload is forwarded.

    A subclass sets the attributes, and overrides the steps in which it differs.
    """

    title = ""
    """For the help, and for the demonstration, which also shows the ``note``."""
    note = ""
    receiver = ""
    """Schemes that name the same one share their loadings and their outer loop."""
    shares_slot = True
    """The users' payloads overlap. Otherwise each has a slot of its own."""
    precodes = False
    """It asks for weights, so a user's own precoder acts."""
    ends_correct = False
    """The outer code is decoded at the ends, so it is their reports that tell of the errors."""
    copy_delay = 0
    """If a beacon copies the slot: the cycles from the beacon that plans it to that one."""

    def __init__(self, name: str, state: RelayState) -> None:
        self.name, self.state, self.link = name, state, state.link
        self.loop = state.loops[self.receiver or name]

    @staticmethod
    def lacks(frame: FrameFormat) -> str:
        """What the scheme needs and the frame does not have, if anything."""
        if frame.two_way and frame.adaptive:
            return ""
        return "a two-way frame with the modulus auto at every node"

    def aligns(self) -> bool:
        """Whether its users must arrive in a given ratio, and so are precoded."""
        return False

    def senders(self) -> Sequence[int]:
        """The users of each payload that has a loading of its own."""
        return [self.link.everyone]

    # The offer

    def ageing(self) -> float:
        """The share of its goodput that old feedback has lately cost."""
        return (self.loop.ageing.value + self.state.downlink.ageing.value) / 2

    def fewest_symbols(self, room: Room) -> float:
        """Of each of a cycle's two hops."""
        unforeseen = 1 - self.loop.delivery if self.state.policy.predicts else _UNPREDICTED_AGEING
        ageing = max(self.ageing(), self.state.hurried_by, unforeseen)
        headers = (room.uplink_overhead + room.downlink_overhead) / self.link.symbol
        return headers / 2 / (_AGEING_POWER * ageing + 1e-9)

    def bounds(self, room: Room) -> Bounds:
        link, most = self.link, self.link.most_symbols
        if self.state.has_whole_frames:
            return Bounds(most, 0, most, 0, most, most)
        fewest = self.fewest_symbols(room)
        users = link.frame.users if self.shares_slot else 1
        free = (
            link.symbols_within(room.uplink - room.uplink_overhead, users),
            link.symbols_within(room.downlink - room.downlink_overhead, 1),
        )
        uplink, downlink = (max(symbols, fewest) for symbols in free)
        sizes = *free, uplink, downlink, _LONGEST_UPLINK * uplink, _LONGEST_DOWNLINK * downlink
        return Bounds(*(min(size, most) for size in sizes))

    def cycle_samples(
        self, room: Room, uplinks: Iterable[tuple[int, float]], downlink_symbols: float
    ) -> float:
        """``uplinks`` has the senders and the payload symbols of each uplink slot."""
        link = self.link
        uplink = sum(
            link.uplink_samples(link.whole_symbols(symbols), 0, senders != link.everyone)
            for senders, symbols in uplinks
            if symbols
        )
        uplink += room.uplink_overhead - link.uplink_samples(0, 0)
        downlink = link.beacon_samples(link.whole_symbols(downlink_symbols), 0)
        downlink += room.downlink_overhead - link.beacon_samples(0, 0)
        downlink += uplink + link.guard if self.copy_delay else 0
        return max(uplink, room.uplink) + max(downlink, room.downlink)

    def hop(self, senders: int, csi: _native.PredictedCsi, room: Room) -> Hop:
        """What these users would carry in a slot of the usual length."""
        hops, key = self.state.hops, (self.receiver or self.name, senders)
        if key not in hops:
            _, choice = self.plan(senders, csi, self.link.whole_symbols(self.bounds(room).uplink))
            hops[key] = Hop.of(choice, self.link.codec, max(self.state.waiting_of(senders)))
            if hops[key].rate:
                self.loop.ageing.add(choice.ageing)
        return hops[key]

    def useful_bytes(
        self, senders: Sequence[int], hops: Sequence[Hop], slots: Sequence[Slot]
    ) -> float:
        return sum(
            min(slot.size, waiting + 1) * hop.arriving
            for users, hop, slot in zip(senders, hops, slots)
            for waiting in self.state.waiting_of(users)
        )

    def forwarded_share(self, load: _native.Loading) -> float:
        """The share of the forwarded bytes that is data."""
        return 1.0

    def offer(
        self, senders: Sequence[int], csi: _native.PredictedCsi, room: Room, excess: float
    ) -> Offer:
        """``excess`` are the bytes that the relay has left over from earlier cycles."""
        link, rate = self.link, math.inf
        hops = [self.hop(users, csi, room) for users in senders]
        if link.frame.two_way:
            active = sum(users for users, hop in zip(senders, hops) if hop.rate)
            listeners = {FIRST: SECOND, SECOND: FIRST}.get(active, BOTH)
            downlink = self.state.downlink.hop(listeners)
            rate = downlink.rate * downlink.arriving / _RECORD_SHARE  # what is lost goes again
        if hops[0].rate:
            rate *= self.forwarded_share(hops[0].load)
        slots = size_slots(hops, rate, self.bounds(room), excess)
        if self.state.has_whole_frames:
            slots = [self._whole_frame(slot, hop, excess) for slot, hop in zip(slots, hops)]
        downlink_symbols = max(slot.size for slot in slots) / rate if rate else 0
        uplinks = zip(senders, (slot.symbols for slot in slots))
        samples = self.cycle_samples(room, uplinks, downlink_symbols)
        useful = self.useful_bytes(senders, hops, slots)
        return Offer(self, senders, slots, downlink_symbols, useful, samples)

    def _whole_frame(self, slot: Slot, hop: Hop, excess: float) -> Slot:
        """A fixed modulus fills its frame, so it waits while the downlink is behind."""
        capacity = self.link.codec.capacity(hop.load)
        if excess > capacity / 2 and not self.state.policy.whole_frames:
            return Slot(0, 0)
        return Slot(slot.size, self.link.most_symbols, slot.size < capacity)

    def copied_samples(self, offer: Offer, control_bytes: int) -> int:
        """Of the uplink's own, that a later beacon will repeat in place of a payload."""
        return 0

    # The plan

    def select(self, senders: int, csi: _native.PredictedCsi, age: int) -> _native.FramePlan:
        """The precoder and the equations, for a sounding that will be ``age`` cycles old."""
        policy, weights = self.state.policy, []
        precoding = self.aligns() and policy.precoding and senders == self.link.everyone
        if precoding and policy.precoder and csi.active == senders:
            weights = csi.own_weights(self.link.uplink, policy.precoder)
        request = _native.PrecoderRequest(
            precoding, policy.gain_feedback, senders, age, weights, True
        )
        return self.state.selector.select(csi, request)

    def forecasts(self, plan: _native.FramePlan, csi: _native.PredictedCsi) -> _native.Forecasts:
        """Each subcarrier's SINR at whoever decodes the plan's payload."""
        return plan.forecasts

    def plan(
        self,
        senders: int,
        csi: _native.PredictedCsi,
        symbols: int,
        size: float = math.inf,
        age: int = 0,
    ) -> tuple[_native.FramePlan, _native.RateChoice]:
        """One payload's plan, of at most ``size`` bytes, and its link's risk of losing it."""
        plan = self.select(senders, csi, age)
        choice = _native.RateChoice(self.link.silence(), {senders: 0.0})
        if plan.active:
            forecasts = {plan.active: self.forecasts(plan, csi)}
            choice = self.loop.adapter.allocate(forecasts, size, symbols)
        plan.set_load(choice.load)
        return plan, choice

    def note_cycle(self, cycle: Cycle, samples: int) -> None:
        """A cycle has been given to this scheme, and its uplink takes so many ``samples``."""

    # What arrives

    def forward(
        self, cycle: Cycle, reception: _native.Reception, equation: _native.EquationFrame
    ) -> None:
        """Takes each burst of a two-way link, with the relay's best equation of it."""
        senders = reception.senders
        if senders == BOTH:
            self.forward_both(cycle, reception, equation)
        else:
            user = ENDS.index(senders)
            data, parity_used = self.link.codec.decode_alone(equation, user)
            self.state.hold_packet(cycle.frame, user, data)
            # An end that missed its plan leaves the other with levels that were not meant for that.
            if cycle.second or cycle.senders == senders:
                self.loop.note_parity_used(senders, parity_used)
        if not cycle.second or senders == SECOND:
            self.state.send_packets()

    def forward_both(
        self, cycle: Cycle, reception: _native.Reception, equation: _native.EquationFrame
    ) -> None:
        """Takes a burst in which both payloads overlap."""

    def note_report(self, user: int, parity_used: float) -> None:
        """With ``ends_correct``: the share of the parity that this end needed."""
        self.loop.note_parity_used(BOTH, parity_used, len(ENDS))
