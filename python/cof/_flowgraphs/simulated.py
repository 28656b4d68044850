# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated network of the real blocks."""

from collections.abc import Sequence
from typing import Any

from gnuradio import blocks, gr

from .. import _native
from .._blocks.coordinator import coordinator
from .._blocks.hier import connect_transmitter
from .._blocks.meter import error_meter
from .._blocks.stream import relay_decoder
from .._blocks.wiring import Part, register
from .._core.conditions import Conditions
from .._core.own_functions import Planning

# Every port is connected here, so a wait that ends early could only change the result.
PATIENT = 600.0


class SimulatedNetwork(gr.top_block):
    """From the users' digit ``sources`` to the ``equations``, with feedback and a ``meter``."""

    def __init__(
        self,
        conditions: Conditions,
        planning: Planning,
        snr_db: float,
        sources: Sequence[Any],
        min_errors: int = 0,
    ) -> None:
        super().__init__("cof_network")
        frame = self._frame = conditions.frame
        channel = _native.fading_channel(frame.native, snr_db, conditions.native())
        register(channel, Part("channel", frame))
        relays = [
            relay_decoder(frame, relay, timeout=PATIENT, csi=conditions.csi)
            for relay in range(frame.relays)
        ]
        self.equations = [(relay, slot) for relay in relays for slot in range(frame.native.slots)]
        self.meter = error_meter(frame, min_errors=min_errors, timeout=PATIENT)
        self.connect(self.meter, blocks.null_sink(gr.sizeof_float))
        for port, equation in enumerate(self.equations):
            self.connect(equation, (self.meter, port))

        decider = relays[0]
        self.planners = []
        if frame.is_coordinated or planning.precoder or planning.loader:
            decider = coordinator(
                frame, timeout=PATIENT, precoder=planning.precoder, loader=planning.loader
            )
            self.planners.append(decider)
            if conditions.csi == "perfect":
                decider.planner.trust_soundings()
        self._decider = decider
        for index, relay in enumerate(relays):
            for antenna in range(frame.antennas):
                self.connect((channel, index * frame.antennas + antenna), (relay, antenna))
            if decider is not relays[0]:
                self.msg_connect(relay, "report", decider, "report")
            if frame.is_coordinated:
                self.msg_connect(decider, "assignment", relay, "assignment")
        for user, source in enumerate(sources):
            connect_transmitter(self, source, (channel, user), frame, user, decider, PATIENT)
            self.connect(source, (self.meter, frame.equations + user))

    def learn_errors_from(self, block: Any) -> None:
        if self._frame.is_bit_loaded:
            self.msg_connect(block, "ack", self._decider, "ack")
