# SPDX-License-Identifier: GPL-3.0-or-later
"""What a simulated channel does, shared by the channel block and the simulator."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _checks, _native
from ._files.channels import check_gains, read_channels
from ._frames import FrameFormat

CSI_MODES = ("perfect", "pilots")
MAX_SNR_DB = 120


def checked_snr(snr_db: Any) -> float:
    return _checks.number("snr_db", snr_db, -MAX_SNR_DB, MAX_SNR_DB)


def is_perfect(csi: Any) -> bool:
    return _checks.choice("csi", csi, CSI_MODES) == "perfect"


def _gain_table(channels: Any, frame: FrameFormat) -> np.ndarray:
    if isinstance(channels, (str, os.PathLike)):
        table = read_channels(channels, frame.relays, frame.users)
    else:
        table = _checks.numeric("channels", channels)
        table = check_gains(np.array(table, ndmin=3), "channels")
    if table.shape[2:] != (frame.relays, frame.users):
        raise ValueError(
            f"channels has {table.shape[2]} relays and {table.shape[3]} users, "
            f"but the network has {frame.relays} and {frame.users}"
        )
    return table


@dataclass(frozen=True, eq=False)
class Conditions:
    frame: FrameFormat
    gains: np.ndarray | None
    csi: str
    seed: int

    @classmethod
    def make(
        cls, frame: FrameFormat, channels: Any = None, csi: str = "pilots", seed: int = 0
    ) -> Conditions:
        gains = None if channels is None else _gain_table(channels, frame)
        return cls(frame, gains, _checks.choice("csi", csi, CSI_MODES), _checks.seed(seed))

    def native(self) -> Any:
        settings = _native.ChannelSettings()
        if self.gains is not None:
            settings.set_gains(self.gains)
        settings.seed = self.seed
        settings.perfect_csi = is_perfect(self.csi)
        return settings
