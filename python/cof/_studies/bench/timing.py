# SPDX-License-Identifier: GPL-3.0-or-later
"""Timing a job for about a given time."""

from __future__ import annotations

import time
from collections.abc import Callable

Job = Callable[[int], tuple[float, float]]
"""Does about so many items. Returns how many it did, and the seconds that took."""


class PeerMissing(Exception):
    pass


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


class Timer:
    def __init__(self, job: Job, seconds: float) -> None:
        self._job, self._count = job, 16
        while True:
            done, took = job(self._count)
            if took > seconds / 4:
                break
            self._count = 4 * max(self._count, int(done))
        self._count = max(1, int(done * seconds / took))

    def rate(self) -> float:
        done, took = self._job(self._count)
        return done / took
