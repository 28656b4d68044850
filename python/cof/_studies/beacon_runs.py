# SPDX-License-Identifier: GPL-3.0-or-later
"""One run of a beacon network in simulated time, from a cold start."""

import math

from .._core.conditions import Conditions
from .._core.own_functions import Planning
from .._core.statistics import Totals
from .._link.ordering import frames_ahead
from .._nodes.end import EndNode
from .._nodes.link import Link
from .._nodes.network import Medium
from .._nodes.node import Node
from .._nodes.policy import AUTO, Policy
from .._nodes.relay import RelayNode
from .._nodes.traffic import TRAFFIC, Comparison
from .executors import check_wanted

_LEAD = 0.01  # seconds
# In the times that a plan takes to come into use.
_ROUNDS_TO_SETTLE, _ROUNDS_TO_DRAIN = 48, 6


class SimulatedBeaconNetwork:
    def __init__(
        self, conditions: Conditions, planning: Planning, scheme: str, pattern: int | None = None
    ) -> None:
        self._conditions, faults = conditions, conditions.impairments
        link = Link(conditions.frame, faults.sample_rate, faults.frequency)
        functions = planning.functions(link.frame, link.sample_rate)
        policy = Policy(scheme, True, True, planning.predicts, *functions)
        self.relay = RelayNode(link, policy, pattern)
        self.ends = [EndNode(link, user, pattern) for user in range(link.frame.users)]

    def carry(self, traffic: str, seconds: float) -> Comparison:
        """Gives the ends that traffic. What arrives within so many seconds is counted."""
        comparison = Comparison(seconds)
        for end in self.ends:
            end.carry(TRAFFIC[traffic](self._conditions.seed, end.user, comparison))
        return comparison

    def run(
        self,
        snr_db: float,
        seconds: float,
        lead: float,
        drop: float = 0.0,
        cycles: float = math.inf,
    ) -> None:
        """Runs for so many ``seconds``, or until the relay has sent so many beacons."""
        medium = Medium(self._conditions, snr_db, drop)
        nodes: list[Node] = [self.relay, *self.ends]
        for node in nodes:
            node.lead = lead * node.link.sample_rate
            node.restart(self._conditions.seed)
        while medium.seconds < seconds and self.relay.beacons < cycles:
            medium.step(nodes)
            check_wanted()


def count_frames(
    conditions: Conditions, planning: Planning, snr_db: float, first: int, count: int
) -> Totals:
    """For ``simulate``: so many cycles of the test pattern, counted once the link has settled.

    ``first`` selects the channels.
    """
    conditions = conditions.with_seed(conditions.seed * 1_000_003 + first)
    network = SimulatedBeaconNetwork(conditions, planning, AUTO, conditions.seed)
    relay = network.relay
    rounds = math.ceil(2 * _LEAD * relay.link.sample_rate / relay.link.period)
    settled = conditions.seed + _ROUNDS_TO_SETTLE * rounds
    relay.is_scored = lambda number: 0 <= frames_ahead(number, settled) < count
    cycles = count + (_ROUNDS_TO_SETTLE + _ROUNDS_TO_DRAIN) * rounds
    network.run(snr_db, math.inf, _LEAD, cycles=cycles)
    relay.score.missed += max(count - relay.score.totals().frames, 0)
    return relay.score.totals()
