# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a node of the beacon network between a source of samples and a sink of timed bursts."""

import threading
from typing import Any, ClassVar

import numpy as np
import pmt

from .. import _native
from .._nodes.node import Node, shortest_lead
from .._radio.clock import RadioError
from .base import WORK_DONE, Buffers
from .bursts import BURST_COUNTERS, BurstSource
from .messages import RX_RATE, RX_TIME, rx_rate, tagged_sample
from .wiring import Wiring

_TUNING_TOLERANCE = 0.01


class Tether:
    """Lets a simulated medium wait for a node, so that no result depends on the host's speed."""

    def __init__(self, seed: int, moved: threading.Event) -> None:
        self.seed, self.moved = seed, moved
        self.heard = self.made = self.collected = 0
        """Samples: that the node has taken, that it has made, and of those that the medium has."""
        self.awaited = 0
        """The samples that the node must have heard before the medium goes on."""

    @property
    def is_answered(self) -> bool:
        return self.heard >= self.awaited and self.collected == self.made


class NodeBlock(BurstSource):
    """The node's clock is the count of received samples, so the radio is never asked the time."""

    _COUNTERS: ClassVar[tuple[str, ...]] = (
        *BURST_COUNTERS,
        *("frames", "overflows", "skipped_slots", "foreign_bursts"),
    )
    tether: Tether | None = None

    def __init__(
        self, name: str, node: Node, antennas: int, amplitude: float, lead: float | str, radio: Any
    ) -> None:
        inputs, link = [np.complex64] * antennas, node.link
        super().__init__(
            name, inputs, 1, link.frame.samples, link.sample_rate, amplitude, lead, radio
        )
        self.node = node
        node.counts, node.warn, node.explain = self._counts, self._warn, self._log.warn
        self._send_status = self._outlet("status")
        NodeBlock._reset(self)

    def _reset(self) -> None:
        self._is_fresh = True
        self._origin: int | None = None
        self._bursts.clear()

    def _survey(self, around: Wiring) -> None:
        if (sink := self._meet_radio(1, 0.5)) is None:
            return
        tuned, told = sink.get_center_freq(0), self.node.link.frequency
        if abs(tuned / told - 1) > _TUNING_TOLERANCE:
            raise RadioError(
                f"frequency is {told:g}, but the radio is tuned to {tuned:g}; give that"
            )

    def lead(self) -> float:
        """The lead in use, in seconds."""
        return max(super().lead(), shortest_lead(self._rate))

    def _close(self) -> None:
        if not self.tether:
            super()._close()

    def _stamp(self, now: int | None) -> None:
        if now is None:
            self._warn("bad_tags", "ignored an rx_time tag that is no time")
        elif self._origin is None:
            self._origin = now - self.node.now
        elif now - self._origin != self.node.now:
            self._warn("overflows", "the radio dropped samples; lower the sample rate")
            self.node.skip_to(now - self._origin)

    def _obey_tags(self, count: int) -> int:
        """Returns the samples up to the next gap."""
        for tag in self.get_tags_in_window(0, 0, count, RX_RATE):
            self._rate = rx_rate(tag) or self._rate
        for tag in self.get_tags_in_window(0, 0, count, RX_TIME):
            if offset := tag.offset - self.nitems_read(0):
                count = min(count, offset)
            else:
                self._stamp(tagged_sample(tag, self._rate))
        return count

    def _after_samples(self, has_news: bool) -> None:
        """``has_news`` is true once a cycle, and when the lock is lost."""
        if has_news and self._has_listeners("status"):
            self._send_status(pmt.to_pmt(self.node.status()))

    def _step(self, inputs: Buffers, outputs: Buffers) -> int:
        if self._bursts:
            return self._flush(outputs)
        node, count = self.node, min(map(len, inputs))
        if not count:
            return WORK_DONE if self._ended(0) else self._sleep()
        if self._is_fresh:
            self._is_fresh = False
            node.restart(self.tether.seed if self.tether else None)
            node.payloads = None if self.tether else _native.InputMonitor()
        count = self._obey_tags(count)
        node.lead, node.amplitude = self._lead, self._amplitude
        skipped, lost = self._counts["skipped_slots"], self._counts["lock_losses"]
        bursts = node.process(np.array([samples[:count] for samples in inputs]))
        if node.payloads and node.payloads.is_overdriven(self._rate):
            raise RadioError(node.payloads.overdriven)
        self.consume_each(count)
        for start, burst in bursts:
            self._queue(start + (self._origin or 0), burst[None])
        if self._counts["skipped_slots"] > skipped:
            self._timing.count_late()
        self._after_samples(bool(bursts) or self._counts["lock_losses"] > lost)
        if self.tether:
            self.tether.made += sum(burst.samples.size for burst in bursts)
            self.tether.heard += count
            self.tether.moved.set()
        return self._flush(outputs) if self._bursts else 0
