# SPDX-License-Identifier: GPL-3.0-or-later
"""File ends for the commands. Unlike the stock ones, they take empty files and report errors."""

from __future__ import annotations

import hashlib
from typing import BinaryIO

import numpy as np

from .base import WORK_DONE, Buffers, PythonBlock


class FileReader(PythonBlock):
    def __init__(self, file: BinaryIO) -> None:
        super().__init__("cof_file_reader", [], [np.uint8])
        self._file = file
        self.digest = hashlib.sha256()

    def _step(self, inputs: Buffers, outputs: Buffers) -> int:
        data = self._file.read(len(outputs[0]))
        outputs[0][: len(data)] = np.frombuffer(data, np.uint8)
        self.digest.update(data)
        return len(data) or WORK_DONE


class FileWriter(PythonBlock):
    """Without a file, it only measures."""

    def __init__(self, file: BinaryIO | None) -> None:
        super().__init__("cof_file_writer", [np.uint8], [])
        self._file = file
        self.digest = hashlib.sha256()
        self.size = 0

    def _step(self, inputs: Buffers, outputs: Buffers) -> int:
        data = inputs[0].tobytes()
        if self._file:
            self._file.write(data)
        self.digest.update(data)
        self.size += len(data)
        self.consume(0, len(data))
        return 0
