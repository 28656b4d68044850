# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's totals so far, saved as it goes, so that the same command can resume."""

from __future__ import annotations

import contextlib
import hashlib
import json
import math
import os
import time
from pathlib import Path
from typing import Any

from .._core.statistics import Run, Totals
from .._files.output import check_writable, whole_file
from .._files.text import read_text

FORMAT, VERSION = "gr-cof checkpoint", 3
_SAVE_SECONDS = 2.0


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


def _totals(values: Any) -> Totals:
    totals = Totals(**values)
    valid = all(type(x) in (int, type(y)) and 0 <= x < math.inf for x, y in zip(totals, Totals()))
    valid = valid and totals.frame_errors <= totals.frames <= totals.codewords
    if not valid or totals.errors > totals.codewords:
        raise ValueError("its counts are impossible")
    return totals


def _run(values: Any) -> Run:
    run = Run(**values)
    if not all(0 <= x < math.inf for x in (*run[:3], *run.cycles.values(), *run.round_trips)):
        raise ValueError("its counts are impossible")
    return run


class Checkpoint:
    """A user's own ``path`` is kept. Without one, a file in the cache lasts until the end."""

    def __init__(self, path: str | None, sweep: str | None) -> None:
        """Without a name for the ``sweep``, nothing is kept in the cache."""
        self._keeps = bool(path or sweep)
        cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
        self._own, self.path = path is not None, Path(path or cache / "gr-cof" / f"{sweep}.json")
        self._points: dict[str, Totals] = {}
        self._runs: dict[str, Run] = {}
        self._saved = time.monotonic()
        self._of_version_1: set[str] = set()
        if path is not None:
            check_writable("--checkpoint", path)
        if self._keeps and os.path.exists(self.path):
            with contextlib.suppress(*[] if self._own else [ValueError]):
                self._points = self._load()

    def _load(self) -> dict[str, Totals]:
        text = read_text(self.path, 1 << 26)
        try:
            stored = json.loads(text)
            if stored["format"] != FORMAT or stored["version"] not in (1, 2, VERSION):
                raise ValueError(f"it is {stored['format']!r}, version {stored['version']}")
            self._of_version_1 = set(
                stored["points"] if stored["version"] == 1 else stored["of_version_1"]
            )
            self._runs = {key: _run(values) for key, values in stored.get("runs", {}).items()}
            return {key: _totals(values) for key, values in stored["points"].items()}
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            raise ValueError(
                f"{self.path}: it is no checkpoint of version 1 to {VERSION}: {error}"
            ) from None

    def totals(self, point: str) -> Totals:
        return self._points.get(point, Totals())

    def lacks_combined(self, point: str) -> bool:
        return point in self._of_version_1

    def run(self, key: str) -> Run | None:
        return self._runs.get(key)

    def note(self, key: str, result: Totals | Run) -> None:
        if isinstance(result, Run):
            self._runs[key] = result
        else:
            self._points[key] = result
        if time.monotonic() - self._saved > _SAVE_SECONDS:
            self._save()

    def _save(self) -> None:
        if not self._keeps:
            return
        points = {key: totals._asdict() for key, totals in self._points.items()}
        with contextlib.suppress(*[] if self._own else [OSError]), whole_file(self.path) as file:
            head = {
                "format": FORMAT,
                "version": VERSION,
                "of_version_1": sorted(self._of_version_1),
                "runs": {key: run._asdict() for key, run in self._runs.items()},
            }
            file.write(json.dumps(head | {"points": points}).encode())
        self._saved = time.monotonic()

    def __enter__(self) -> Checkpoint:
        return self

    def __exit__(self, failure: object, *details: object) -> None:
        if (self._points or self._runs) and (failure or self._own):
            self._save()
        elif not self._own:
            with contextlib.suppress(OSError):
                self.path.unlink()
