# SPDX-License-Identifier: GPL-3.0-or-later
"""A CSV table that grows a row at a time, so that it can be read while a run goes on."""

import csv
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .output import as_text

_VERSION = 1


class Log:
    """Without a ``path`` it writes nothing. The first row names the columns."""

    def __init__(self, path: str | None) -> None:
        self._path, self._is_begun = path, False

    def clear(self) -> None:
        """Call it once the run is sure to start, so that no earlier row passes for one of its."""
        if self._path is not None and not self._is_begun:
            Path(self._path).parent.mkdir(parents=True, exist_ok=True)
            Path(self._path).write_text("")

    def write(self, row: Mapping[str, Any]) -> None:
        if self._path is None:
            return
        self.clear()
        cells = {name: as_text(value) for name, value in row.items()} | {"format_version": _VERSION}
        try:
            with open(self._path, "a", newline="", errors="backslashreplace") as file:
                writer = csv.DictWriter(file, list(cells))
                if not self._is_begun:
                    writer.writeheader()
                writer.writerow(cells)
        except OSError as error:
            path, self._path = self._path, None  # the job's last row must not fail again
            raise OSError(f"log: cannot write {path}: {error.strerror}") from None
        self._is_begun = True
