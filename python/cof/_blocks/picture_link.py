# SPDX-License-Identifier: GPL-3.0-or-later
"""A whole two-way link that exchanges two pictures, as one block."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from .. import _checks, _native
from .._core import frames
from .._core.channel import Impairments
from .._nodes.pictures import PictureTraffic
from .._radio.clock import RadioError
from .._radio.usrp import RATE_TOLERANCE, radio_adapter
from .base import PythonBlock
from .beacon_end import beacon_end
from .beacon_relay import beacon_relay
from .hier import HierBlock, connect_ports
from .medium import medium

_REPORT_SECONDS, _MOST_POINTS = 0.2, 1500
_SIMULATED_LEAD = 0.005


class _Reporter(PythonBlock):
    """Several times a second of air, says what the relay has decoded and the ends have received."""

    def __init__(self) -> None:
        super().__init__("cof_picture_reporter", [], [])
        self._send = self._outlet("view")
        self._listen("status", self._report)
        self._reported = self._sampled = 0.0
        self._points: dict[str, np.ndarray] = {}

    def watch(self, relay: beacon_relay, ends: Sequence[beacon_end]) -> None:
        self._relay, self._ends = relay.node, [end.node for end in ends]
        self._traffics = [PictureTraffic(end.user) for end in self._ends]
        for end, traffic in zip(self._ends, self._traffics):
            end.carry(traffic)
        self._relay.on_equation = self._take_points

    @property
    def _seconds(self) -> float:
        return self._relay.now / self._relay.link.sample_rate

    def _take_points(self, reception: _native.Reception, equation: _native.EquationFrame) -> None:
        """Those of the subcarriers that have the commonest level, in lattice units."""
        levels, frame = np.frombuffer(equation.load.levels, np.uint8), self._relay.link.frame
        if abs(self._seconds - self._sampled) < _REPORT_SECONDS or not levels.any():
            return
        self._sampled, level = self._seconds, int(np.bincount(levels[levels > 0]).argmax())
        code, symbols = frame.code.at(level), equation.load.symbols or frame.layout["symbols"]

        most = _MOST_POINTS // code.dimension * code.dimension

        def some(values: np.ndarray) -> np.ndarray:
            return values.reshape(frame.lanes, -1)[levels == level, :symbols].ravel()[:most]

        heard = some(self._relay.scaled_points(reception))
        if not heard.any():  # a relay that only amplifies has no equation to scale them to
            heard = some(reception.payload[: frame.length])
            heard *= np.sqrt(code.size / 3 / np.mean(abs(heard) ** 2))
        points = {"relay_points": heard}
        for end in self._ends:
            if (
                reception.senders >> end.user & 1
                and (own := end.sent_digits(equation.frame)) is not None
            ):
                words = some(own).reshape(-1, code.dimension) % code.size
                points[f"points{end.user}"] = code.points(code.encode(words)).ravel()
        self._points = points

    def _report(self, status: Any) -> None:
        if abs(self._seconds - self._reported) < _REPORT_SECONDS:
            return
        self._reported = self._seconds
        view: dict[str, Any] = {"seconds": self._seconds, **self._points}
        view["scheme"] = self._relay.policy.scheme
        view["bytes"] = sum(end.counts["bytes_received"] for end in self._ends)
        for user, traffic in enumerate(self._traffics):
            if stretches := [traffic.arrived.popleft() for _ in range(len(traffic.arrived))]:
                view[f"offset{user}"] = stretches[0][0]
                view[f"data{user}"] = np.frombuffer(b"".join(x for _, x in stretches), np.uint8)
        self._send(pmt.to_pmt(view))


class picture_link(HierBlock):
    """A beacon relay and both its ends, which send each other a picture over and over.

    It has no streams. Its ``view`` messages are for a :class:`picture_panel`.

    :param frame: a two-way OFDM frame with the modulus ``auto``.
    :param snr_db: it, ``impairments`` and ``seed`` are those of a :class:`medium`, which is the air
        unless there are ``devices``. The sample rate and the frequency serve those too.
    :param scheme: it and ``precoding`` are the relay's.
    :param devices: UHD's arguments for the relay's radio and for each end's, or nothing.
    :param enabled: otherwise it does nothing.
    :param tx_gain: it, ``rx_gain`` and ``exits`` are those of each :class:`radio_adapter`.
    """

    def __init__(
        self,
        frame: frames.FrameFormat,
        snr_db: float = 25.0,
        impairments: Impairments | None = None,
        scheme: str = "auto",
        precoding: bool = True,
        seed: int = 0,
        devices: Sequence[str] = (),
        enabled: bool = True,
        tx_gain: float | str | None = None,
        rx_gain: float | str | None = None,
        exits: bool = False,
    ) -> None:
        if not (frames.checked_ofdm(frame).two_way and frame.adaptive):
            raise ValueError("frame must be two-way, with the modulus auto")
        if any(devices) and (len(devices) != 3 or not all(devices)):
            raise ValueError("devices must name three radios: the relay's and each end's")
        faults = _checks.instance("impairments", impairments or Impairments(), Impairments)
        super().__init__("cof_picture_link", [], [])
        self.message_port_register_hier_out("view")
        self._air, reporter = None, _Reporter()
        self.msg_connect(reporter, "view", self, "view")

        tuning = faults.frequency, faults.sample_rate
        antennas = frame.antennas, 1, 1
        self._radios = [
            radio_adapter(args, args, 1, count, *tuning, tx_gain, rx_gain, exits=exits)
            for args, count in zip(devices if enabled and any(devices) else (), antennas)
        ]
        sides = [radio.open() for radio in self._radios]
        rates = [radio.sample_rate for radio in self._radios]
        if rates and max(rates) / min(rates) - 1 > RATE_TOLERANCE:
            found = ", ".join(f"{rate:.10g}" for rate in rates)
            raise RadioError(f"the radios run at {found} S/s; give a sample rate that all can make")
        sinks = [sink for sink, _ in sides] or [None] * len(antennas)
        common: dict[str, Any] = {
            "sample_rate": rates[0] if sides else faults.sample_rate,
            "frequency": faults.frequency,
            "lead": "auto" if sides else _SIMULATED_LEAD,
        }
        self._relay = beacon_relay(
            frame, precoding=precoding, scheme=scheme, radio=sinks[0], **common
        )
        ends = [beacon_end(frame, user, radio=sinks[1 + user], **common) for user in (0, 1)]
        if enabled:
            reporter.watch(self._relay, ends)
            self.msg_connect(self._relay, "status", reporter, "status")
        nodes = self._relay, *ends
        for node, count, (sink, source) in zip(nodes, antennas, sides):
            connect_ports(self, count, source, node)
            self.connect(node, sink)
        if enabled and not sides:
            self._air = medium(frame, snr_db, faults, seed, paced=True)
            connect_ports(self, frame.antennas, self._air, self._relay)
            for port, end in enumerate(ends, frame.antennas):
                self.connect((self._air, port), end)
            for port, node in enumerate(nodes):
                self.connect(node, (self._air, port))
        self._wired()

    def set_snr_db(self, snr_db: float) -> None:
        """Changes the simulated SNR. On radios it has no effect."""
        if self._air:
            self._air.set_snr_db(snr_db)

    def set_scheme(self, scheme: str) -> None:
        """As :meth:`beacon_relay.set_scheme`."""
        self._relay.set_scheme(scheme)

    def set_precoding(self, on: bool) -> None:
        """As :meth:`beacon_relay.set_precoding`."""
        self._relay.set_precoding(on)
