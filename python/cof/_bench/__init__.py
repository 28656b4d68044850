# SPDX-License-Identifier: GPL-3.0-or-later
"""The benchmark's rows. docs/results.md has the method."""

from __future__ import annotations

import statistics
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from . import streams
from .timing import Job, PeerMissing, Timer

__all__ = ["ROWS", "PeerMissing", "compare"]
_ROUNDS = 5


class Row(NamedTuple):
    name: str
    work: str
    peer: str
    unit: str
    bar: float
    ours: Callable[[], Job]
    theirs: Callable[[], Job]


_QAM = "constellation_decoder_cb, 16-QAM"
ROWS = (
    Row("relay", "Relay decoder block, E8, search included", _QAM, "samples", 1.2,
        partial(streams.relay, "symbols"), streams.qam_decoder),
    Row("ofdm", "OFDM relay receiver", "digital.ofdm_rx", "samples", 2,
        partial(streams.relay, "ofdm"), streams.stock_ofdm),
)  # fmt: skip


def compare(row: Row, seconds: float) -> tuple[float, float]:
    """Median items a second, ours and the peer's. They take turns, to share any disturbance."""
    theirs = Timer(row.theirs(), seconds)
    ours = Timer(row.ours(), seconds)
    rounds = [(ours.rate(), theirs.rate()) for _ in range(_ROUNDS)]
    return statistics.median(r[0] for r in rounds), statistics.median(r[1] for r in rounds)
