# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio notes its choice of buffers under HOME, and throws if it cannot."""

import atexit
import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterator

from gnuradio import blocks, gr

_FOLDERS = "HOME", "XDG_CONFIG_HOME", "XDG_CACHE_HOME", "XDG_STATE_HOME"


def is_writable() -> bool:
    home = os.environ.get("HOME")
    return home is None or (os.path.isdir(home) and os.access(home, os.W_OK))


def lend() -> dict[str, str]:
    """Points HOME at a temporary folder. Returns the variables as they were."""
    before = {name: os.environ.pop(name) for name in _FOLDERS if name in os.environ}
    folder, owner = tempfile.mkdtemp(prefix="gr-cof-"), os.getpid()
    atexit.register(lambda: shutil.rmtree(folder, True) if os.getpid() == owner else None)
    os.environ["HOME"] = folder
    return before


def choose_buffers() -> None:
    """Lets GNU Radio make that choice once, under a HOME that it can write in."""
    if is_writable():
        return
    before = lend()
    try:
        with _log_kept_off_output():
            flowgraph = gr.top_block()
            flowgraph.connect(blocks.null_source(1), blocks.head(1, 1), blocks.null_sink(1))
            flowgraph.start()
            gr.top_block_wait_unlocked(flowgraph._impl)
    finally:
        os.environ.update(before)


@contextlib.contextmanager
def _log_kept_off_output() -> Iterator[None]:
    """Debian's GNU Radio logs there, where a command's JSON is to stand alone."""
    try:
        output = os.dup(1)
        os.dup2(2, 1)
    except OSError:
        yield
        return
    try:
        yield
    finally:
        os.dup2(output, 1)
        os.close(output)
