# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated network of the real blocks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from gnuradio import blocks, gr

from .._blocks.coordinator import coordinator
from .._blocks.hier import connect_transmitter
from .._blocks.meter import error_meter
from .._blocks.stream import fading_channel, relay_decoder
from .._core.conditions import Conditions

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

        decider = coordinator(frame, timeout=PATIENT) if frame._coordinated else self.relays[0]
        for index, relay in enumerate(self.relays):
            self.connect((channel, index), relay, (self.meter, index))
            if frame._coordinated:
                self.msg_connect(relay, "report", decider, "report")
                self.msg_connect(decider, "assignment", relay, "assignment")
        for user, source in enumerate(sources):
            _, precoder = connect_transmitter(self, source, frame, user, "wait", PATIENT, decider)
            self.connect(precoder, (channel, user))
            self.connect(source, (self.meter, frame.relays + user))
