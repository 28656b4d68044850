# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's totals so far, saved as it goes, so that the same command can resume."""

from __future__ import annotations

import contextlib
import fcntl
import hashlib
import json
import math
import os
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .._core.statistics import Run, Totals
from .._files.output import check_writable, whole_file
from .._files.text import read_text
from .fingerprint import fingerprint

FORMAT, VERSION = "gr-cof checkpoint", 4
_SAVE_SECONDS = 2.0


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


def _totals(values: Any) -> Totals:
    totals = Totals(**values)
    codewords, errors = totals.relay_codewords, totals.relay_errors
    pairs: list[Any] = [(x, y) for x, y in zip(totals, Totals()) if y != ()]
    pairs += [(count, 0) for count in (*codewords, *errors)]
    valid = all(type(x) in (int, type(y)) and 0 <= x < math.inf for x, y in pairs)
    valid = valid and totals.frame_errors <= totals.frames <= totals.codewords
    if not valid or totals.errors > totals.codewords:
        raise ValueError("its counts are impossible")
    return totals._replace(relay_codewords=tuple(codewords), relay_errors=tuple(errors))


def _run(values: Any) -> Run:
    run = Run(**values)
    if not all(
        0 <= x < math.inf
        for x in (*run[:3], *run.cycles.values(), *run.round_trips, *run.each_second)
    ):
        raise ValueError("its counts are impossible")
    return run


class Maker(NamedTuple):
    """The code that saved an entry."""

    version: int
    """Of the checkpoint that it wrote."""
    fingerprint: str = ""

    @property
    def is_ours(self) -> bool:
        return self.fingerprint == fingerprint()


def _migrated(stored: Any) -> Any:
    """Earlier versions told the makers apart by the list that a point stood in."""
    if (version := stored["version"]) == VERSION:
        return stored
    earlier, runs = stored.get("earlier_points", {}), stored.get("runs", {})
    makers = dict.fromkeys(earlier, (2,)) | dict.fromkeys([*stored["points"], *runs], (version,))
    if version > 1:
        has_begun_again = stored["points"] if version == 3 else ()
        makers |= {key: (1,) for key in stored["of_version_1"] if key not in has_begun_again}
    return {"points": earlier | stored["points"], "runs": runs, "makers": makers}


class Checkpoint:
    """A user's own ``path`` is kept. Without one, a file in the cache lasts until the end."""

    def __init__(self, path: str | None, sweep: str | None) -> None:
        """Without a name for the ``sweep``, nothing is kept in the cache."""
        self._keeps = bool(path or sweep)
        cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
        self._own, self.path = path is not None, Path(path or cache / "gr-cof" / f"{sweep}.json")
        self._makers: dict[str, Maker] = {}
        self._entries: dict[str, Totals | Run] = {}
        self._changed: set[str] = set()
        self._saved = time.monotonic()
        if path is not None:
            check_writable("--checkpoint", path)
        self._load()

    def _load(self) -> None:
        """Takes what the file has, but for what this sweep has changed."""
        if not (self._keeps and os.path.exists(self.path)):
            return
        try:
            stored = json.loads(read_text(self.path, 1 << 26))
            if stored["format"] != FORMAT or stored["version"] not in range(1, VERSION + 1):
                raise ValueError(f"it is {stored['format']!r}, version {stored['version']}")
            stored = _migrated(stored)
            sums = {key: _totals(values) for key, values in stored["points"].items()}
            runs = {key: _run(values) for key, values in stored["runs"].items()}
            makers = {key: Maker(*stored["makers"][key]) for key in sums | runs}
            if not all(maker.version in range(1, VERSION + 1) for maker in makers.values()):
                raise ValueError("a maker is unknown")
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            if not self._own:
                return
            raise ValueError(
                f"{self.path}: it is no checkpoint of version 1 to {VERSION}: {error}"
            ) from None
        for key in makers.keys() - self._changed:
            if self._own or makers[key].is_ours:
                self._makers[key] = makers[key]
                self._entries[key] = sums[key] if key in sums else runs[key]

    def totals(self, point: str) -> tuple[Totals, Maker | None]:
        """With their maker, if that was other code. Such totals may be shown, but not continued."""
        totals, maker = self._entries.get(point), self._makers.get(point)
        if not (isinstance(totals, Totals) and maker):
            return Totals(), None
        return totals, None if maker.is_ours else maker

    def runs(self, keys: Sequence[str]) -> tuple[dict[str, Run], Maker | None]:
        """Our own runs of a point, or else all its runs with their one maker."""
        saved = {key: run for key in keys if isinstance(run := self._entries.get(key), Run)}
        makers = {self._makers[key] for key in saved}
        if len(saved) == len(keys) and len(makers) == 1 and not min(makers).is_ours:
            return saved, min(makers)
        return {key: run for key, run in saved.items() if self._makers[key].is_ours}, None

    def note(self, key: str, result: Totals | Run) -> None:
        self._entries[key], self._makers[key] = result, Maker(VERSION, fingerprint())
        self._changed.add(key)
        if time.monotonic() - self._saved > _SAVE_SECONDS:
            self._save()

    def _save(self) -> None:
        """Another sweep may share the file, so it is read and written under a lock on its
        folder."""
        if not self._keeps:
            return
        with contextlib.suppress(*[] if self._own else [OSError]), contextlib.ExitStack() as stack:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            stack.callback(os.close, folder := os.open(self.path.parent, os.O_RDONLY))
            with contextlib.suppress(OSError):  # not every file system has locks
                fcntl.flock(folder, fcntl.LOCK_EX)
            self._load()
            stored = {"format": FORMAT, "version": VERSION, "makers": self._makers}
            for name, kind in ("points", Totals), ("runs", Run):
                entries = self._entries.items()
                stored[name] = {key: one._asdict() for key, one in entries if isinstance(one, kind)}
            with whole_file(self.path) as file:
                file.write(json.dumps(stored).encode())
        self._saved = time.monotonic()

    def __enter__(self) -> Checkpoint:
        return self

    def __exit__(self, failure: object, *details: object) -> None:
        if self._changed and (failure or self._own):
            self._save()
        elif not (self._own or failure):
            with contextlib.suppress(OSError):
                self.path.unlink()
