# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the engines' jobs on threads or on a Dask cluster, and gives the results in their order."""

import contextlib
import itertools
import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

from .cluster import cluster

_worker = threading.local()


def core_count() -> int:
    return len(os.sched_getaffinity(0))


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


def _job(engines: Sequence[Any], index: int, *arguments: Any) -> Any:
    return engines[index].job(*arguments)


@contextlib.contextmanager
def open_executors(
    engines: Sequence[Any], threads: int | None, scheduler: str | None
) -> Iterator[list[Executor]]:
    """One for the ``job`` of each engine. They share their workers."""
    function, workers = partial(_job, engines), threads or core_count()
    with contextlib.ExitStack() as stack:
        if scheduler:
            submit, threads = stack.enter_context(cluster(scheduler, function))
            workers = 2 * threads
        else:
            closed = threading.Event()
            pool = ThreadPoolExecutor(workers, "", setattr, (_worker, "closed", closed))
            stack.callback(pool.shutdown, cancel_futures=True)
            stack.callback(closed.set)
            submit = partial(pool.submit, function)
        yield [Executor(partial(submit, index), workers) for index in range(len(engines))]
