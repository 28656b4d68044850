# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of the blocks that hand timed bursts to a stock UHD sink."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from .. import _checks
from .._radio.clock import split_time
from .base import Buffers, PythonBlock
from .messages import field

AMPLITUDE = 0.17
MAX_PEAK = 0.7
LEAD = 0.1
_TX_TIME, _LENGTH, _EVENT = map(pmt.intern, ("tx_time", "burst_length", "event_code"))
_TROUBLES = {
    "time_error": ("late_bursts", "a burst reached the radio after its time; raise the lead"),
    "underflow": ("underflows", "the radio ran dry inside a burst; lower the sample rate"),
    "seq_error": ("sequence_errors", "packets to the radio were lost"),
}
BURST_COUNTERS = (
    "bursts",
    "bursts_sent",
    *(name for name, _ in _TROUBLES.values()),
    "bad_messages",
)


class BurstSource(PythonBlock):
    """Scales and tags bursts, and counts what the sink's ``async_msgs`` say of them."""

    def __init__(
        self,
        name: str,
        inputs: Sequence[Any],
        channels: int,
        samples: int,
        sample_rate: float,
        amplitude: float,
        lead: float,
    ) -> None:
        self._rate = _checks.number("sample_rate", sample_rate, 1e3, 1e9)
        self._lead = _checks.number("lead", lead, 1e-3, 2) * self._rate
        super().__init__(name, inputs, [np.complex64] * channels)
        self.set_amplitude(amplitude)
        # A burst that is split over several sends can underflow in the middle.
        for port in range(channels):
            self.set_min_output_buffer(port, 4 * samples)
        self._bursts: deque[tuple[int | None, np.ndarray]] = deque()
        self._listen("async_msgs", self._take_event)

    def set_amplitude(self, amplitude: float) -> None:
        """The rms of a burst, as a share of full scale. Peaks never pass 0.7."""
        self._amplitude = _checks.number("amplitude", amplitude, 0, MAX_PEAK)

    def _close(self) -> None:
        # The sink reports on each burst from a thread of its own, which aborts the process
        # if this block is gone by then.
        if self._counts["bursts"]:
            time.sleep(self._lead / self._rate + 0.3)

    def _take_event(self, message: Any) -> None:
        events = field(pmt.cdr(message), _EVENT)
        for name in (str(pmt.nth(k, events)) for k in range(pmt.length(events))):
            self._counts["bursts_sent"] += name == "burst_ack"
            if trouble := _TROUBLES.get(name.partition("_in_")[0]):
                self._warn(*trouble)

    def _queue(self, start: int, burst: np.ndarray) -> None:
        """``burst`` has a row for each channel, and starts at sample ``start`` of device time."""
        peak = float(np.abs(burst).max())
        if np.isfinite(peak):
            self._bursts.append(
                (start, burst * np.float32(min(self._amplitude, MAX_PEAK / (peak or 1))))
            )
            self._counts["bursts"] += 1
        else:
            self._warn("damaged_frames", "dropped a burst whose samples are not finite")

    def _flush(self, outputs: Buffers) -> int:
        start, burst = self._bursts.popleft()
        if start is not None:
            # The sink's thread dies of any other types than these.
            whole, fraction = split_time(start, self._rate)
            when = pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(fraction))
            for port in range(len(outputs)):
                self.add_item_tag(port, self.nitems_written(port), _TX_TIME, when)
                self.add_item_tag(
                    port, self.nitems_written(port), _LENGTH, pmt.from_long(burst.shape[1])
                )
        count = min(len(outputs[0]), burst.shape[1])
        for output, row in zip(outputs, burst):
            output[:count] = row[:count]
        if count < burst.shape[1]:
            self._bursts.appendleft((None, burst[:, count:]))
        return count
