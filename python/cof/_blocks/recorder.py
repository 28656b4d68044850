# SPDX-License-Identifier: GPL-3.0-or-later
"""A relay's samples to a SigMF recording."""

from typing import Any

import numpy as np

from .. import _checks
from .._core import frames
from .._files.paths import PathLike
from .._link.recordings import RecordingWriter
from . import mistakes
from .base import Buffers, PythonBlock
from .messages import RX_RATE, RX_TIME, rx_rate, tagged_sample
from .wiring import Part, Wiring, register


class recorder(PythonBlock):
    """Saves samples as SigMF with the link's settings, for ``gr_cof decode``.

    ``path``.sigmf-data and .sigmf-meta appear when the flowgraph stops. With an empty
    ``path`` it saves nothing. If the disk fills, it keeps what it has, and ends.
    """

    _LEAST_INPUT = 1

    def __init__(
        self,
        frame: frames.FrameFormat,
        path: PathLike,
        sample_rate: float = 1e6,
        frequency: float = 915e6,
    ) -> None:
        rate = _checks.number("sample_rate", sample_rate, 1, 1e12)
        radio = rate, _checks.number("frequency", frequency, 0, 1e12)
        self._writer = RecordingWriter(path, frames.checked_ofdm(frame), *radio) if path else None
        super().__init__("cof_recorder", [np.complex64], [])
        if self._writer:
            register(self, Part("recorder", frame, writes=(self._writer.data,)))
        self._rate, self._resumed = rate, False
        self._origin: int | None = None

    def _reset(self) -> None:
        self._resumed, self._origin = True, None

    def _survey(self, around: Wiring) -> None:
        mistakes.check_files(around)

    def _lost_before(self, tag: Any) -> int:
        """By the radio's time stamps; or 1, where only the loss is known and not its length."""
        if (now := tagged_sample(tag, self._rate)) is None:
            return 1
        origin = now - tag.offset
        before, self._origin = self._origin, origin
        return 1 if before is None or origin < before else origin - before

    def _step(self, inputs: Buffers, outputs: Buffers) -> int:
        if self._writer:
            for tag in self.get_tags_in_window(0, 0, len(inputs[0]), RX_RATE):
                self._rate = rx_rate(tag) or self._rate
                self._writer.set_sample_rate(self._rate)
            start, gaps = self.nitems_read(0), {0: 1} if self._resumed else {}
            for tag in self.get_tags_in_window(0, 0, len(inputs[0]), RX_TIME):
                gaps[tag.offset - start] = self._lost_before(tag)
            self._resumed = False
            self._writer.write(inputs[0], {at: lost for at, lost in gaps.items() if lost})
        self.consume(0, len(inputs[0]))
        return 0

    def counters(self) -> dict[str, int]:
        """Totals since construction, by name."""
        return super().counters() | {"samples": self._writer.count if self._writer else 0}

    def _close(self) -> None:
        if self._writer:
            self._writer.save()
