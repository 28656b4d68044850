# SPDX-License-Identifier: GPL-3.0-or-later
"""How the payload of the relay's beacon is filled."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .. import _native
from .link import BOTH, ENDS, Link
from .records import RecordQueue, Waiting
from .slots import Ageing, Bounds, Hop, stretch

# An end that would cut the other's rate to this share is in a fade, and is left to ARQ.
_FADED_SHARE = 0.25
# In a report, a lost beacon has this code plus its number modulo the same.
LOST_BEACON = 128


def parity_code(parity_used: float | None) -> int:
    """As an end's report has it, where 0 stands for no frame under an outer code."""
    return 0 if parity_used is None else 1 + int(100 * parity_used)


def parity_of(code: int) -> float:
    return (code - 1) / 100


class Cargo(NamedTuple):
    """What the next beacon is to carry."""

    destinations: int
    records: int
    load: _native.Loading
    losses: dict[int, float]


class Downlink:
    """Sends records as bytes, bit-loaded for the ends that they are for, by those ends' reports."""

    def __init__(self, link: Link) -> None:
        self._link, self._codec = link, link.downlink_codec
        self._adapter = _native.LinkAdapter(link.downlink, None)
        self._reports = [_native.EndReport(link.frame.lanes) for _ in ENDS]
        self._paths = [_native.Reciprocity() for _ in ENDS]
        self._predict: Callable[[int], _native.PredictedCsi]
        self._has_aged = False
        self.queue = RecordQueue()
        self._sent: dict[int, list[Waiting]] = {}  # by the beacon's number in a report
        self.ageing = Ageing()
        self._hops: dict[int, Hop] = {}  # for this cycle, as far as they were needed

    def take_report(self, user: int, report: _native.EndReport) -> None:
        self._reports[user], self._has_aged = report, False
        if report.downlink:
            self._adapter.note_parity_used(ENDS[user], parity_of(report.downlink), 1)
        if report.downlink >= LOST_BEACON:
            self.queue.repeat(self._sent.get(report.downlink - LOST_BEACON, []), ENDS[user])

    def age_reports(self) -> None:
        """No end has reported for the next beacon, so it goes by the reports for the last one."""
        if not self._has_aged:
            for report in self._reports:
                report.age()
        self._has_aged = True

    def foresee(self, predict: Callable[[int], _native.PredictedCsi], reported: int) -> None:
        """Begins a cycle. ``predict`` gives the uplink so many cycles after the next beacon, and
        the ends have ``reported`` on that many."""
        self._hops.clear()
        self._predict = functools.cache(predict)
        if not self._has_aged:
            for user, report in enumerate(self._reports):
                uplink = _native.lone_forecasts(self._predict(reported), user)
                self._paths[user].compare(report.forecasts(), uplink)

    def forecasts(self, user: int, cycles: int = 0) -> _native.Forecasts:
        """Of the beacon so many cycles after the next."""
        uplink = _native.lone_forecasts(self._predict(cycles), user)
        return self._paths[user].better_of(self._reports[user].forecasts(), uplink)

    def _allocate(self, destinations: int, size: float, symbols: int) -> _native.RateChoice:
        links = {end: self.forecasts(user) for user, end in enumerate(ENDS) if end & destinations}
        return self._adapter.allocate(links, size, symbols)

    def hop(self, destinations: int) -> Hop:
        """What a whole frame would carry to all of these ends."""
        if destinations not in self._hops:
            choice = self._allocate(destinations, math.inf, self._link.most_symbols)
            self._hops[destinations] = Hop.of(choice, self._codec)
        return self._hops[destinations]

    def rate(self, destinations: int) -> float:
        return self.hop(destinations).rate

    def _reachable(self, destinations: int) -> int:
        if destinations == BOTH:
            better = max(ENDS, key=self.rate)
            if self.rate(BOTH) < _FADED_SHARE * self.rate(better):
                return better
        return destinations if self.rate(destinations) else 0

    def pilots_only(self) -> Cargo:
        load = self._link.silence()
        load.symbols = self._link.whole_symbols(0)
        return Cargo(0, 0, load, dict.fromkeys(ENDS, 0.0))

    def cargo(self, bounds: Bounds, keeps_one: bool) -> Cargo:
        """The waiting records, loaded for all their ends, and the symbols that they need.

        With ``keeps_one`` the newest is left for the next beacon, which would otherwise be empty.
        """
        queue, link = self.queue, self._link
        while queue.waiting and not self._reachable(queue.waiting[0].destinations):
            queue.drop_first()
        if not queue.waiting:
            return self.pilots_only()

        count, wanted = len(queue.waiting), 0
        if keeps_one and count > 1:
            count -= 1
        for record in list(queue.waiting)[:count]:
            wanted |= record.destinations
        destinations, size = self._reachable(wanted), queue.backlog(count)

        needed = size / self.rate(destinations)
        symbols = link.whole_symbols(
            min(needed * stretch(needed, bounds.free_downlink), bounds.longest_downlink)
        )
        choice = self._allocate(destinations, size, symbols)
        load = choice.load
        # A short burst needs a larger share of parity, and at least the smallest packet.
        while self._codec.capacity(load) < size and symbols < min(
            bounds.longest_downlink, link.most_symbols
        ):
            if load.is_silent:
                symbols = link.whole_symbols(2 * symbols)
                choice = self._allocate(destinations, size, symbols)
                load = choice.load
            else:
                load.symbols = symbols = link.whole_symbols(symbols + 1)
        if load.is_silent:
            return self.pilots_only()
        self.ageing.add(choice.ageing)
        return Cargo(destinations, count, load, choice.losses)

    def fill(self, cargo: Cargo, number: int) -> np.ndarray | None:
        """The digits of a beacon, whose load may have been shortened since."""
        self._adapter.note_planned(cargo.losses)
        data = self.queue.fill(self._codec.capacity(cargo.load), cargo.records)
        self._sent[number % LOST_BEACON] = self.queue.in_last_burst
        if not cargo.destinations:
            return None
        return self._codec.encode(_native.scramble(number, data), cargo.load)
