# SPDX-License-Identifier: GPL-3.0-or-later
"""Timing a job for about a given time."""

import operator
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


def timer(job: Job, seconds: float) -> Callable[[], float]:
    """Returns what measures the job's items a second, for about so long."""
    done, took = job(count := 16)
    while took <= seconds / 4:
        done, took = job(count := 4 * max(count, int(done)))
    return lambda: operator.truediv(*job(max(1, int(done * seconds / took))))
