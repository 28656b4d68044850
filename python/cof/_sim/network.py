# SPDX-License-Identifier: GPL-3.0-or-later
"""Wiring and running a simulated network of the real blocks."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from typing import Any

from gnuradio import blocks, gr

from .._blocks.base import PythonBlock
from .._blocks.coordinator import coordinator
from .._blocks.meter import error_meter
from .._blocks.stream import fading_channel, lattice_encoder, phase_precoder, relay_decoder
from .._conditions import Conditions

# Every port is connected here, so a wait that ends early could only change the result.
PATIENT = 600.0


class SimulatedNetwork(gr.top_block):
    """From the users' digit ``sources`` to the ``relays``, with feedback and a ``meter``."""

    def __init__(
        self, conditions: Conditions, snr_db: float, sources: Sequence[Any], min_errors: int = 0
    ) -> None:
        super().__init__("cof_network")
        frame = conditions.frame
        channel = fading_channel(
            frame, snr_db, conditions.gains, conditions.csi, conditions.seed, conditions.impairments
        )
        self.relays = [
            relay_decoder(frame, relay, timeout=PATIENT, csi=conditions.csi)
            for relay in range(frame.relays)
        ]
        self.meter = error_meter(frame, min_errors=min_errors, timeout=PATIENT)
        self.connect(self.meter, blocks.null_sink(gr.sizeof_float))

        decider = self.relays[0] if frame.relays == 1 else coordinator(frame, timeout=PATIENT)
        for index, relay in enumerate(self.relays):
            self.connect((channel, index), relay, (self.meter, index))
            if frame.relays > 1:
                self.msg_connect(relay, "report", decider, "report")
                self.msg_connect(decider, "assignment", relay, "assignment")
        for user, source in enumerate(sources):
            precoder = phase_precoder(frame, user, timeout=PATIENT)
            self.connect(source, lattice_encoder(frame, user), precoder, (channel, user))
            self.connect(source, (self.meter, frame.relays + user))
            self.msg_connect(decider, "feedback", precoder, "feedback")
            if frame.adaptive:
                self.msg_connect(decider, "feedback", source, "feedback")


def run_to_end(
    flowgraph: gr.top_block, watched: Sequence[PythonBlock], tick: Callable[[], bool | None]
) -> None:
    """Run until it ends or ``tick`` returns True. An interrupt, or a block's error, is raised."""
    ended = threading.Event()

    def wait() -> None:
        gr.top_block_wait_unlocked(flowgraph._impl)
        ended.set()

    flowgraph.start()
    threading.Thread(target=wait, daemon=True).start()
    try:
        while not ended.wait(0.1) and not any(block._failure for block in watched) and not tick():
            pass
    finally:
        if not ended.is_set():
            flowgraph.stop()
            ended.wait()
    for block in watched:
        if block._failure:
            raise block._failure
