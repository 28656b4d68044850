# SPDX-License-Identifier: GPL-3.0-or-later
"""A relay and its ends on the one medium, in simulated time."""

import math
import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import _native
from .._core.channel import MAX_SNR_DB
from .._core.conditions import Conditions
from .._core.frames import FrameFormat
from .node import Node, packet_samples

# Nothing is synchronised for free. These are the ranges that a USRP has, and a start within a
# cycle.
_PPM, _PIPELINE_SECONDS, _START_SECONDS = (-2, 2), (45e-6, 170e-6), (0, 0.03)


class Radio(NamedTuple):
    """As ``radio_description`` in lib/channel/medium.h."""

    serial: str
    antennas: int
    ppm: float
    start: float
    delay: float
    drop: float


def draw_radios(conditions: Conditions, drop: float = 0.0) -> list[Radio]:
    """The relay's, which loses the share ``drop`` of its beacons, and then each end's."""
    draw, given = random.Random(conditions.seed).uniform, conditions.impairments.ppm
    radios = []
    for index in range(1 + conditions.frame.users):
        ppm, start, delay = draw(*_PPM), draw(*_START_SECONDS), draw(*_PIPELINE_SECONDS)
        radios.append(Radio(str(index), 1, (0, *given)[index] if given else ppm, start, delay, 0))
    radios[0] = radios[0]._replace(serial="relay", antennas=conditions.frame.antennas, drop=drop)
    return radios


def empty_share_db(frame: FrameFormat) -> float:
    """A data subcarrier's SNR over that of the whole band, where noise also fills the others."""
    return 10 * math.log10(frame.layout["fft"] / frame.lanes)


class Medium:
    """``snr_db`` is that of a data subcarrier, in a burst of the usual amplitude."""

    def __init__(self, conditions: Conditions, snr_db: float, drop: float = 0.0) -> None:
        self._radios = draw_radios(conditions, drop)
        natives = [_native.Radio(*radio) for radio in self._radios]
        self._core = _native.Medium(conditions.native(), 0, natives)
        self.send, self._excess_db = self._core.send, empty_share_db(conditions.frame)
        self.set_snr_db(snr_db)
        rate = conditions.impairments.sample_rate
        self._packet_seconds = packet_samples(rate) / rate
        self.seconds = 0.0

    def set_snr_db(self, snr_db: float) -> None:
        self._core.set_snr_db(max(snr_db - self._excess_db, -MAX_SNR_DB))

    def advance(self) -> list[np.ndarray]:
        """Each radio's next packet, with a row for each antenna. It is empty before its start."""
        self.seconds += self._packet_seconds
        heard = self._core.advance(self._packet_seconds)
        return [rows.reshape(radio.antennas, -1) for radio, rows in zip(self._radios, heard)]

    def step(self, nodes: Sequence[Node]) -> None:
        """Every burst is made before its time, so the nodes may take a packet in any order."""
        for radio, (node, samples) in enumerate(zip(nodes, self.advance())):
            for burst in node.process(samples) if samples.size else ():
                self.send(radio, *burst)
