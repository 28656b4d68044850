# SPDX-License-Identifier: GPL-3.0-or-later
"""What became of each frame of a simulation, as arrays."""

import math
from collections.abc import Sequence

import numpy as np

from .. import _native
from .._core.frames import FrameFormat

Records = dict[str, np.ndarray]
_MOST_BYTES = 1 << 30


def _shapes(frame: FrameFormat) -> dict[str, tuple[int, ...]]:
    """Of one frame's arrays."""
    subcarriers = (frame.lanes,) if frame.waveform == "ofdm" else ()
    return {
        "coefficients": (*subcarriers, frame.equations, frame.users),
        "weights": (*subcarriers, frame.users),
        "channel": (*subcarriers, frame.relays * frame.antennas, frame.users),
    }


def most_frames(frame: FrameFormat, engine: str) -> int:
    """Whose records fit in memory. It refuses the runs that have none."""
    if engine != "kernel" or frame.is_limit:
        raise ValueError(
            "records needs the kernel engine, which runs no beacon, and an access that has a "
            "decoder"
        )
    values = 4 + sum(map(math.prod, _shapes(frame).values()))
    return _MOST_BYTES // (8 * values)


def records_of(frame: FrameFormat, native: _native.FrameRecords, first: int) -> Records:
    columns, shapes = native.columns(), _shapes(frame)
    columns = {"frame": first + np.arange(len(columns["rate"]))} | columns
    columns["lost"] = columns["lost"].astype(bool)
    return {name: column.reshape(-1, *shapes.get(name, ())) for name, column in columns.items()}


def joined(parts: Sequence[Records]) -> Records:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
