# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of the blocks that make a user's frames of digits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from .. import _frames
from .._link.ordering import FRAME_NUMBERS
from .base import PythonBlock
from .messages import FRAME, frame_field


class FrameSource(PythonBlock):
    """Numbers and tags frames, and writes them through an output buffer of any size.

    A ``paced`` source makes a frame only when a ``slot`` message asks, and under its number.
    """

    def __init__(
        self, name: str, inputs: Sequence[Any], frame: _frames.FrameFormat, user: int, paced: bool
    ) -> None:
        self._user = _frames.user_index(frame, user)
        super().__init__(name, inputs, [np.uint16])
        self._format = frame
        self._paced = bool(paced)
        self._listen("slot", self._take_slot)
        FrameSource._reset(self)

    def _take_slot(self, message: Any) -> None:
        number = frame_field(message)
        if self._paced:
            self._number, self._is_due = number, True

    def _reset(self) -> None:
        self._is_due = not self._paced
        self._number = 0
        self._pending = np.empty(0, np.uint16)

    def _load(self, frames: np.ndarray) -> None:
        """Queue whole frames, the first of which has the current number."""
        self.add_item_tag(0, self.nitems_written(0), FRAME, pmt.from_uint64(self._number))
        self._pending = frames.ravel()
        self._is_due = not self._paced
        count = self._pending.size // self._format.length
        self._number = (self._number + count) % FRAME_NUMBERS
        self._counts["frames"] += count

    def _flush(self, output: np.ndarray) -> int:
        count = min(len(output), self._pending.size)
        output[:count] = self._pending[:count]
        self._pending = self._pending[count:]
        return count
