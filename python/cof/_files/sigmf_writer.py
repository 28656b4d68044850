# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes SigMF as it comes. docs/cof.sigmf-ext.md specifies our keys."""

import contextlib
import hashlib
import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from .output import PendingFile, check_writable
from .paths import PathLike, user_path
from .sigmf import VERSION, sigmf_pair

_RESERVE = 1 << 15


class SigmfWriter:
    """The files appear at the first :meth:`save`. Writing on after that appends to them."""

    def __init__(
        self, path: PathLike, link: dict[str, Any], sample_rate: float, frequency: float, tool: str
    ) -> None:
        if (name := user_path(path)).endswith(os.sep):
            raise ValueError(f"path: {name} is a folder; add a name for the recording")
        self.meta, self.data = sigmf_pair(os.path.abspath(name))
        for name in self.meta, self.data:
            check_writable("path", name)
        self._frequency = frequency
        self._global = {
            "core:datatype": "cf32_le",
            "core:version": "1.0.0",
            "core:sample_rate": sample_rate,
            "core:recorder": tool,
            "core:extensions": [{"name": "cof", "version": f"{VERSION}.0.0", "optional": True}],
            "cof:version": VERSION,
            "cof:link": link,
        }
        self._file: int | None = None
        self._pending: PendingFile | None = None
        self._room: PendingFile | None = None
        self._digest, self.count, self._lost = hashlib.sha512(), 0, {0: 0}

    def set_sample_rate(self, rate: float) -> None:
        self._global["core:sample_rate"] = rate

    def _open(self) -> int:
        if self.count:  # until the next save, the metadata must not state a length
            self._write_meta(PendingFile(self.meta), {})
            self._file = os.open(self.data, os.O_WRONLY | os.O_APPEND)
        else:
            self._pending = PendingFile(self.data)
            self._file = os.dup(self._pending.file.fileno())
        # Room for the metadata, in case the samples fill the disk.
        self._room = PendingFile(self.meta)
        self._room.file.write(bytes(_RESERVE))
        self._room.file.flush()
        return self._file

    def write(self, samples: np.ndarray, gaps: Mapping[int, int]) -> None:
        """``gaps`` says how many samples were lost before some of these."""
        file = self._open() if self._file is None else self._file
        data, done, start = memoryview(samples.astype("<c8").tobytes()), 0, self.count
        try:
            while done < len(data):
                done += os.write(file, data[done:])
        except OSError as error:
            raise OSError(
                error.errno, f"{error.strerror}; keeping what was recorded", self.data
            ) from None
        finally:
            self._digest.update(data[: done // 8 * 8])
            self.count += done // 8
            self._lost |= {
                start + at: lost for at, lost in gaps.items() if 0 < start + at < self.count
            }

    def _write_meta(self, pending: PendingFile, totals: dict[str, Any]) -> None:
        captures, lost = [], 0
        for start in sorted(self._lost):
            lost += self._lost[start]
            place = {"core:sample_start": start, "core:global_index": start + lost}
            captures.append(place | {"core:frequency": self._frequency})
        meta = {"global": self._global | totals, "captures": captures, "annotations": []}
        with pending:
            pending.file.seek(0)
            pending.file.write(json.dumps(meta, indent=2).encode())
            pending.file.truncate()
            pending.finish()
            if self._pending:
                self._pending.commit()
            pending.commit()

    def save(self) -> None:
        if self._file is None:
            return
        with contextlib.ExitStack() as stack:
            stack.callback(os.close, file := self._file)
            for pending in filter(None, (self._pending, self._room)):
                stack.enter_context(pending)
            self._file = None
            os.ftruncate(file, 8 * self.count)
            if self.count and self._room:
                totals = {"core:sha512": self._digest.hexdigest(), "cof:samples": self.count}
                self._write_meta(self._room, totals)
        self._pending = self._room = None
