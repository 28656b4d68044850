# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps a block alive while a flowgraph has it, and no longer.

A flowgraph holds only a block's C++ half, and crashes if the Python half is collected.
"""

import threading
from typing import Any

_kept: set[Any] = set()
_lock = threading.RLock()


def keep(block: Any) -> None:
    with _lock:
        _kept.add(block)


def kept() -> list[Any]:
    with _lock:
        return list(_kept)


def release_unused() -> None:
    """A hierarchical block that goes frees those inside it, so this takes several rounds."""
    with _lock:
        while unused := [block for block in list(_kept) if not block.is_in_use()]:
            _kept.difference_update(unused)
            while unused:
                unused.pop()._release()
