# SPDX-License-Identifier: GPL-3.0-or-later
"""Stops a running flowgraph that Python is about to drop, as after a failed assertion.

GNU Radio's destructor waits for the blocks while it holds the GIL, which our Python blocks need in
order to end. No block can reach its flowgraph, so this hooks into ``top_block.start``. The radio
adapter needs that moment too.
"""

import functools
import threading
import weakref
from typing import Any

from gnuradio import gr

from .._radio import streamers


def _stop(flowgraph: Any) -> None:
    flowgraph.stop()
    gr.top_block_wait_unlocked(flowgraph)


def _stop_from_any_thread(flowgraph: Any) -> None:
    """The garbage collector may run in a block's thread, which cannot wait for itself."""
    if threading.current_thread() is threading.main_thread():
        _stop(flowgraph)
    else:
        threading.Thread(target=_stop, args=[flowgraph]).start()


def install() -> None:
    usual_start = gr.top_block.start

    @functools.wraps(usual_start)
    def start(self: Any, *arguments: Any, **keywords: Any) -> None:
        if "_cof_stopper" not in vars(self):
            self._cof_stopper = weakref.finalize(self, _stop_from_any_thread, self._impl)
        with streamers.starting(self):
            usual_start(self, *arguments, **keywords)

    gr.top_block.start = start
