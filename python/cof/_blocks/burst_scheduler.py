# SPDX-License-Identifier: GPL-3.0-or-later
"""Time slots for transmitters that share a clock."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pmt

from .. import _checks
from .._core import frames
from .._link.ordering import FRAME_NUMBERS
from .._nodes.node import AMPLITUDE, to_full_scale
from .._radio import clock
from .._radio.lead import frames_of_lead
from .._radio.usrp import RATE_TOLERANCE
from .base import WORK_DONE, Buffers
from .bursts import BURST_COUNTERS, LEAD, BurstSource
from .messages import FRAME, dictionary
from .wiring import Part, register

# A USRP source that starts with us takes a moment before its first sample.
_START_SECONDS = 0.3
# How long the radio's report on the last burst may take.
_REPORT_SECONDS = 0.2


class burst_scheduler(BurstSource):
    """Sends frames through a UHD sink, one in each slot of the radio's time.

    ``lead`` seconds before a slot, a ``slot`` message asks the transmitters for its frame;
    ``auto`` is the shortest that this host holds. The first frame is asked for at once.
    A frame that comes too late is dropped, and a user that has ended is silent. The frame
    number is the slot's, so hosts on one ``reference`` agree on it.

    ``radio`` is the ``uhd.usrp_sink``, or a function that returns it. Its length tag must
    be ``burst_length``. This block puts it on the ``reference``, unless a
    :class:`radio_adapter` has. ``phase`` turns the second channel by so many degrees, as a cable
    of another length would.
    """

    _COUNTERS = (*BURST_COUNTERS, "skipped_slots", "lock_losses")

    def __init__(
        self,
        frame: frames.FrameFormat,
        radio: Any,
        channels: int = 1,
        sample_rate: float = 1e6,
        reference: str = "internal",
        amplitude: float = AMPLITUDE,
        lead: float | str = LEAD,
        phase: float = 0.0,
    ) -> None:
        samples = frames.checked_ofdm(frame).samples
        channels = _checks.whole("channels", channels, 1, frame.users)
        self._reference = _checks.choice("reference", reference, clock.REFERENCES)
        inputs = [np.complex64] * channels
        super().__init__(
            "cof_burst_scheduler", inputs, channels, samples, sample_rate, amplitude, lead, radio
        )
        register(self, Part("burst scheduler", frame))
        self._period = clock.slot_samples(samples, self._rate)
        self._frames = np.zeros((channels, samples), np.complex64)
        self._ask = self._outlet("slot")
        self.gains: Callable[[int], np.ndarray] | None = None
        """If set, it gives each channel's complex gain for a slot's number."""
        self._lost_slots = 0
        self.set_phase(phase)
        self._reset()

    def set_phase(self, phase: float) -> None:
        """Turns the second channel by so many degrees, from the next burst on."""
        self._phasor = np.exp(1j * np.radians(_checks.number("phase", phase, -360, 360)))

    def late_frames(self) -> int:
        """Those that were not on the air in their slots, since the host was late."""
        return self._lost_slots + self._counts["late_bursts"]

    def lead_frames(self) -> int:
        """From a sounded frame to the first that is made after its plan."""
        return frames_of_lead(self.lead(), self._period / self._rate)

    def _reset(self) -> None:
        self._radio: Any = None
        self._bursts.clear()
        self._slot = self._next_lock_check = 0
        self._asked = False
        self._filled = [0] * len(self._frames)
        self._numbers: list[int | None] = [None] * len(self._frames)

    def _set_up(self) -> None:
        self._radio = self._meet_radio(len(self._frames), 1)
        if abs(self._radio.get_samp_rate() / self._rate - 1) > RATE_TOLERANCE:
            raise clock.RadioError(
                f"sample_rate is {self._rate:.10g}, "
                f"but the radio runs at {self._radio.get_samp_rate():.10g}; give that"
            )
        # A radio that shares its time with no other keeps it, as its receiver may have started.
        is_shared = self._reference != "internal"
        if is_shared and not clock.is_synchronised(self._radio, self._reference):
            clock.synchronise([self._radio], self._reference)
        self._slot = (self._now() + int(_START_SECONDS * self._rate)) // self._period + 1
        # The first frame takes the longest to make, and has no feedback that could grow old.
        self._ask_for_frame()

    def _ask_for_frame(self) -> None:
        self._ask(dictionary(frame=np.uint64(self._slot % FRAME_NUMBERS), lead=self.lead_frames()))
        self._asked = True

    def _finish(self, left: float) -> int:
        """Ends once the last burst is over and reported, since the sink ends with this block.

        ``left`` is the seconds until the slot after that burst.
        """
        reported = self._counts["bursts_sent"] + self._counts["late_bursts"]
        if reported < self._counts["bursts"]:
            left += _REPORT_SECONDS
        return self._sleep(left) if left > 0 else WORK_DONE

    def _now(self) -> int:
        time = self._radio.get_time_now()
        now = clock.sample_at(time.get_full_secs(), time.get_frac_secs(), self._rate)
        if self._reference != "internal" and now > self._next_lock_check:
            self._next_lock_check = now + int(self._rate)
            if not clock.is_locked(self._radio):
                self._warn("lock_losses", "the radio has lost its reference")
        return now

    def _collect(self, port: int, samples: np.ndarray) -> bool:
        """Whether the slot's frame is in. Any other frame is read and dropped."""
        row = self._frames[port]
        if self._filled[port] == len(row):
            if self._numbers[port] == self._slot % FRAME_NUMBERS:
                return True
            self._filled[port] = 0
        count = min(len(samples), len(row) - self._filled[port])
        if count and not self._filled[port]:
            found = [tag.value for tag in self.get_tags_in_window(port, 0, 1, FRAME)]
            self._numbers[port] = (
                pmt.to_uint64(found[0]) if found and pmt.is_uint64(found[0]) else None
            )
        row[self._filled[port] :][:count] = samples[:count]
        self._filled[port] += count
        self.consume(port, count)
        self._busy |= count > 0
        return False

    def _send(self, burst: np.ndarray) -> None:
        if np.isfinite(burst).all():
            burst[1:2] *= self._phasor
            if self.gains:
                burst *= self.gains(self._slot % FRAME_NUMBERS)[:, None]
            self._queue(self._slot * self._period, to_full_scale(burst, self._amplitude))
        else:
            self._warn("damaged_frames", "dropped a burst whose samples are not finite")

    def _step(self, inputs: Buffers, outputs: Buffers) -> int:
        if self._radio is None:
            self._set_up()
        if self._bursts:
            return self._flush(outputs)
        self._busy = False
        ready = [self._collect(port, samples) for port, samples in enumerate(inputs)]
        if self._busy:
            return 0
        ended = [not is_in and self._ended(port) for port, is_in in enumerate(ready)]
        left = self._slot * self._period - self._now()
        if all(ended):
            return self._finish(left / self._rate)
        farthest = 2 * (self._lead + self._period) + _START_SECONDS * self._rate
        if not self._lead / 10 <= left <= farthest:
            # Too late for this slot, or the time was set: go to the first that can be met.
            slot = self._slot - int((left - self._lead / 2) // self._period)
            if self._counts["bursts"] or self._asked:
                self._timing.count_late()
                self._lost_slots += max(slot - self._slot, 0)
                self._warn("skipped_slots", "a frame was not ready for its slot; raise the lead")
            self._slot, self._asked = slot, False
        elif self._asked and all(np.logical_or(ready, ended)):
            self._send(self._frames * np.array(ready)[:, None])
            self._slot, self._asked = self._slot + 1, False
        elif not self._asked and left <= self._lead:
            self._ask_for_frame()
        else:
            return self._sleep((left - self._lead / (10 if self._asked else 1)) / self._rate)
        return 0
