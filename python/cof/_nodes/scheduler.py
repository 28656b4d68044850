# SPDX-License-Identifier: GPL-3.0-or-later
"""The relay's policy: which scheme each cycle takes, who sends in it, and what is forwarded."""

from __future__ import annotations

from dataclasses import dataclass

from .. import _checks, _native
from .._core.frames import FrameFormat
from .._core.own_functions import OwnLoader, OwnPrecoder, OwnPredictor
from .._link.codec import recover_one
from .._link.ordering import FRAME_NUMBERS
from .downlink import BOTH, ENDS, SECOND, AdaptiveDownlink, ConstantDownlink, parity_of
from .node import Link
from .records import PACKETS, Record, xor_packets

SCHEMES = ("auto", "cof", "xor", "plain")
# The schemes are compared over so many cycles, and the other must promise this much more.
_CHOICE_MEMORY, _WORTH_SWITCHING = 16, 1.04
_MOST_CYCLES_AHEAD = 255  # that a beacon's field holds


def checked_scheme(scheme: str, frame: FrameFormat) -> str:
    scheme = _checks.choice("scheme", scheme, SCHEMES)
    if scheme == "xor" and not (frame._bit_loaded and frame.two_way):
        raise ValueError("xor needs a two-way frame with the modulus auto, at every node")
    return "plain" if frame.access == "tdma" and scheme != "xor" else scheme


@dataclass
class Policy:
    """The switches may change while the link runs."""

    scheme: str = "auto"
    precoding: bool = True
    gain_feedback: bool = True
    predicts: bool = True
    predictor: OwnPredictor | None = None
    precoder: OwnPrecoder | None = None
    loader: OwnLoader | None = None


class FallBack:
    """Whether TDMA promises more bytes a cycle than multiple access does, with hysteresis."""

    def __init__(self) -> None:
        self.is_on = False
        self._multiple_access = self._tdma = 0.0

    def update(self, multiple_access: float, tdma: float) -> bool:
        self._multiple_access += (multiple_access - self._multiple_access) / _CHOICE_MEMORY
        self._tdma += (tdma - self._tdma) / _CHOICE_MEMORY
        if self.is_on:
            self.is_on = self._multiple_access < _WORTH_SWITCHING * self._tdma
        else:
            self.is_on = self._tdma > _WORTH_SWITCHING * self._multiple_access
        return self.is_on


class Scheduler:
    """Plans a frame in three steps: predict the channel, select the precoder, adapt the link.

    It asks for no more than the downlink can take on.
    """

    def __init__(self, link: Link, policy: Policy) -> None:
        self._link, self._policy, self._uplink = link, policy, link.uplink
        self.everyone = (1 << link.frame.users) - 1
        # Each slot is sounded by itself, and so has a predictor of its own.
        slots = ENDS if policy.scheme == "xor" else (self.everyone,)
        self.beacon = _native.Beacon(self._uplink)
        self.beacon.slots = len(slots)
        self.cycle_length = link.cycle.length(len(slots))
        self._predictors = [
            _native.ChannelPredictor(self._uplink, self.cycle_length, policy.predictor, users)
            for users in slots
        ]
        self._selector = _native.PrecoderSelector(self._uplink)
        self.adapter = _native.LinkAdapter(self._uplink, policy.loader)
        is_adaptive = link.frame._bit_loaded and link.frame.two_way
        self.downlink: AdaptiveDownlink | ConstantDownlink
        self.downlink = AdaptiveDownlink(link) if is_adaptive else ConstantDownlink(link)
        self._fall_back = FallBack()
        self._cycles_ahead = dict.fromkeys(ENDS, 0)  # by which each end needs its plan
        self._packets = [b"", b""]
        self._packets_frame = 0

    @property
    def scheme_in_use(self) -> str:
        if self.beacon.multiple_access:
            return "cof"
        return "xor" if self.beacon.slots > 1 else "plain"

    def slot_of(self, reception: _native.Reception) -> int:
        heard = [arrival.heard for arrival in reception.arrivals]
        return 1 if self.beacon.slots > 1 and heard == [False, True] else 0

    def observe(self, reception: _native.Reception) -> None:
        """Takes a burst's sounding, and the ends' reports from its control field."""
        self._predictors[self.slot_of(reception)].observe(reception)
        if not isinstance(self.downlink, AdaptiveDownlink):
            return
        for end, arrival in zip(ENDS, reception.arrivals):
            if report := _native.EndReport.parse(arrival.control, self._link.frame.lanes):
                self._cycles_ahead[end] = report.ahead
                self.downlink.take_report(end, report)
                if report.uplink:
                    self.adapter.note_parity_used(BOTH, parity_of(report.uplink), len(ENDS))

    def forward(self, equation: _native.EquationFrame, senders: int) -> None:
        """Queues what a two-way relay has decoded. Under an outer code, it corrects one user's."""
        if senders == BOTH or not isinstance(self.downlink, AdaptiveDownlink):
            self.downlink.put_equation(equation, senders)
            return
        user = ENDS.index(senders)
        data, parity_used = recover_one(self._uplink, equation, user)
        # An end that missed its plan leaves the other with levels that were not meant for that.
        if not self.beacon.multiple_access:
            self.adapter.note_parity_used(senders, parity_used, 1)
        if equation.frame != self._packets_frame:
            self._queue_packets(self.downlink)
        self._packets_frame = equation.frame
        self._packets[user] = data or b""
        if self.beacon.slots == 1 or senders == SECOND:
            self._queue_packets(self.downlink)

    def _queue_packets(self, downlink: AdaptiveDownlink) -> None:
        if destinations := sum(BOTH ^ end for end, data in zip(ENDS, self._packets) if data):
            record = Record(PACKETS, self._packets_frame, xor_packets(*self._packets))
            downlink.put(destinations if self.scheme_in_use == "plain" else BOTH, record)
        self._packets = [b"", b""]

    def plan(self, number: int, lead: float) -> None:
        """Completes the beacon of a cycle, whose ranging is filled in. ``lead`` is in samples."""
        beacon, cycle = self.beacon, self._link.cycle
        ahead = cycle.cycles_lost(self._link.downlink, lead, beacon.slots)
        if isinstance(self.downlink, AdaptiveDownlink):
            ahead = max(self._cycles_ahead.values())
        beacon.ahead = min(ahead, _MOST_CYCLES_AHEAD)
        report_ahead = 1 + cycle.cycles_lost(self._uplink, lead, beacon.slots)
        beacon.report_ahead = min(report_ahead, _MOST_CYCLES_AHEAD)
        beacon.predicts = self._policy.predicts

        frame = (number + beacon.ahead) % FRAME_NUMBERS
        for predictor in self._predictors:
            predictor.set_prediction(self._policy.predicts)
        channels = [predictor.predict(frame) for predictor in self._predictors]
        if self._policy.scheme == "xor":
            self._plan_xor(channels)
        else:
            self._plan_one_slot(channels[0], 1 << frame % self._link.frame.users)

    def _plan_xor(self, channels: list[_native.PredictedCsi]) -> None:
        limit = self.downlink.room(BOTH, False)
        first, second = (self._plan_for(end, csi, limit) for end, csi in zip(ENDS, channels))
        first.active = BOTH
        self.beacon.plan = first
        self.beacon.second = second.load(self._uplink)

    def _plan_one_slot(self, csi: _native.PredictedCsi, tdma_sender: int) -> None:
        """Until every end is ranged, their bursts would overlap at random, so they use TDMA."""
        beacon, scheme, room = self.beacon, self._policy.scheme, self.downlink.room
        beacon.multiple_access = beacon.ranged and scheme != "plain"
        may_fall_back = scheme == "auto" and isinstance(self.downlink, AdaptiveDownlink)
        if may_fall_back or not beacon.multiple_access:
            tdma = self._plan_for(tdma_sender, csi, room(BOTH & ~tdma_sender, False))
        if beacon.multiple_access:
            shared = self._plan_for(self.everyone, csi, room(BOTH, True))
            if may_fall_back and self._fall_back.update(2 * self._size(shared), self._size(tdma)):
                beacon.multiple_access = False
        beacon.plan = shared if beacon.multiple_access else tdma

    def _size(self, plan: _native.FramePlan) -> int:
        return plan.load(self._uplink).capacity(self._uplink)

    def _plan_for(
        self, senders: int, csi: _native.PredictedCsi, limit: _native.ByteLimit
    ) -> _native.FramePlan:
        policy, weights = self._policy, []
        precoding = policy.precoding and senders == self.everyone
        if precoding and policy.precoder:
            weights = csi.own_weights(self._uplink, policy.precoder)
        age = self.beacon.ahead + self.beacon.report_ahead
        request = _native.PrecoderRequest(
            precoding, policy.gain_feedback, senders, age, weights, True
        )
        plan = self._selector.select(csi, request)
        self.adapter.complete(plan, limit)
        return plan
