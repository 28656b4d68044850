# SPDX-License-Identifier: GPL-3.0-or-later
"""The air between a beacon relay and its ends, as a block."""

import math
import threading
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from .. import _checks, _native
from .._core.channel import Channel, Impairments, checked_snr
from .._core.conditions import Conditions
from .._core.frames import FrameFormat, checked_ofdm
from .._nodes.network import Medium
from .._nodes.node import packet_samples
from .._radio.clock import sample_at
from .base import WORK_CALLED_PRODUCE, WORK_DONE, Buffers, PythonBlock
from .beacon_end import beacon_end
from .bursts import LENGTH, TX_TIME
from .hier import SAMPLE, HierBlock, connect_ports
from .node_block import NodeBlock, Tether
from .wiring import Mistake, Wiring

# How long a source waits for the nodes before it lets the scheduler see a stop().
_PATIENCE = 0.2


class _Receivers(PythonBlock):
    """Gives each radio a packet of samples, once every node has answered the last one."""

    def __init__(self, conditions: Conditions, drop: float, paced: bool, seconds: float) -> None:
        frame = conditions.frame
        super().__init__("cof_medium_source", [], [np.complex64] * (frame.antennas + frame.users))
        self._conditions, self._drop, self._paced, self._seconds = conditions, drop, paced, seconds
        self.set_min_noutput_items(2 * packet_samples(conditions.impairments.sample_rate))
        self.snr_db, self.sink_name = 0.0, ""

    def _survey(self, around: Wiring) -> None:
        ours = {b.symbol_name(): b for b in around.blocks(NodeBlock)}
        faults, self._moved = self._conditions.impairments, threading.Event()
        self.air = Medium(self._conditions, self.snr_db, self._drop)
        self.nodes: list[Any] = []
        for port, source in enumerate(around.inputs(self.sink_name)):
            block = next(filter(None, map(ours.get, around.chain(source))), None)
            if block is None or isinstance(block, beacon_end) != (port > 0):
                raise Mistake(
                    "the medium takes a Beacon Relay on input 0, and then the Beacon Ends"
                )
            self._check_outputs(around, block, port)
            link = block.node.link
            if (link.sample_rate, link.frequency) != (faults.sample_rate, faults.frequency):
                raise Mistake("give the medium and its nodes the same sample rate and frequency")
            block.tether = Tether(self._conditions.seed, self._moved)
            self.nodes.append(block)
        self._began = time.monotonic()

    def _check_outputs(self, around: Wiring, node: NodeBlock, radio: int) -> None:
        """A node that listens to another radio would never answer its own radio's samples."""
        antennas = self._conditions.frame.antennas
        own = [antennas + radio - 1] if radio else range(antennas)
        before = around.before(node.symbol_name()) | {node.symbol_name()}
        for wire in around.wires:
            if wire.source == around.own and wire.target in before and int(wire.output) not in own:
                raise Mistake(
                    f"the node on the medium's input {radio} must listen to output {own[0]}, "
                    f"and not {wire.output}"
                )

    def _step(self, inputs: Buffers, outputs: Buffers) -> int:
        while not all(node.tether.is_answered for node in self.nodes):
            if not self._moved.wait(_PATIENCE):
                has_ended = any(
                    node.failure or _native.has_ended(node.gateway) for node in self.nodes
                )
                return WORK_DONE if has_ended else 0
            self._moved.clear()
        if self.air.seconds >= self._seconds or all(end.is_done() for end in self.nodes[1:]):
            return WORK_DONE
        if self._paced:
            time.sleep(max(self._began + self.air.seconds - time.monotonic(), 0))
        self.air.set_snr_db(self.snr_db)
        heard = self.air.advance()
        while not any(map(np.size, heard)):  # until the first radio is switched on
            heard = self.air.advance()
        for node, rows in zip(self.nodes, heard):
            # A block on the way may hold a few samples back, so any part of this packet will do.
            node.tether.awaited = node.tether.heard + min(rows.size, 1)
        for port, row in enumerate(row for rows in heard for row in rows):
            outputs[port][: row.size] = row
            self.produce(port, row.size)
        return WORK_CALLED_PRODUCE


class _Transmitters(PythonBlock):
    """Puts each node's bursts on the air, at the times of their tags."""

    def __init__(self, radios: int, sample_rate: float, source: _Receivers) -> None:
        super().__init__("cof_medium_sink", [np.complex64] * radios, [])
        self._rate, self._source = sample_rate, source
        self._bursts: list[tuple[int, int, list[np.ndarray]]] = [(0, 0, []) for _ in range(radios)]
        """By port: the present burst's start and length, and its parts so far."""

    def _step(self, inputs: Buffers, outputs: Buffers) -> int:
        if not any(map(len, inputs)):
            return WORK_DONE if all(map(self._ended, range(len(inputs)))) else self._sleep()
        for port, samples in enumerate(inputs):
            if len(samples):
                self._collect(port, samples)
        return 0

    def _collect(self, port: int, samples: np.ndarray) -> None:
        count = len(samples)
        for tag in self.get_tags_in_window(port, 0, count, TX_TIME):
            if offset := tag.offset - self.nitems_read(port):
                count = min(count, offset)
            else:
                whole, fraction = pmt.to_python(tag.value)
                length = pmt.to_long(self.get_tags_in_window(port, 0, 1, LENGTH)[0].value)
                self._bursts[port] = sample_at(whole, fraction, self._rate), length, []
        start, length, parts = self._bursts[port]
        parts.append(samples[:count].copy())
        self.consume(port, count)
        if sum(map(len, parts)) == length:
            self._source.air.send(port, start, np.concatenate(parts))
            tether = self._source.nodes[port].tether
            tether.collected += length
            tether.moved.set()


class medium(HierBlock):
    """Simulated air and radios for a :class:`beacon_relay` and its ends, in place of USRP blocks.

    Input 0 takes the relay's bursts, and the others each end's. The outputs are what the relay's
    antennas hear, and then each end. Every radio has an oscillator, a start time and a pipeline
    delay of its own, drawn from the ``seed``, and the ends are out of each other's range. Time is
    the count of samples, so one seed gives one result under any load.

    :param snr_db: of a data subcarrier, in a burst of the default amplitude.
    :param impairments: the sample rate, the carrier frequency, the multipath and the receivers.
    :param paced: keeps to real time; otherwise it runs as fast as the host can.
    :param seconds: of air, after which the flowgraph ends; 0 is never. It also ends when every
        end's files have arrived.
    :param path_gain: each end's mean gain in dB. ``rician`` is the K factor in dB.
    :param drop: the share of beacons that are lost.
    """

    def __init__(
        self,
        frame: FrameFormat,
        snr_db: float = 30.0,
        impairments: Impairments | None = None,
        seed: int = 0,
        paced: bool = False,
        seconds: float = 0.0,
        path_gain: Sequence[float] | None = None,
        rician: float | None = None,
        drop: float = 0.0,
    ) -> None:
        channel = Channel(path_gain=path_gain, rician=rician, seed=seed, impairments=impairments)  # type: ignore[arg-type]
        conditions = Conditions(checked_ofdm(frame), channel, has_downlink=True)
        drop = _checks.number("drop", drop, 0, 1)
        seconds = _checks.number("seconds", seconds, 0, 1e9)
        radios, antennas = 1 + frame.users, frame.antennas + frame.users
        super().__init__("cof_medium", [SAMPLE] * radios, [SAMPLE] * antennas)
        # GNU Radio allows no loop of streams, so inside there is a sink and a source.
        self._source = _Receivers(conditions, drop, bool(paced), seconds or math.inf)
        self._sink = _Transmitters(radios, conditions.impairments.sample_rate, self._source)
        self._source.sink_name = self._sink.symbol_name()
        self.set_snr_db(snr_db)
        connect_ports(self, radios, self, self._sink)
        connect_ports(self, antennas, self._source, self)
        self._wired()

    def set_max_output_buffer(self, *port_and_items: int) -> None:
        """Has no effect: its buffers hold one packet of about a millisecond, however long they
        are."""

    def set_snr_db(self, snr_db: float) -> None:
        """Changes the SNR, in dB, from the next packet on."""
        self._source.snr_db = checked_snr(snr_db)
