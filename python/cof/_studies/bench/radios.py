# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio path against the clock: how many times real time at 1 MS/s it could keep."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile

from gnuradio import blocks, gr

from ..._blocks.stream import relay_decoder
from ..._core.frames import ofdm_frame
from ..._radio.virtual import PLUGIN
from ..engines import core_count
from .streams import received
from .timing import Job, PeerMissing, timed

SAMPLE_RATE = 1e6
_SECONDS = 4
_LOSSES = ("skipped_slots", "late_bursts", "underflows", "overflows")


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


def virtual_network() -> Job:
    """Runs once, live. The rate is what would fill two cores, unless the radios lost something."""
    if not PLUGIN.exists():
        raise PeerMissing("the virtual USRP is not built")
    # UHD's discovery broadcasts, so it gets a namespace without a network.
    isolated = ["unshare", "-n" if os.geteuid() == 0 else "-rn"]
    device = f"type=cof_virtual,air=bench{os.getpid()},serial="
    words = f"radio one-host --args {device}u --relay-args {device}r --json".split()
    words += ["--seconds", str(_SECONDS)]
    program = [sys.executable, "-c", "from gnuradio.cof._cli import main; main()", *words]
    try:
        done = subprocess.run(
            [*isolated, *program],
            capture_output=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
        result = json.loads(done.stdout)
    except (OSError, ValueError):
        raise PeerMissing("this host allows no network namespace for UHD") from None
    if not result["ok"]:
        raise PeerMissing(f"the run failed: {result['error']}")
    if lost := sum(part.get(name, 0) for part in result["counters"].values() for name in _LOSSES):
        bursts = result["counters"]["radio"]["bursts"]
        return _steady(SAMPLE_RATE * bursts / (bursts + lost))
    return _steady(SAMPLE_RATE * result["seconds"] * min(2, core_count()) / result["cpu_seconds"])
