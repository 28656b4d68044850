# SPDX-License-Identifier: GPL-3.0-or-later
"""How the payload of the relay's beacon is filled."""

import math
import statistics
from typing import NamedTuple

import numpy as np

from .. import _native
from .link import BOTH, ENDS, Link
from .records import RecordQueue, Waiting
from .slots import Bounds, stretch

# An end that would cut the other's rate to this share is in a fade, and is left to ARQ.
_FADED_SHARE = 0.25
# In a report, a lost beacon has this code plus its number modulo the same.
LOST_BEACON = 128
_RISK_MEMORY = 16  # beacons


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
        self.forecasts = dict.fromkeys(ENDS, _native.EndReport(link.frame.lanes).forecasts())
        self._reports: dict[int, _native.EndReport] = {}  # that have not been aged
        self.queue = RecordQueue()
        self._sent: dict[int, list[Waiting]] = {}  # by the beacon's number in a report
        self.risk = 0.0
        """That recent beacons were loaded for. It grows with the speed of the fading."""
        self.arriving: dict[int, float] = {}
        """The share of frames that should reach these ends, at their last :meth:`rate`."""
        self._rates: dict[int, float] = {}  # for this cycle, as far as they were needed

    def take_report(self, end: int, report: _native.EndReport) -> None:
        self.forecasts[end], self._reports[end] = report.forecasts(), report
        self._rates.clear()
        if report.downlink:
            self._adapter.note_parity_used(end, parity_of(report.downlink), 1)
        if report.downlink >= LOST_BEACON:
            self.queue.repeat(self._sent.get(report.downlink - LOST_BEACON, []), end)

    def age_reports(self) -> None:
        """No end has reported for the next beacon, so it goes by the reports for the last one."""
        for end, report in self._reports.items():
            report.age()
            self.forecasts[end] = report.forecasts()
        self._reports.clear()
        self._rates.clear()

    def _allocate(
        self, destinations: int, size: float, symbols: int
    ) -> tuple[_native.Loading, dict[int, float]]:
        forecasts = {end: self.forecasts[end] for end in ENDS if end & destinations}
        return self._adapter.allocate(forecasts, size, symbols)

    def rate(self, destinations: int) -> float:
        """The bytes that a symbol carries to all of these ends."""
        if destinations not in self._rates:
            load, losses = self._allocate(destinations, math.inf, self._link.most_symbols)
            self.arriving[destinations] = 1 - statistics.fmean(losses.values())
            self._rates[destinations] = self._codec.capacity(load) / load.symbols
        return self._rates[destinations]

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
            min(needed * stretch(needed, bounds.downlink), bounds.longest_downlink)
        )
        load, losses = self._allocate(destinations, size, symbols)
        # A short burst needs a larger share of parity, and at least the smallest packet.
        while self._codec.capacity(load) < size and symbols < min(
            bounds.longest_downlink, link.most_symbols
        ):
            if load.is_silent:
                symbols = link.whole_symbols(2 * symbols)
                load, losses = self._allocate(destinations, size, symbols)
            else:
                load.symbols = symbols = link.whole_symbols(symbols + 1)
        return self.pilots_only() if load.is_silent else Cargo(destinations, count, load, losses)

    def fill(self, cargo: Cargo, number: int) -> np.ndarray | None:
        """The digits of a beacon, whose load may have been shortened since."""
        self._adapter.note_planned(cargo.losses)
        self.risk += (max(cargo.losses.values()) - self.risk) / _RISK_MEMORY
        self._rates.clear()
        data = self.queue.fill(self._codec.capacity(cargo.load), cargo.records)
        self._sent[number % LOST_BEACON] = self.queue.in_last_burst
        if not cargo.destinations:
            return None
        return self._codec.encode(_native.scramble(number, data), cargo.load)
