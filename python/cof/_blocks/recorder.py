# SPDX-License-Identifier: GPL-3.0-or-later
"""A relay's samples to a SigMF recording."""

from __future__ import annotations

import numpy as np

from .. import _checks
from .._core import frames
from .._files.text import PathLike
from .._link.recordings import RecordingWriter
from .base import Buffers, PythonBlock
from .messages import RX_TIME


class recorder(PythonBlock):
    """Saves samples as SigMF with the link's settings, for ``gr_cof decode``.

    ``path``.sigmf-data and .sigmf-meta appear when the flowgraph stops. With an empty
    ``path`` it saves nothing.
    """

    _COUNTERS = ("samples",)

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

    def _step(self, inputs: Buffers, outputs: Buffers) -> int:
        if self._writer:
            start = self.nitems_read(0)
            gaps = self.get_tags_in_window(0, 0, len(inputs[0]), RX_TIME)
            self._writer.write(inputs[0], [tag.offset - start for tag in gaps])
            self._counts["samples"] += len(inputs[0])
        self.consume(0, len(inputs[0]))
        return 0

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1]

    def _close(self) -> None:
        if self._writer:
            self._writer.discard() if self._failure else self._writer.save()
