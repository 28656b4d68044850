# SPDX-License-Identifier: GPL-3.0-or-later
"""A Dask cluster in place of a pool of threads."""

import asyncio
import contextlib
import pkgutil
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from functools import partial
from typing import Any

from .. import _native

_SECONDS, _GRACE = 20, 2
_OUR_VERSION = "gnuradio.cof:__version__"


def _call(name: str, *arguments: Any) -> Any:
    from distributed import get_worker

    holder: Any = get_worker().plugins[name]
    return holder.function(*arguments)


@contextlib.contextmanager
def _on_every_worker(client: Any, function: Callable[..., Any]) -> Iterator[str]:
    """Gives the name of a plugin that holds the function, also on workers that come later.

    A future would not do: Dask 2022.12 can hang when one that queued tasks need is lost.
    """
    from distributed import WorkerPlugin

    holder: Any = WorkerPlugin()
    holder.function = function
    name = f"gr-cof-{uuid.uuid4().hex}"
    register = getattr(client, "register_plugin", None) or client.register_worker_plugin
    register(holder, name=name)
    try:
        yield name
    finally:
        # Neither a scheduler that has gone nor a dying worker may hide how the run ended.
        with contextlib.suppress(Exception):
            client.sync(
                client.scheduler.unregister_worker_plugin, name=name, callback_timeout=_GRACE
            )


def _check_installed(client: Any) -> None:
    from distributed import __version__ as dask_version

    def ask(who: str, run: Callable[..., Any]) -> None:
        try:
            answer = run(pkgutil.resolve_name, _OUR_VERSION)
        except (ImportError, AttributeError) as error:
            raise OSError(f"{who} cannot import gr-cof ({error}); install it there") from None
        for other in answer.values() if isinstance(answer, dict) else [answer]:
            if other != _native.version:
                raise OSError(
                    f"{who} has gr-cof {other}, and this is {_native.version}; install the same"
                )

    ask("a Dask worker", client.run)
    if tuple(map(int, dask_version.split(".")[:2])) >= (2023, 4):
        ask("the Dask scheduler, which unpickles tasks,", client.run_on_scheduler)


@contextlib.contextmanager
def cluster(address: str, function: Callable[..., Any]) -> Iterator[tuple[Callable, int]]:
    """Gives what submits the arguments for ``function``, and the number of the workers' threads.

    The function travels to each worker once. The futures are Dask's own, since those of its
    executor can be cancelled just as their result comes.
    """
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ValueError(
            "scheduler needs Dask: install distributed (python3-distributed)"
        ) from None
    try:
        client = Client(address, timeout=_SECONDS, set_as_default=False)
    except OSError as error:
        raise OSError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_SECONDS)
        except (TimeoutError, asyncio.TimeoutError):
            raise OSError(f"the Dask scheduler at {address} has no worker") from None
        _check_installed(client)
        try:
            with _on_every_worker(client, function) as name:
                submit = partial(client.submit, _call, name, pure=False)
                yield submit, sum(client.nthreads().values())
        except KilledWorker:
            raise OSError(
                "Dask workers died on one chunk again and again; see their logs"
            ) from None
        except (CancelledError, asyncio.CancelledError):
            raise OSError(
                f"the Dask scheduler at {address} has gone, or cancelled the work"
            ) from None
