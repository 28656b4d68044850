# SPDX-License-Identifier: GPL-3.0-or-later
"""One run of the two-way link in real time: three processes, each on a virtual USRP."""

import contextlib
import os
import secrets
import subprocess
import sys
import time
from multiprocessing.connection import Connection, Pipe
from typing import Any

from .._core.conditions import Conditions
from .._core.own_functions import Planning
from .._core.settings import refuse
from .._core.statistics import Run
from .._flowgraphs.roles import RadioFlowgraph
from .._flowgraphs.running import run_to_end
from .._nodes.network import Radio, draw_radios, empty_share_db
from .._nodes.node import AMPLITUDE
from .._nodes.traffic import TRAFFIC, Comparison, run_of
from .._radio.usrp import radio_adapter
from .._radio.virtual import PLUGIN
from .executors import check_wanted

_PASSED_ON = (
    "spread",
    "doppler",
    "phase_noise",
    "profile",
    "speed",
    "delay_spread",
    "clock",
    "antenna_spacing",
)
_SERVED = (*_PASSED_ON, "frequency", "sample_rate", "ppm", "dc", "rician", "seed", "impairments")
_RAYLEIGH_DB = -100  # as a K factor
# The three share this host's cores, and the relay has the most to do within a lead.
_NICENESS_OF_ENDS = 5
# Radios start their streams up to so far apart, and no node may leave while another still counts.
_START_SECONDS = 1
# A radio with two channels is slow to start, and an end counts the time from its own start.
_RELAY_FIRST_SECONDS = 0.5


def isolated(code: str, *words: str, **pipes: Any) -> subprocess.Popen:
    """Starts Python in a namespace without a network, since UHD's discovery broadcasts."""
    if not PLUGIN.exists():
        raise OSError("the virtual USRP is not built")
    unshare = ["unshare", "-n" if os.geteuid() == 0 else "-rn"]
    if subprocess.run([*unshare, "true"], capture_output=True).returncode:
        raise OSError("this host allows no network namespace for UHD")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = *unshare, sys.executable, "-c", code, *words
    return subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL, **pipes)


def check(conditions: Conditions, scheduler: str | None) -> None:
    given = conditions.channel.changed() | conditions.impairments.changed()
    refuse(given, set(given).difference(_SERVED), "is not for a live run on virtual USRPs")
    if scheduler or conditions.impairments.dc.imag:
        raise ValueError("a live run on virtual USRPs has neither a scheduler nor a complex dc")


def _device(conditions: Conditions, radio: Radio, snr_db: float, more: str) -> str:
    faults, rician = conditions.impairments, conditions.channel.rician
    settings = {name: x for name in _PASSED_ON if (x := getattr(faults, name)) is not None}
    settings |= {"serial": radio.serial, "ppm": radio.ppm, "delay": radio.delay * 1e6}
    settings |= {"seed": conditions.seed, "drop": radio.drop, "dc": faults.dc.real * AMPLITUDE}
    settings |= {"rician": _RAYLEIGH_DB if rician is None else rician}
    if "loss=" not in more:
        settings["link_snr" if "model=" in more else "snr"] = snr_db - empty_share_db(
            conditions.frame
        )
    return ",".join(["type=cof_virtual", more, *(f"{key}={x}" for key, x in settings.items())])


def serve() -> None:
    """A node's process. It answers once when it is ready, and again with what it has measured."""
    parent = Connection(sys.stdin.fileno())
    try:
        conditions, planning, scheme, trial, index, device = parent.recv()
        os.nice(_NICENESS_OF_ENDS if index else 0)
        frame, faults, arrived = conditions.frame, conditions.impairments, Comparison(trial.seconds)
        antennas = 1 if index else frame.antennas
        radio = radio_adapter(device, device, 1, antennas, faults.frequency, faults.sample_rate)
        flowgraph = RadioFlowgraph(frame, radio, faults.sample_rate, 0, trial.lead, "none")
        if index:
            block = flowgraph.end(index - 1)
            block.node.carry(TRAFFIC[trial.traffic](conditions.seed, index - 1, arrived))
        else:
            block = flowgraph.beacon_relay(None, scheme=scheme, **vars(planning))
        parent.send(None)
        parent.recv()
        node, last = block.node, (trial.seconds + _START_SECONDS) * faults.sample_rate
        # The connection closes if the process that waits for it has gone.
        run_to_end(flowgraph, [block], is_over=lambda: node.now > last or parent.poll())
        parent.send(arrived if index else (node.feedback_age, node.airtime))
    except Exception as error:
        parent.send(error)


def _answer(node: Connection, process: subprocess.Popen) -> Any:
    while not node.poll(0.1):
        check_wanted()
    try:
        answer = node.recv()
    except (EOFError, ConnectionError):
        raise OSError(f"a live node has ended with the status {process.wait()}") from None
    if isinstance(answer, Exception):
        raise answer
    return answer


def run(conditions: Conditions, planning: Planning, scheme: str, snr_db: float, trial: Any) -> Run:
    from cloudpickle import dumps  # it also takes lambdas

    more = f"air={secrets.token_hex(6)},{trial.device_args}".rstrip(",")
    program = f"import os; os.setpgrp(); from {__name__} import serve; serve()"
    with contextlib.ExitStack() as stack:
        nodes = {}
        for index, radio in enumerate(draw_radios(conditions, trial.drop)):
            node, theirs = Pipe()
            with theirs:
                process = isolated(program, stdin=theirs, stdout=subprocess.DEVNULL)
            nodes[node] = stack.enter_context(process)
            stack.enter_context(node)
            device = _device(conditions, radio, snr_db, more)
            node.send_bytes(dumps((conditions, planning, scheme, trial, index, device)))
        for node, process in nodes.items():
            _answer(node, process)
        for index, node in enumerate(nodes):
            node.send(None)
            time.sleep(0 if index else _RELAY_FIRST_SECONDS)
        (age, cycles), *ends = map(_answer, nodes, nodes.values())
    return run_of(age, cycles, ends)
