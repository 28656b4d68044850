# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole nodes as single blocks."""

from __future__ import annotations

from gnuradio import gr

from .._frames import FrameFormat
from .framer import ACK_TIMEOUT, MAX_REPEATS, framer
from .stream import FEEDBACK_TIMEOUT, lattice_encoder, phase_precoder, relay_decoder


def _ports(*sizes: int) -> gr.io_signature:
    return gr.io_signature.makev(len(sizes), len(sizes), list(sizes))


class transmitter(gr.hier_block2):
    """Framer, lattice encoder and phase precoder: bytes in, frames out.

    It takes ``feedback`` and ``ack`` messages. With ``digits=True`` a second output has the
    framer's digits, for a meter or a two-way end.
    """

    def __init__(
        self,
        frame: FrameFormat,
        user: int = 0,
        policy: str = "wait",
        repeat: bool = True,
        max_repeats: int = MAX_REPEATS,
        timeout: float = FEEDBACK_TIMEOUT,
        digits: bool = False,
    ) -> None:
        outputs = [gr.sizeof_gr_complex] + [gr.sizeof_short] * bool(digits)
        super().__init__("cof_transmitter", _ports(gr.sizeof_char), _ports(*outputs))
        self.precoder = phase_precoder(frame, user, policy, timeout)
        ack_timeout = min(timeout * ACK_TIMEOUT / FEEDBACK_TIMEOUT, 1e6)
        self.framer = framer(frame, user, policy, repeat, max_repeats, ack_timeout)
        self.encoder = lattice_encoder(frame, user)
        self.connect(self, self.framer, self.encoder, self.precoder, self)
        if digits:
            self.connect(self.framer, (self, 1))
        for port, block in (("feedback", self.precoder), ("ack", self.framer)):
            self.message_port_register_hier_in(port)
            self.msg_connect(self, port, block, port)


class relay(gr.hier_block2):
    """A relay with only the ports that its network needs: samples in, an equation out.

    A lone relay has a ``feedback`` output. One of several has a ``report`` output and an
    ``assignment`` input. Both have ``status``. With ``points=True`` a second output has the
    scaled points.
    """

    def __init__(
        self,
        frame: FrameFormat,
        relay: int = 0,
        policy: str = "wait",
        timeout: float = FEEDBACK_TIMEOUT,
        csi: str = "pilots",
        precoding: bool = True,
        points: bool = False,
    ) -> None:
        outputs = [gr.sizeof_short] + [gr.sizeof_gr_complex] * bool(points)
        super().__init__("cof_relay", _ports(gr.sizeof_gr_complex), _ports(*outputs))
        self.decoder = relay_decoder(frame, relay, policy, timeout, csi, precoding)
        self.connect(self, self.decoder, self)
        if points:
            self.connect((self.decoder, 1), (self, 1))
        for port in ("feedback" if frame.relays == 1 else "report", "status"):
            self.message_port_register_hier_out(port)
            self.msg_connect(self.decoder, port, self, port)
        if frame.relays > 1:
            self.message_port_register_hier_in("assignment")
            self.msg_connect(self, "assignment", self.decoder, "assignment")

    def set_precoding(self, on: bool) -> None:
        """Switch a lone relay's codebook search on or off."""
        self.decoder.set_precoding(bool(on))
