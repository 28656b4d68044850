# SPDX-License-Identifier: GPL-3.0-or-later
"""Run a node, or a whole network, on USRPs or on the virtual USRP.

Give every node the same code, network and OFDM options. Without files, the users send a
test pattern, and the equation error rate is measured.
"""

import dataclasses
import os
import signal
import time
from collections.abc import Sequence
from pathlib import Path

from .. import _checks, _native
from .._blocks.base import PythonBlock
from .._blocks.bursts import BurstSource
from .._core import frames
from .._core.channel import Channel, Impairments
from .._core.design import Design
from .._core.own_functions import Planning
from .._core.settings import Given, no_effect, refuse
from .._files.log import Log
from .._files.output import check_distinct
from .._flowgraphs.roles import RadioFlowgraph
from .._flowgraphs.running import run_to_end
from .._flowgraphs.status import Status
from .._nodes.schemes import checked_scheme
from .._radio.interface import checked_address, open_tun
from .._radio.usrp import radio_adapter
from . import radio_check, radio_sweep
from .console import Console, JobFailed
from .options import input_files
from .radio_options import FIRST_PORT, OF_DATA, Options, add_arguments, unused_by, usual_of
from .status import status_line, summary

__all__ = ["add_arguments", "run"]
_REPORT_SECONDS = 1
_BEACON_ROLES = ("beacon", "end")


def _count(flag: str, values: Sequence[str], wanted: int) -> Sequence[str]:
    if len(values) not in (0, wanted):
        raise ValueError(f"{flag} takes {wanted} here, not {len(values)}")
    return values


def _radio(
    role: str, args: Options, tuning: Impairments, channels: tuple[int, int]
) -> radio_adapter:
    """``channels`` are those that it sends and hears on."""
    has_two = role in ("one-host", "check", "sweep")
    hearing = args.relay_args.strip() or args.args
    if not args.args.strip():
        raise ValueError("--args must name a radio, such as type=cof_virtual,name=a")
    return radio_adapter(
        "" if role == "relay" else args.args,
        "" if role == "transmitter" else hearing,
        *channels,
        tuning.frequency,
        tuning.sample_rate,
        args.tx_gain,
        args.rx_gain,
        args.reference or ("external" if role == "transmitter" else "internal"),
        args.tx_antenna,
        args.rx_antenna,
        args.subdev,
        args.relay_subdev if has_two else args.subdev,
        args.lo_offset,
        pps=role not in _BEACON_ROLES,
    )


def _frame(role: str, args: Options, design: Design, channel: Channel) -> frames.FrameFormat:
    users = design.users or (len(args.send) if role == "one-host" else 0) or 2
    if design.access not in ("cof", "tdma"):
        raise ValueError(f"--access {design.access} is for simulate; radios have cof and tdma")
    is_lone = role in _BEACON_ROLES or design.antennas >= users
    relays = design.relays or (1 if is_lone else users)
    return design.frame(channel, users, relays, has_beacon=role in _BEACON_ROLES)


def _check_roles_options(role: str, args: Options, frame: frames.FrameFormat) -> None:
    """Before any radio is opened."""
    if role == "relay" and not frame.is_coordinated:
        no_effect(args.changed(), ["peer"], "a lone relay hears from nobody")
    if role == "relay" and args.out and (frame.is_coordinated or frame.equations < frame.users):
        raise ValueError(
            "--out is for a relay that solves for files: a lone one with enough --antennas"
        )
    if role != "destination" and len(args.peer) > 1:
        _checks.remark(f"--peer has no effect beyond its first address in the role {role}")
    if role == "destination" and frame.equations > frame.relays:
        raise ValueError(
            "a lone relay with a full set of equations is its own destination; give it --out"
        )
    if role == "one-host" and bool(args.send) != bool(args.out):
        raise ValueError("--send and --out go together")
    checked_scheme(args.scheme, frame)
    if bool(args.tun) != bool(args.address) or (args.tun and (args.send or args.out)):
        raise ValueError("--tun and --address go together, and exclude --send and --out")
    if args.tun:
        checked_address(args.address)
        os.close(open_tun(args.tun))
        if not frame.adaptive:
            _checks.remark(
                "IP wants --modulus auto at every node: a fixed one loses too many frames"
            )


def _build(role: str, args: Options, channel: Channel, given: Given) -> RadioFlowgraph:
    frame = _frame(role, args, Design.of(given), channel)
    _check_roles_options(role, args, frame)
    users, antennas = frame.users, frame.antennas
    outputs = [str(Path(args.out, f"user{n + 1}.bin")) for n in range(users) if args.out]
    own = role == "end" and args.index in (1, 2)
    written = outputs[2 - args.index :][:1] if own else outputs
    check_distinct([*written, args.log], [*args.send, *input_files(given)])
    is_one_of_several = role == "relay" and frame.is_coordinated
    listen = args.listen or str(FIRST_PORT + args.index if is_one_of_several else FIRST_PORT)
    peer = (args.peer or [str(FIRST_PORT)])[0]
    files = _count("--send", args.send, users if role == "one-host" else 1)
    most = frame.relays if role == "relay" else users
    index, file = _checks.whole("--index", args.index, 1, most) - 1, next(iter(files), None)
    channels = {"one-host": (users, frame.relays * antennas), "end": (1, 1)}.get(
        role, (1, antennas)
    )
    radio = None if role == "destination" else _radio(role, args, channel.impairments, channels)
    predictor = Planning.of(given).predictor
    node = RadioFlowgraph(
        frame,
        radio,
        channel.impairments.sample_rate,
        channel.seed,
        args.lead,
        predictor,
    )
    if role == "one-host":
        node.one_host(files, outputs, args.record, args.phase)
    elif role == "beacon":
        pattern = channel.seed if args.pattern else None
        node.beacon_relay(args.record, scheme=args.scheme, pattern=pattern, predictor=predictor)
    elif role == "end":
        out = outputs[1 - index] if outputs else None
        pattern = None if file or out or args.tun else channel.seed
        node.end(index, args.tun, args.address, file=file, out=out, pattern=pattern)
    elif role == "transmitter":
        node.transmitter(index, file, peer)
    elif role == "relay":
        node.relay(index, listen, peer, args.record, outputs)
    else:
        peers = args.peer or [str(FIRST_PORT + n + 1) for n in range(frame.relays)]
        node.destination(listen, _count("--peer", peers, frame.relays), outputs)
    return node


def run(given: Given, console: Console) -> None:
    role = given.pop("role")
    unused = unused_by(role)
    refuse(given, sorted(unused.intersection(OF_DATA)), f"is not for the role {role}")
    no_effect(given, sorted(unused), f"the role {role} does not use it")
    given = usual_of(role) | {name: value for name, value in given.items() if name not in unused}
    args, channel = Options.of(given), Channel.of(given)
    if role == "check":
        radio = _radio(role, args, channel.impairments, (Design.of(given).users or 0, 0))
        return radio_check.run(args, given, radio, console)
    if role == "sweep":
        return radio_sweep.run(
            args, given, lambda users: _radio(role, args, channel.impairments, (users, 1)), console
        )
    limit = float("inf") if args.seconds is None else args.seconds
    node = _build(role, args, channel, given)
    status, log = Status(node), Log(args.log)
    log.clear()
    start = shown = time.monotonic()
    cpu_before = time.process_time()

    def tick() -> bool:
        nonlocal shown
        if (now := time.monotonic()) - shown >= _REPORT_SECONDS:
            shown = now - (now - start) % _REPORT_SECONDS
            log.write(row := status.row(now - start))
            console.note(status_line(node, row))
        is_done = bool(node.last and node.last.wait(0))
        return time.monotonic() - start > limit or is_done or node.is_overdriven()

    try:
        run_to_end(
            node,
            [part for part in node.parts.values() if isinstance(part, PythonBlock)],
            is_over=tick,
        )
    except KeyboardInterrupt as stop:
        # Ctrl-C is how a node without an end of its own is stopped.
        if stop.args not in ((), (signal.SIGINT,)) or node.deaf_parts() or not node.succeeded():
            raise
    finally:
        console.result |= {
            "settings": frames.to_settings(node.frame),
            "seconds": time.monotonic() - start,
        }
        console.result["cpu_seconds"] = time.process_time() - cpu_before
        console.result["counters"] = {name: part.counters() for name, part in node.parts.items()}
        if node.radio:
            console.result["radio"] = node.radio.settings()
        if (age := node.feedback_age()) is not None:
            console.result["feedback_age"] = age
        for part in (part for part in node.parts.values() if isinstance(part, BurstSource)):
            console.result["lead"] = part.lead()
        if node.meter:
            console.result |= dataclasses.asdict(node.meter.measurement())
            console.result["late_frames"] = node.meter.score.late_frames
        if "station" in node.parts:
            console.result["status"] = node.parts["station"].status()
        console.say(summary(node))
        log.write(status.row(time.monotonic() - start))
    if node.is_overdriven():
        raise JobFailed(_native.InputMonitor.overdriven)
    if silent := node.deaf_parts():
        raise JobFailed(f"{', '.join(silent)} heard no burst; check the cables, gains and settings")
    if not node.succeeded():
        raise JobFailed("the time ran out before every file had arrived")
