# SPDX-License-Identifier: GPL-3.0-or-later
"""Curves against SNR, saved as they go."""

from __future__ import annotations

import dataclasses
import hashlib
from collections.abc import Iterator, Sequence
from typing import Any, Protocol

from .. import _native
from .._core.frames import to_settings
from .._core.statistics import Measurement, Totals
from . import engines
from .checkpoint import Checkpoint, digest
from .reports import Curve


class Reporter(Protocol):
    def note(self, line: str) -> None: ...
    def progress(self, label: str, total: float) -> Any: ...


def _identity(curve: Curve) -> str:
    """All that a curve's results depend on, with files by their content."""
    gains = curve.conditions.gains
    channels = None if gains is None else (gains.shape, hashlib.sha256(gains.tobytes()).hexdigest())
    return digest(_native.version, curve.settings, to_settings(curve.conditions.frame), channels)


def open_checkpoint(path: str | None, curves: Sequence[Curve], *settings: Any) -> Checkpoint:
    return Checkpoint(path, digest([*map(_identity, curves)], *settings))


def measure(
    curve: Curve,
    snrs: Sequence[float],
    engine: engines.Engine,
    target: engines.Target,
    saved: Checkpoint,
    reporter: Reporter,
) -> Iterator[dict[str, Any]]:
    """Adds a point to ``curve`` for each SNR, and gives it."""
    scheme = _identity(curve)

    def run(snr_db: float) -> Totals:
        key = digest(scheme, snr_db, target.frames, target.min_errors)
        if (start := saved.totals(key)).frames:
            reporter.note(f"{snr_db:g} dB: resuming after {start.frames} frames, from {saved.path}")
        with reporter.progress(f"{snr_db:g} dB", 1) as bar:

            def progress(totals: Totals) -> None:
                bar.update(target.share(totals) - bar.n)
                saved.note(key, totals)

            progress(totals := engines.run_point(engine, snr_db, target, progress, start))
            return totals

    for snr_db in snrs:
        measured = dataclasses.asdict(Measurement.of(run(snr_db)))
        curve.points.append({"scheme": curve.label, "snr_db": snr_db, **measured})
        yield curve.points[-1]
