# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of the nodes that share nothing but the air, between a USRP source and sink."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np
import pmt

from .. import _checks, _native
from .._core import frames
from .._radio.clock import sample_at
from .base import WORK_DONE, Buffers
from .bursts import BURST_COUNTERS, BurstSource
from .messages import RX_RATE, RX_TIME, rx_rate
from .wiring import Wiring


class Station(BurstSource):
    """Its clock is the count of received samples, so it never asks the radio for the time."""

    _COUNTERS: ClassVar[tuple[str, ...]] = (*BURST_COUNTERS, "frames", "overflows", "skipped_slots")
    _station: _native.Station

    def __init__(
        self,
        name: str,
        frame: frames.FrameFormat,
        sample_rate: float,
        frequency: float,
        amplitude: float,
        lead: float | str,
        radio: Any,
        antennas: int,
    ) -> None:
        self._format = frames.checked_ofdm(frame)
        frequency = _checks.number("frequency", frequency, 1e6, 1e11)
        sample_rate = _checks.number("sample_rate", sample_rate, 1e3, 1e9)
        self._cycle = _native.BeaconCycle(frame._core, frequency, sample_rate)
        super().__init__(
            name,
            [np.complex64] * antennas,
            1,
            frame.samples,
            sample_rate,
            amplitude,
            lead,
            radio,
            frame._version > 1,
        )
        self._send_status = self._outlet("status")

    def _reset(self) -> None:
        self._origin: int | None = None
        self._bursts.clear()
        self._missed = 0

    def _survey(self, around: Wiring) -> None:
        self._meet_radio(1, 0.5)

    def counters(self) -> dict[str, int]:
        """Totals since construction, by name."""
        return super().counters() | {"foreign_bursts": self._station.foreign_bursts}

    def status(self) -> dict[str, Any]:
        raise NotImplementedError

    def _take(self, equation: _native.EquationFrame) -> None:
        raise NotImplementedError

    def _plan(self) -> None:
        """Queue the bursts that are due."""
        raise NotImplementedError

    def _send(self, start: int, burst: np.ndarray) -> None:
        self._queue(start + (self._origin or 0), burst[None])

    def _stamp(self, value: Any) -> None:
        try:
            whole, fraction = pmt.to_python(value)
            whole = _checks.whole("time", whole, 0, 1 << 33)
            now = sample_at(whole, _checks.number("time", fraction, 0, 1), self._rate)
        except (ValueError, TypeError):
            self._warn("bad_tags", "ignored an rx_time tag that is no time")
            return
        if self._origin is None:
            self._origin = now - self._station.now
        elif now - self._origin != self._station.now:
            self._warn("overflows", "the radio dropped samples; lower the sample rate")
            self._station.skip_to(now - self._origin)

    def _step(self, inputs: Buffers, outputs: Buffers) -> int:
        if self._bursts:
            return self._flush(outputs)
        count = min(map(len, inputs))
        if not count:
            return WORK_DONE if self._ended(0) else self._sleep()
        for tag in self.get_tags_in_window(0, 0, count, RX_RATE):
            self._rate = rx_rate(tag) or self._rate
        for tag in self.get_tags_in_window(0, 0, count, RX_TIME):
            if offset := tag.offset - self.nitems_read(0):
                count = min(count, offset)
            else:
                self._stamp(tag.value)
        for equation in self._station.receive(inputs, count):
            self._counts["frames"] += 1
            self._take(equation)
        self.consume_each(count)
        self._plan()
        if self._missed < self._station.missed:
            self._missed = self._station.missed
            self._miss_slot("a burst")
        if (version := self._station.other_version) and not self._counts["other_versions"]:
            fix = "give every node the same --modulus and --codebook"
            self._warn(
                "other_versions",
                (
                    f"another node sends format version {version}, and this "
                    f"one {self._format._version}; {fix}"
                ),
            )
        return self._flush(outputs) if self._bursts else 0
