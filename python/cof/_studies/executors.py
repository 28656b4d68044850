# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a function's jobs on threads or on a Dask cluster, and gives the results in their order."""

from __future__ import annotations

import contextlib
import itertools
import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

from .. import _checks
from .cluster import cluster

_worker = threading.local()


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def check_wanted() -> None:
    """A long job calls this often. It ends the job once nobody waits for the result."""
    if getattr(_worker, "closed", None) and _worker.closed.is_set():
        raise CancelledError


class Executor(NamedTuple):
    submit: Callable[..., Any]
    workers: int

    def results(self, jobs: Iterable[tuple]) -> Generator[Any, None, None]:
        """Close it to cancel the jobs that were begun ahead."""
        running: deque[Any] = deque()
        futures = itertools.starmap(self.submit, jobs)
        try:
            while True:
                running.extend(itertools.islice(futures, 2 * self.workers - len(running)))
                if not running:
                    return
                yield running.popleft().result()
        finally:
            for future in running:
                future.cancel()


@contextlib.contextmanager
def open_executor(
    function: Callable[..., Any], threads: int | None, scheduler: str | None
) -> Iterator[Executor]:
    workers = core_count() if threads is None else _checks.whole("threads", threads, 1, 1024)
    if scheduler:
        with cluster(scheduler, function) as client:
            yield Executor(client.submit, 2 * client.threads)
        return
    closed = threading.Event()
    with ThreadPoolExecutor(
        workers, initializer=partial(setattr, _worker, "closed", closed)
    ) as pool:
        try:
            yield Executor(partial(pool.submit, function), workers)
        finally:
            closed.set()
