# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio path against the clock: how many times real time at 1 MS/s it could keep."""

import json
import os
import subprocess
import tempfile
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ..._blocks.coordinator import coordinator
from ..._blocks.stream import relay_decoder
from ..._core.channel import Channel, Impairments
from ..._core.codes import lattice_code
from ..._core.conditions import Conditions
from ..._core.frames import FrameFormat, ofdm_frame
from ..._core.own_functions import Planning
from ..beacon_runs import SimulatedBeaconNetwork
from ..executors import core_count
from ..live import isolated
from .streams import received
from .timing import Job, PeerMissing, timed

SAMPLE_RATE = 1e6
_SECONDS = 4
_LEAD = 0.01  # in seconds, and fixed, since auto finds its lead by being late
_LOSSES = ("skipped_slots", "late_bursts", "underflows", "overflows")


_ROOM = Impairments(spread=2, doppler=1)


def _two_way_frame() -> FrameFormat:
    return ofdm_frame(lattice_code(modulus="auto"), "gain", two_way=True)


def _steady(rate: float) -> Job:
    return lambda count: (rate, 1.0)


def real_time() -> Job:
    return _steady(SAMPLE_RATE)


def relay_from_file() -> Job:
    frame, file = ofdm_frame(), tempfile.NamedTemporaryFile()
    received(frame, 64).tofile(file.name)

    def job(count: int) -> tuple[float, float]:
        flowgraph, count = gr.top_block(), max(count, 1 << 18)
        source = blocks.file_source(8, file.name, True)
        relay = relay_decoder(frame, policy="latest")
        flowgraph.connect(source, blocks.head(8, count), relay, blocks.null_sink(2))
        return count, timed(flowgraph.run)

    return job


def loaded_relay_from_file() -> Job:
    """As on radios: a coordinator predicts and plans each frame, and only those frames count."""
    frame, file = _two_way_frame(), tempfile.NamedTemporaryFile()
    received(frame, 256, _ROOM).tofile(file.name)

    def job(count: int) -> tuple[float, float]:
        flowgraph, relay = gr.top_block(), relay_decoder(frame, policy="latest")
        planner = coordinator(frame, lead=2, predictor="wiener")
        flowgraph.connect(blocks.file_source(8, file.name), relay, blocks.null_sink(2))
        flowgraph.msg_connect(relay, "report", planner, "report")
        seconds = timed(flowgraph.run)
        return planner.counters()["frames"] * frame.samples, seconds

    return job


def _run_nodes(*lines: str) -> list[dict[str, Any]]:
    """Each line is for ``gr_cof radio``, with ``@`` before each device's serial."""
    program = "from gnuradio.cof._cli import main; main()"
    device = f"type=cof_virtual,air=bench{os.getpid()},name="
    start = partial(isolated, program, stdout=subprocess.PIPE)
    try:
        nodes = [
            start(*f"radio {line} --json --seconds {_SECONDS}".replace("@", device).split())
            for line in lines
        ]
    except OSError as error:
        raise PeerMissing(str(error)) from None
    texts = [node.communicate()[0] for node in nodes]
    try:
        return [json.loads(text) for text in texts]
    except ValueError:
        raise PeerMissing("a node has ended without a result") from None


def simulated_network() -> Job:
    """Samples of air, of the two-way link in the room, on one core."""
    conditions = Conditions(_two_way_frame(), Channel(impairments=_ROOM))

    def job(count: int) -> tuple[float, float]:
        # A cold start does less work, so it must be a small part of the run.
        network = SimulatedBeaconNetwork(conditions, Planning("wiener"), "auto")
        seconds = max(count / SAMPLE_RATE, 4)
        network.carry("bulk", seconds)
        return seconds * SAMPLE_RATE, timed(lambda: network.run(30, seconds, _LEAD))

    return job


def _lost_share(result: dict[str, Any]) -> float:
    parts = result["counters"].values()
    lost = sum(part.get(name, 0) for part in parts for name in _LOSSES)
    return lost / max(lost + sum(part.get("bursts", 0) for part in parts), 1)


def virtual_network() -> Job:
    """Runs once, live. The rate is what would fill two cores, unless the radios lost something."""
    (result,) = _run_nodes(f"one-host --args @u --relay-args @r --lead {_LEAD}")
    if not result["ok"]:
        raise PeerMissing(f"the run failed: {result['error']}")
    if lost := _lost_share(result):
        return _steady(SAMPLE_RATE * (1 - lost))
    return _steady(SAMPLE_RATE * result["seconds"] * min(2, core_count()) / result["cpu_seconds"])


def two_way_network(lattice: str) -> Job:
    """The highest whole number of MS/s at which, in the room, under 1% of bursts are late."""
    held = 0.0
    for rate in SAMPLE_RATE * np.arange(1, 9):
        common = f",spread=2,doppler=1,snr=30 --sample-rate {rate}"
        common += f" --lattice {lattice} --lead {_LEAD}"
        roles = "beacon --args @r", "end --args @a", "end --index 2 --args @b"
        results = _run_nodes(*(role + common for role in roles))
        if not all(result["ok"] and _lost_share(result) < 0.01 for result in results):
            break
        held = float(rate)
    return _steady(held)
