# SPDX-License-Identifier: GPL-3.0-or-later
"""Timing a job for about a given time."""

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


def repeated(work: Callable[[], object], items: int) -> Job:
    def job(count: int) -> tuple[float, float]:
        calls = max(1, count // items)
        return calls * items, timed(lambda: all(work() is not None for _ in range(calls)))

    return job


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
