# SPDX-License-Identifier: GPL-3.0-or-later
"""The relay that leads users with clocks of their own."""

import math
from typing import Any

from .. import _checks
from .._core import frames
from .._core.own_functions import Planning
from .._core.statistics import Measurement
from .._nodes.link import Link
from .._nodes.node import AMPLITUDE
from .._nodes.policy import Policy
from .._nodes.relay import RelayNode
from .._nodes.schemes import checked_scheme
from .bursts import LEAD
from .node_block import NodeBlock


class beacon_relay(NodeBlock):
    """A relay that leads users with clocks of their own, by a beacon before each of their slots.

    The beacon carries the plan and each user's timing advance, and for a two-way frame also the
    equation. There is a complex input for each antenna, and one output of timed bursts.

    :param sample_rate: in Hz, as is the carrier ``frequency``.
    :param scheme: ``cof`` has the users send at once. With ``plain`` they take turns, as in
        ordinary relaying. With ``xor`` they have a slot each, and the relay sends the XOR of their
        packets. With ``af`` it amplifies and forwards their sum. With ``sic`` it decodes both on
        two antennas, by successive cancellation, and sends the XOR. With the modulus ``auto``, the
        scheme ``auto`` takes the best of the first three in each cycle; otherwise it is ``cof``.
    :param pattern: the seed of the ends' test pattern, whose errors :meth:`measurement` then has.
    :param amplitude: a burst's rms, as a share of full scale.
    :param lead: how early a burst is made, in seconds, or ``auto``.
    :param radio: the UHD sink, or a function that returns it.
    :param predictor: ``wiener``, ``none`` or a function. It, ``precoder`` and ``loader`` are as in
        :func:`simulate`. A ``precoder`` needs the codebook ``gain``.
    """

    node: RelayNode
    _COUNTERS = (*NodeBlock._COUNTERS, "stale_beacons")

    def __init__(
        self,
        frame: frames.FrameFormat,
        sample_rate: float = 1e6,
        frequency: float = 915e6,
        precoding: bool = True,
        *,
        pattern: int | None = None,
        amplitude: float = AMPLITUDE,
        lead: float | str = LEAD,
        predictor: Any = "wiener",
        gain_feedback: bool = True,
        radio: Any = None,
        scheme: str = "auto",
        precoder: Any = None,
        loader: Any = None,
    ) -> None:
        link = Link(frame, sample_rate, frequency)
        functions = Planning(predictor, precoder, loader).functions(frame, link.sample_rate)
        policy = Policy(scheme, bool(precoding), bool(gain_feedback), True, *functions)
        node = RelayNode(link, policy, _checks.pattern(pattern))
        super().__init__("cof_beacon_relay", node, frame.antennas, amplitude, lead, radio)
        self.set_predictor(predictor)
        self.score = node.score
        if radio is not None:  # the ends' hosts do not say which of their bursts were late
            self.score.late = lambda: math.inf

    def set_scheme(self, scheme: str) -> None:
        """Takes effect in the next cycle that is planned. The ends follow by themselves."""
        self.node.policy.scheme = checked_scheme(scheme, self.node.link.frame)

    def set_precoding(self, on: bool) -> None:
        """Switched off, the beacon names the precoder that changes nothing."""
        self.node.policy.precoding = bool(on)

    def set_predictor(self, predictor: Any) -> None:
        """With ``none``, plans are made for the last sounding. Anything else switches back to the
        predictor that the block was made with."""
        self.node.policy.predicts = Planning(predictor).predicts

    def set_gain_feedback(self, on: bool) -> None:
        """Switched off, the ``gain`` codebook gives only phases."""
        self.node.policy.gain_feedback = bool(on)

    def measurement(self) -> Measurement:
        """The equation errors against the ``pattern``, with a confidence interval."""
        return Measurement.of(self.node.score.totals(), self.node.link.frame)

    def status(self) -> dict[str, Any]:
        """The ``scheme`` in use, whether the users send ``together``, and whether feedback would be
        ``stale``; the last computation ``rate`` in bits a symbol, each user's timing error in
        samples as ``lateness``, the median ``feedback_age`` in seconds, and the ``seconds`` of air
        that it has heard. With the modulus ``auto``, also whether it has ``fallen_back`` to a slot
        for each user, and each subcarrier's planned ``levels`` and predicted ``rates``, both in
        bits a symbol."""
        return self.node.status()
