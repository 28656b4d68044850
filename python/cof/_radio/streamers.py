# SPDX-License-Identifier: GPL-3.0-or-later
"""What must happen around the making of UHD's streamers, which a block does when it first starts.

Each new streamer calibrates a B2xx's transmitter again, by tones that must pass the analogue
filters. So the receiver's is narrowed only afterwards, and the transmitter's never.
"""

import contextlib
import time
import weakref
from collections.abc import Iterator
from typing import Any

from .. import _native

_FLIGHT_SECONDS = 0.01  # of a packet, from the radio to the host

widths: weakref.WeakKeyDictionary[Any, list[float]] = weakref.WeakKeyDictionary()
"""For each source with such filters, their widths in Hz."""
unstarted: weakref.WeakSet[Any] = weakref.WeakSet()
"""The sinks and sources that have yet to make their streamers."""
_owners: weakref.WeakKeyDictionary[Any, int] = weakref.WeakKeyDictionary()


@contextlib.contextmanager
def calibrating() -> Iterator[None]:
    """Streamers may be made inside."""
    for source, hertz in widths.items():
        for channel in range(len(hertz)):
            source.set_bandwidth(source.get_clock_rate(), channel)
    yield
    for source, hertz in widths.items():
        for channel, width in enumerate(hertz) if _native.run_identity(source) else ():
            source.set_bandwidth(width, channel)


@contextlib.contextmanager
def starting(flowgraph: Any) -> Iterator[None]:
    """The flowgraph is started inside."""
    # A stopped source may leave a packet in flight, whose time the next start would take for its
    # own. Stopping it once more reads that away.
    for block, owner in _owners.items():
        if owner == id(flowgraph) and block.output_signature().max_streams():
            time.sleep(_FLIGHT_SECONDS)
            block.stop()
    with calibrating() if unstarted else contextlib.nullcontext():
        yield
    for block in filter(_native.run_identity, list(unstarted)):
        unstarted.remove(block)
        _owners[block] = id(flowgraph)
