# SPDX-License-Identifier: GPL-3.0-or-later
"""What a node on a radio can say of itself, as the rows of its log."""

import math
import os
from typing import Any

import numpy as np

from .._blocks.beacon_end import beacon_end
from .._blocks.beacon_relay import beacon_relay
from .._blocks.framer import framer
from .._blocks.messages import to_arrays
from .._nodes.quality import Quality
from .roles import RadioFlowgraph


def _decibels(power: float) -> float | None:
    return round(10 * math.log10(power), 1) if power > 0 else None


class Status:
    """A value that this node cannot know is None."""

    def __init__(self, node: RadioFlowgraph) -> None:
        self.node, self._station = node, node.parts.get("station")
        self._last = 0.0, 0

    def _senders(self) -> list[tuple[Any, str]]:
        """The outbox and the path of each file that is sent from here."""
        boxes = [part.outbox for part in self.node.parts.values() if isinstance(part, framer)]
        if isinstance(self._station, beacon_end):
            boxes.append(self._station.node.exchange.outbox)
        return [(box, box.feed.path) for box in boxes if hasattr(box.feed, "path")]

    def _bytes(self) -> int | None:
        """That have arrived here, or that the far side has acknowledged, or both."""
        if "destination" in self.node.parts:
            return self.node.parts["destination"].counters()["bytes_received"]
        if isinstance(self._station, beacon_end):
            sent = self._station.node.exchange.outbox.sender.base
            return self._station.counters()["bytes_received"] + sent
        counts = [box.sender.base for box, _ in self._senders()]
        return sum(counts) if counts else None

    def _progress(self) -> float | None:
        if not (senders := [(box, path) for box, path in self._senders() if os.path.exists(path)]):
            return None
        size = sum(os.path.getsize(path) for _, path in senders)
        return round(min(sum(box.sender.base for box, _ in senders) / max(size, 1), 1), 3)

    def _quality(self) -> Quality:
        if self._station:
            return self._station.node.take_quality()
        if (message := self.node.last_status.take()) is None:
            return Quality()
        fields = to_arrays(message)
        powers = np.abs(fields["channel"].reshape(-1, self.node.frame.users)) ** 2
        return Quality(rates=fields["rate"]).with_snrs(powers.mean(axis=0) / fields["noise"])

    def _scheme(self) -> str:
        if not self._station:
            return self.node.frame.access
        status = self._station.status()
        if isinstance(self._station, beacon_relay):
            return status["scheme"]
        if not status["locked"]:
            return "no beacon"
        return "together" if status["together"] else "in turns"

    def row(self, seconds: float) -> dict[str, Any]:
        """Its goodput, SNRs and EVM are from the time since the last row."""
        (then, before), count, quality = self._last, self._bytes(), self._quality()
        self._last = seconds, count or 0
        snrs = [None if snr is None else round(snr, 1) for snr in quality.snrs_db]
        snrs += [None] * (self.node.frame.users - len(snrs))
        peak = self._station.node.peak_level if self._station else 0
        goodput = None if count is None else round(8 * max(count - before, 0) / (seconds - then))
        return {
            "time": round(seconds, 2),
            "goodput_bps": goodput,
            "snr_db": min((snr for snr in snrs if snr is not None), default=None),
            **{f"snr{user}_db": snr for user, snr in enumerate(snrs, 1)},
            "evm": quality.evm and round(quality.evm, 4),
            "peak_dbfs": _decibels(peak**2),
            "scheme": self._scheme(),
            "progress": self._progress(),
        }
