# SPDX-License-Identifier: GPL-3.0-or-later
"""The relay's queues, and how a beacon's payload is filled from them.

Sets of users and of ends are bit masks: 1 is the first, 2 the second, and 3 both.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from .. import _native
from .node import Link
from .records import EQUATION, Record, RecordQueue

ENDS = FIRST, SECOND = 1, 2
BOTH = FIRST | SECOND
NO_LIMIT = _native.ByteLimit(math.inf, False)
# A record that just fails to fit a burst takes a cycle longer, and is lost with either burst. So
# the uplink leaves a share of the downlink free, and these bytes for the record's headers.
_USABLE_SHARE, _RECORD_OVERHEAD = 0.975, 20
# The share of a standing backlog that each frame makes room for.
_DRAIN_SHARE = 0.5
_MOST_EQUATIONS = 4

Payload = tuple[_native.Loading, "np.ndarray | None"]


def parity_code(parity_used: float) -> int:
    """As an end's report has it, where 0 stands for no frame."""
    return 1 + int(100 * parity_used)


def parity_of(code: int) -> float:
    return (code - 1) / 100


class ConstantDownlink:
    """With a fixed modulus, each beacon forwards one equation in the code that it came in.

    The beacon of a relay that is not two-way has only pilots.
    """

    def __init__(self, link: Link) -> None:
        self._link = link
        self._waiting: deque[tuple[_native.EquationFrame, int]] = deque(maxlen=_MOST_EQUATIONS)

    def put_equation(self, equation: _native.EquationFrame, senders: int) -> None:
        self._waiting.append((equation, senders))

    def room(self, destinations: int, with_parity: bool) -> _native.ByteLimit:
        return NO_LIMIT

    def fill(self, beacon: _native.Beacon, number: int) -> Payload:
        load, beacon.senders = _native.Loading(self._link.downlink), 0
        if not self._waiting:
            return load, None
        equation, beacon.senders = self._waiting.popleft()
        beacon.equation = equation.frame
        return load, self._link.cycle.digits_of(equation)


class AdaptiveDownlink:
    """Sends records as bytes, bit-loaded for the ends that they are for, by those ends' reports."""

    def __init__(self, link: Link) -> None:
        self._link, self._format = link, link.downlink
        self._adapter = _native.LinkAdapter(self._format, None)
        self._forecasts = dict.fromkeys(ENDS, _native.EndReport(link.frame.lanes).forecasts())
        self._queues = {destinations: RecordQueue() for destinations in (*ENDS, BOTH)}
        self._capacities: dict[int, int] = {}  # of this cycle's beacon, as far as they were needed

    def take_report(self, end: int, report: _native.EndReport) -> None:
        self._forecasts[end] = report.forecasts()
        self._capacities.clear()
        if report.downlink:
            self._adapter.note_parity_used(end, parity_of(report.downlink), 1)

    def put(self, destinations: int, record: Record) -> None:
        self._queues[destinations].put(record)

    def put_equation(self, equation: _native.EquationFrame, senders: int) -> None:
        """It goes as it is, errors and all, for the ends' outer code to correct."""
        body = _native.pack_equation(self._link.uplink, equation)
        self.put(BOTH, Record(EQUATION, equation.frame, body))

    def _allocate(self, destinations: int, size: float) -> tuple[_native.Loading, bool]:
        forecasts = {end: self._forecasts[end] for end in ENDS if end & destinations}
        return self._adapter.allocate(forecasts, _native.ByteLimit(size, False))

    def _capacity(self, destinations: int) -> int:
        if destinations not in self._capacities:
            load, _ = self._allocate(destinations, math.inf)
            self._capacities[destinations] = load.capacity(self._format)
        return self._capacities[destinations]

    def room(self, destinations: int, with_parity: bool) -> _native.ByteLimit:
        """What an uplink frame for these ends may carry. An equation is forwarded
        ``with_parity``."""
        capacity = self._capacity(destinations)
        excess = max(self._queues[destinations].backlog - capacity, 0)
        size = _USABLE_SHARE * capacity - _RECORD_OVERHEAD - _DRAIN_SHARE * excess
        if with_parity:
            size -= self._link.frame.lanes * self._link.frame.segments / 8  # a flag for each block
        return _native.ByteLimit(size, with_parity)

    def fill(self, beacon: _native.Beacon, number: int) -> Payload:
        # What is for both ends goes first, and then what is for the end that was not served last.
        order = (BOTH, SECOND, FIRST) if beacon.destinations == FIRST else (BOTH, FIRST, SECOND)
        ready = (ends for ends in order if self._queues[ends].backlog and self._capacity(ends))
        beacon.destinations = next(ready, 0)
        load, is_full, digits = _native.Loading(self._format), False, None
        if beacon.destinations:
            queue = self._queues[beacon.destinations]
            load, is_full = self._allocate(beacon.destinations, queue.backlog)
            data = _native.scramble(number, queue.fill(load.capacity(self._format)))
            digits = _native.protect(self._format, load, data)
        for end in ENDS:
            if end & (beacon.destinations or BOTH):
                self._adapter.note_planned(end, is_full)
        self._capacities.clear()
        return load, digits
