# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a flowgraph of ours, so that errors and interrupts reach the caller."""

import contextlib
import threading
from collections.abc import Callable, Sequence

from gnuradio import gr

from .._blocks.base import PythonBlock


def run_to_end(
    flowgraph: gr.top_block,
    watched: Sequence[PythonBlock],
    *,
    show: Callable[[], object] = lambda: None,
    is_over: Callable[[], bool] = lambda: False,
) -> None:
    """Run until it ends or ``is_over``. An interrupt, or a block's error, is raised."""
    ended = threading.Event()

    def wait() -> None:
        gr.top_block_wait_unlocked(flowgraph._impl)
        ended.set()

    waiter = threading.Thread(target=wait, daemon=True)
    try:
        flowgraph.start()
        waiter.start()
        while not ended.wait(0.1) and not any(block.failure for block in watched) and not is_over():
            show()
    finally:
        # Python must not go on, let alone exit, while a block's thread is still running.
        while not ended.is_set():
            with contextlib.suppress(KeyboardInterrupt):
                flowgraph.stop()
                ended.wait() if waiter.ident else wait()
    for block in watched:
        if block.failure:
            raise block.failure
