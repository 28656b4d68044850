# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios in the place of the simulated channel."""

from collections.abc import Sequence
from typing import Any

from gnuradio import blocks

from .. import _native
from .._core.frames import FrameFormat, checked_ofdm
from .._nodes.node import AMPLITUDE
from .._radio.usrp import radio_adapter
from .burst_scheduler import burst_scheduler
from .bursts import LEAD
from .hier import SAMPLE, HierBlock, connect_ports

_ENDLESS, _TAG_PERIOD = 1 << 62, 1 << 30  # samples


class _Scheduler(burst_scheduler):
    """A radio would receive for ever, so this shuts the ``gates`` after the last burst."""

    gates: Sequence[Any] = ()

    def _reset(self) -> None:
        super()._reset()
        for gate in self.gates:
            gate.set_length(_ENDLESS)

    def _close(self) -> None:
        super()._close()
        for gate in self.gates if _native.has_ended(self.gateway) else ():
            gate.set_length(0)


class RadioChannel(HierBlock):
    """The one wiring of a host that has both the users' radio and the relays'."""

    def __init__(
        self,
        frame: FrameFormat,
        radio: radio_adapter,
        phase: float = 0.0,
        lead: float | str = LEAD,
        amplitude: float = AMPLITUDE,
    ) -> None:
        self.radio = radio
        self.sink, self.source = radio.open()
        self.scheduler = _Scheduler(
            frame,
            self.sink,
            frame.users,
            radio.sample_rate,
            radio.reference,
            amplitude,
            lead,
            phase,
        )
        outputs = radio.settings()["rx_channels"]
        super().__init__("cof_usrp_channel", [SAMPLE] * frame.users, [SAMPLE] * outputs)
        connect_ports(self, frame.users, self, self.scheduler, self.sink)
        self.scheduler.gates = [blocks.head(SAMPLE, _ENDLESS) for _ in range(outputs)]
        for port, gate in enumerate(self.scheduler.gates):
            tagger = blocks.stream_to_tagged_stream(SAMPLE, 1, _TAG_PERIOD, "live")
            self.connect((self.source, port), gate, tagger, (self, port))
        self.message_port_register_hier_out("slot")
        self.msg_connect(self.scheduler, "slot", self, "slot")
        self._wired()


class usrp_channel(RadioChannel):
    """USRPs with the ports of a :class:`fading_channel`, for an OFDM frame.

    The channels of the radio ``tx_args`` are the users, and those of ``rx_args`` the relays'
    antennas. Without ``rx_args``, one radio is both. Connect ``slot`` to each user's source. The
    other blocks need no setting, and the flowgraph ends when the users have.

    ``phase``, ``lead`` and ``amplitude`` are those of its :class:`burst_scheduler`, which is
    ``scheduler``. All other keywords go to its :class:`radio_adapter`, which is ``radio``.
    """

    def __init__(
        self,
        frame: FrameFormat,
        tx_args: str,
        rx_args: str = "",
        frequency: float | None = None,
        sample_rate: float = 1e6,
        tx_gain: float | str | None = None,
        rx_gain: float | str | None = None,
        phase: float = 0.0,
        lead: float | str = LEAD,
        amplitude: float = AMPLITUDE,
        **settings: Any,
    ) -> None:
        users, rows = checked_ofdm(frame).users, frame.relays * frame.antennas
        if not tx_args.strip():
            raise ValueError("tx_args must name a radio, such as type=cof_virtual")
        radio = radio_adapter(
            tx_args,
            rx_args.strip() or tx_args,
            users,
            rows,
            frequency,
            sample_rate,
            tx_gain,
            rx_gain,
            **settings,
        )
        super().__init__(frame, radio, phase, lead, amplitude)
        self.set_tx_gain, self.set_rx_gain = radio.set_tx_gain, radio.set_rx_gain
        self.set_phase, self.set_amplitude = self.scheduler.set_phase, self.scheduler.set_amplitude
        self.counters = self.scheduler.counters
