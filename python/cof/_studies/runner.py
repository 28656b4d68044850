# SPDX-License-Identifier: GPL-3.0-or-later
"""The one runner of sweeps. It measures each curve against the SNR, and saves as it goes."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from tqdm import tqdm

from .. import _checks
from .._core.channel import checked_snr
from .._core.conditions import Conditions
from .._core.frames import to_settings
from .._core.own_functions import Planning
from .._core.settings import Settings, described, output, setting, whole
from .checkpoint import Checkpoint, digest
from .executors import Executor, open_executors

if TYPE_CHECKING:
    from .curves import Curve

MAX_POINTS = 1000
# In every key. It changes only if the same settings come to mean another experiment.
_EXPERIMENTS = "1.0.0"

Point = dict[str, Any]


@dataclass(frozen=True)
class Workers(Settings):
    threads: int | None = whole(
        None, 1, 1024, "all cores unless given; any number gives one result"
    )
    scheduler: str | None = setting(None, "of a Dask cluster to run on", "ADDRESS")


@dataclass(frozen=True)
class Running(Workers):
    checkpoint: str | None = output(
        "keeps the progress, which otherwise is in the cache until done"
    )
    name: str | None = setting(
        None,
        "lets a sweep with a function of yours resume; change it with the function",
        parse=None,
    )
    progress: bool = setting(True, "shows a bar for a point that takes a while", parse=None)
    over: Any = setting(
        None, 'repeats all for each value of other settings, as in {"speed": [0, 3]}', parse=None
    )


class Observer:
    """Follows a sweep. This one shows only a bar, and only for a point that takes a while."""

    def __init__(self, shown: bool = True) -> None:
        self._shown = shown

    def note(self, line: str) -> None:
        if self._shown:
            tqdm.write(line)

    def progress(self, label: str, total: float) -> Any:
        layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
        return tqdm(
            desc=label,
            total=total,
            leave=False,
            delay=1,
            bar_format=layout,
            disable=not self._shown,
        )

    def show(self, curve: Curve, point: Point) -> None:
        """A point has been measured."""

    def finish(self) -> None:
        """All have. The progress stays saved until this has returned."""


class Engine:
    """What measures the points of one curve."""

    name: str

    def __init__(self, conditions: Conditions, planning: Planning) -> None:
        self.conditions, self.frame, self.planning = conditions, conditions.frame, planning
        self.functions = planning.functions(conditions.frame, conditions.impairments.sample_rate)

    def start(
        self, executor: Executor, snr_db: float, curve: str, saved: Checkpoint, observer: Observer
    ) -> Callable[[], Point]:
        """Returns what waits for the point. ``curve`` is the identity that it is saved under.

        The executor calls the engine's ``job``, perhaps on another host.
        """
        raise NotImplementedError


def _identity(curve: Curve) -> str:
    """All that a curve's results depend on, with files by their content."""
    conditions, settings = curve.engine.conditions, dict(curve.settings)
    channels = None
    if conditions.gains is not None:
        earlier = conditions.earlier if conditions.channel.feedback_delay else None
        arrays = (one for one in (conditions.gains, conditions.times, earlier) if one is not None)
        channels = (
            conditions.gains.shape,
            *(hashlib.sha256(x.tobytes()).hexdigest() for x in arrays),
        )
    if settings.get("normalise") is False:
        del settings["normalise"]
    # Stored checkpoints have their keys from before these engines had names.
    if settings.pop("seeds", None):
        del settings["engine"]
    elif settings["engine"] == "nodes":
        settings["engine"] = "kernel"
    return digest(_EXPERIMENTS, settings, to_settings(conditions.frame), channels)


def _name_functions(curves: Sequence[Curve], running: Running) -> bool:
    """Enters a user's own functions in the settings. Returns whether the sweep may resume."""
    resumes = True
    for curve in curves:
        search = curve.engine.frame.search
        functions = *curve.engine.functions, callable(search)
        for kind, function in zip((*described(Planning), "search"), functions):
            if function and running.checkpoint and not running.name:
                raise ValueError(
                    f"checkpoint needs a name with a {kind}, as the function may have been edited"
                )
            if function:
                parts = [curve.label, *(str(x) for key, x in curve.swept.items() if key == kind)]
                curve.settings[kind] = f"{running.name or 'unnamed'}: {', '.join(parts)}"
                resumes = bool(running.name)
    return resumes


def run_curves(
    curves: Sequence[Curve], snr_db: Any, running: Running, observer: Observer, floor: float = 0.0
) -> None:
    """Fills in the curves' points, down to the error rate ``floor``."""
    snrs = [checked_snr(snr) for snr in np.ravel(_checks.numeric("snr_db", snr_db, "iuf")).tolist()]
    _checks.whole("snr_db: the number of points", len(snrs), 1, MAX_POINTS)
    resumes = _name_functions(curves, running)
    engines, keys = [curve.engine for curve in curves], [*map(_identity, curves)]
    threads = 1 if engines[0].name == "live" else running.threads
    with Checkpoint(running.checkpoint, digest(keys, snrs) if resumes else None) as saved:
        with open_executors(engines, threads, running.scheduler) as executors:
            started = [
                [engine.start(executor, snr, key, saved, observer) for snr in snrs]
                for engine, executor, key in zip(engines, executors, keys)
            ]
            for curve, points in zip(curves, started):
                for snr, wait in zip(snrs, points):
                    point = {"scheme": curve.label, "snr_db": snr, **wait(), **curve.swept}
                    curve.points.append(point | {"engine": curve.engine.name})
                    observer.show(curve, curve.points[-1])
                    if point.get("error_rate", 1) < floor:
                        break
        observer.finish()
