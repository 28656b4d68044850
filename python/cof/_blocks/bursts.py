# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of the blocks that hand timed bursts to a stock UHD sink."""

import math
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from .. import _checks
from .._nodes.link import BURST_GAP_SECONDS
from .._nodes.node import MAX_PEAK
from .._radio.boards import board_of, report_channel
from .._radio.clock import AMPLIFIER_SECONDS, split_time
from .._radio.lead import Lead
from .._radio.usrp import LENGTH_TAG, mixer_offsets, spare_sinks
from .base import Buffers, PythonBlock
from .messages import field, optional_field
from .wiring import Wiring

LEAD = "auto"
TX_TIME, LENGTH, _REPORTS = map(pmt.intern, ("tx_time", LENGTH_TAG, "async_msgs"))
_TROUBLES = {
    "time_error": ("late_bursts", "a burst reached the radio after its time; raise the lead"),
    "underflow": ("underflows", "the radio ran dry inside a burst; lower the sample rate"),
    "seq_error": ("sequence_errors", "packets to the radio were lost"),
}
_NAME_THE_TAG = f"the USRP Sink's TSB Tag Name must be {LENGTH_TAG}"
_BURSTS_UNTIL_A_REPORT = 100
BURST_COUNTERS = (
    "bursts",
    "bursts_sent",
    *(name for name, _ in _TROUBLES.values()),
    "bad_messages",
)


class BurstSource(PythonBlock):
    """Tags bursts, and counts what the sink's ``async_msgs`` say of them."""

    def __init__(
        self,
        name: str,
        inputs: Sequence[Any],
        channels: int,
        samples: int,
        sample_rate: float,
        amplitude: float,
        lead: float | str,
        radio: Any,
    ) -> None:
        self._rate = _checks.number("sample_rate", sample_rate, 1e3, 1e9)
        self._timing = Lead(lead)
        self._find_radio = radio if callable(radio) else lambda: radio
        self._mixers: list[float] = []
        self._first_start: int | None = None
        self._reporters: list[Any] = []
        self._warm_up = self._last_end = 0
        self._report_channel, self._has_reports = 0, False
        self._last_late, self._burst_samples = -math.inf, samples
        super().__init__(name, inputs, [np.complex64] * channels)
        self.set_amplitude(amplitude)
        # A burst that is split over several sends can underflow in the middle.
        for port in range(channels):
            self.set_min_output_buffer(port, 4 * samples)
        self._bursts: deque[tuple[int | None, np.ndarray]] = deque()
        self._listen("async_msgs", self._take_event)

    @property
    def _lead(self) -> float:
        return self._timing.seconds * self._rate

    def lead(self) -> float:
        """The lead in use, in seconds."""
        return self._timing.seconds

    def _meet_radio(self, channels: int, duty: float) -> Any:
        """The sink, if it is known. While its buffer is full, GNU Radio would not call us."""
        self._has_reports = bool(Wiring(self.gateway).senders("async_msgs"))
        if (sink := self._find_radio()) is not None:
            board = board_of(sink)
            room = board.buffer / (channels if board.paired else 1) - self._burst_samples / 2
            if self._timing.limit(room / (1 if board.name == "virtual" else duty) / self._rate):
                self._log.warn(
                    f"the {board.name} buffers a lead of {self.lead():.3f} s, so using that"
                )
            self._mixers, self._report_channel = mixer_offsets.get(sink, []), report_channel(sink)
            self._warm_up = 0 if board.name == "virtual" else round(AMPLIFIER_SECONDS * self._rate)
            self._reporters = [spare] if (spare := spare_sinks.get(sink.symbol_name())) else []
            if not self._has_reports:
                self._reporters.append(sink)
            for block in self._reporters:
                block.message_port_sub(_REPORTS, pmt.cons(pmt.intern(self.alias()), _REPORTS))
            self._has_reports = True
        return sink

    def set_amplitude(self, amplitude: float) -> None:
        """The rms of a burst, as a share of full scale. Peaks never pass 0.7."""
        self._amplitude = _checks.number("amplitude", amplitude, 0, MAX_PEAK)

    def _close(self) -> None:
        # The sink reports on each burst from a thread of its own, which aborts the process
        # if this block is gone by then.
        if self._counts["bursts"]:
            time.sleep(self._lead / self._rate + 0.3)
        for block in self._reporters:
            block.message_port_unsub(_REPORTS, pmt.cons(pmt.intern(self.alias()), _REPORTS))

    def _take_event(self, message: Any) -> None:
        details = pmt.cdr(message)
        events = field(details, "event_code")
        if optional_field(details, "channel") not in (None, self._report_channel):
            return  # each channel reports the same burst
        for name in (str(pmt.nth(k, events)) for k in range(pmt.length(events))):
            if name == "burst_ack":
                self._counts["bursts_sent"] += 1
            if name == "time_error" and not self._is_another_burst(details):
                continue
            if name.startswith("underflow") and not self._counts["bursts_sent"]:
                self._warn(
                    "underflows", f"the radio ran dry before any burst had ended; {_NAME_THE_TAG}"
                )
            elif trouble := _TROUBLES.get(name.partition("_in_")[0]):
                self._warn(*trouble)

    def _is_another_burst(self, details: Any) -> bool:
        """A late burst is reported for each of its packets, all within a moment."""
        when = optional_field(details, "time_spec")
        now = sum(when) if when else time.monotonic()
        if abs(now - self._last_late) < self._burst_samples / self._rate / 4:
            return False
        self._last_late = now
        self._timing.count_late()
        return True

    def _queue(self, start: int, burst: np.ndarray) -> None:
        """``burst`` has a row for each channel, and starts at sample ``start`` of device time."""
        room = start - self._last_end - math.ceil(BURST_GAP_SECONDS * self._rate)
        self._last_end = start + burst.shape[1]
        if (silence := min(self._warm_up, room)) > 0:
            start, burst = start - silence, np.pad(burst, [(0, 0), (silence, 0)])
        if self._first_start is None:
            self._first_start = start
        # The radio's mixer starts each burst at phase 0, so give it the phase that it has missed.
        if any(self._mixers):
            cycles = np.multiply(self._mixers, (start - self._first_start) / self._rate) % 1
            burst = burst * np.exp(2j * np.pi * cycles[: len(burst), None]).astype(np.complex64)
        self._bursts.append((start, burst))
        self._counts["bursts"] += 1
        self._timing.count_burst()
        is_unheard = self._has_reports and not (
            self._counts["bursts_sent"] or self._counts["late_bursts"]
        )
        if self._counts["bursts"] == _BURSTS_UNTIL_A_REPORT and is_unheard:
            self._log.warn(f"the radio has confirmed no burst; {_NAME_THE_TAG}")

    def _flush(self, outputs: Buffers) -> int:
        start, burst = self._bursts.popleft()
        if start is not None:
            # The sink's thread dies of any other types than these.
            whole, fraction = split_time(start, self._rate)
            when = pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(fraction))
            for port in range(len(outputs)):
                for tag in (TX_TIME, when), (LENGTH, pmt.from_long(burst.shape[1])):
                    self.add_item_tag(port, self.nitems_written(port), *tag)
        count = min(len(outputs[0]), burst.shape[1])
        for output, row in zip(outputs, burst):
            output[:count] = row[:count]
        if count < burst.shape[1]:
            self._bursts.appendleft((None, burst[:, count:]))
        return count
