# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a reader in a child process, because SciPy's and HDF5's crash on some damage."""

import contextlib
import faulthandler
import os
import pickle
import resource
import signal
import warnings
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")
_SECONDS = 120


def _confine(more_bytes: int) -> None:
    warnings.simplefilter("error", UserWarning)
    faulthandler.disable()
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(_SECONDS)
    with contextlib.suppress(OSError), open("/proc/self/statm") as status:
        limit = int(status.read().split()[0]) * resource.getpagesize() + more_bytes
        soft, hard = resource.getrlimit(resource.RLIMIT_AS)
        if soft == resource.RLIM_INFINITY or limit < soft:
            resource.setrlimit(resource.RLIMIT_AS, (limit, hard))


def isolated(work: Callable[[], T], most_bytes: int) -> T:
    """A bare fork, since the worker of a process pool may start no multiprocessing child."""
    reader, writer = os.pipe()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of forking with threads
        child = os.fork()
    if not child:
        try:
            _confine(most_bytes)
            try:
                outcome: object = work()
            except (ValueError, MemoryError) as error:
                outcome = error
            with open(writer, "wb") as pipe:
                pickle.dump(outcome, pipe, pickle.HIGHEST_PROTOCOL)
        finally:
            os._exit(0)
    os.close(writer)
    try:
        with open(reader, "rb") as answer:
            result = pickle.load(answer)
    except (EOFError, pickle.UnpicklingError):
        raise ChildProcessError("it is damaged") from None
    finally:
        with contextlib.suppress(OSError):
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
    if isinstance(result, Exception):
        raise result
    return result
