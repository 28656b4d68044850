# SPDX-License-Identifier: GPL-3.0-or-later
"""Run a node, or a whole network, on USRPs or on the virtual USRP.

Give every node the same code, network and OFDM options. Without files, the users send a
test pattern, and the equation error rate is measured.
"""

from __future__ import annotations

import argparse
import dataclasses
import time
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks
from .._blocks.base import PythonBlock
from .._blocks.bursts import LEAD
from .._core import frames
from .._files.output import check_distinct
from .._nodes.roles import Node
from .._nodes.running import run_to_end
from .._radio.clock import REFERENCES
from .._radio.usrp import RadioSettings
from . import link, options
from .console import Console, JobFailed

_ROLES = {
    "one-host": "one radio's channels are the users, and another's the relays",
    "transmitter": "one user, on a shared 10 MHz and PPS",
    "relay": "one relay; alone, it measures equation errors",
    "destination": "coordinates the relays, and solves their equations",
    "beacon": "a two-way relay, for radios that share nothing",
    "end": "one end of that two-way relay",
}
_TAKEN_BY = {
    "send": "one-host transmitter end",
    "out": "one-host destination end",
    "index": "transmitter relay end",
    "record": "one-host relay beacon",
    "pattern": "beacon",
    "plain": "beacon",
    "relay_args": "one-host",
    "reference": "one-host transmitter",
    "listen": "relay destination",
    "peer": "transmitter relay destination",
    "args": "one-host transmitter relay beacon end",
    "frequency": "one-host transmitter relay beacon end",
    "tx_gain": "one-host transmitter beacon end",
    "rx_gain": "one-host relay beacon end",
    "lead": "one-host transmitter destination beacon end",
}
_FIRST_PORT = 5550
_REPORT_SECONDS = 5
_MEASURES = ("rate", "lateness", "carrier_offset")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    text = "; ".join(f"{name}: {summary}" for name, summary in _ROLES.items())
    parser.add_argument("role", choices=_ROLES, type=_checks.normal_name, help=text)
    parser.add_argument(
        "--send", nargs="+", default=[], metavar="FILE", help="a file for each user on this host"
    )
    parser.add_argument(
        "--out", metavar="DIR", help="write what arrives as DIR/user1.bin, DIR/user2.bin, ..."
    )
    parser.add_argument(
        "--index", type=int, default=1, metavar="N", help="which user or relay this is, from 1"
    )
    parser.add_argument(
        "--seconds", type=float, help="stop after so long (default: when done, or at Ctrl-C)"
    )
    parser.add_argument("--record", metavar="PATH", help="save each relay's samples as SigMF")
    parser.add_argument(
        "--pattern",
        action="store_true",
        help="beacon: the ends send no files, so measure equation errors",
    )
    parser.add_argument(
        "--plain", action="store_true", help="beacon: ordinary relaying, with the ends taking turns"
    )
    radio = parser.add_argument_group("radio")
    radio.add_argument("--args", help="UHD's device arguments, such as type=cof_virtual,serial=a")
    radio.add_argument("--relay-args", metavar="ARGS", help="one-host: those of the relays' radio")
    for name in "--tx-gain", "--rx-gain":
        radio.add_argument(name, type=float, default=30, metavar="DB", help="default 30")
    options.add_choice(
        radio,
        "--reference",
        REFERENCES,
        "clock and PPS (default external for a transmitter)",
        default=None,
    )
    radio.add_argument(
        "--lead",
        type=float,
        default=LEAD,
        metavar="SECONDS",
        help=f"how early bursts are made (default {LEAD})",
    )
    hosts = parser.add_argument_group("hosts, as PORT on loopback or HOST:PORT")
    hosts.add_argument(
        "--listen", metavar="ADDRESS", help=f"default {_FIRST_PORT}, plus N for relay N of several"
    )
    hosts.add_argument(
        "--peer",
        nargs="+",
        metavar="ADDRESS",
        help="the destination or lone relay; for a destination, its relays",
    )
    options.add_frame_arguments(parser, options.RADIO_MODULUS)
    parser.set_defaults(waveform="ofdm")


def _count(flag: str, values: list[str], wanted: int) -> list[str]:
    if len(values) not in (0, wanted):
        raise ValueError(f"{flag} takes {wanted} here, not {len(values)}")
    return values


def _device(args: argparse.Namespace, name: str = "args") -> str:
    if not (getattr(args, name) or "").strip():
        raise ValueError(
            f"--{name.replace('_', '-')} must name a radio, such as type=cof_virtual,serial=a"
        )
    return getattr(args, name)


def _build(args: argparse.Namespace) -> Node:
    unused = (name for name, roles in _TAKEN_BY.items() if args.role not in roles.split())
    options.no_effect(args, unused, f"the role {args.role} does not use it")
    link.remark_on_feedback(args)
    for flag, value in ("--users", args.users), ("--relays", args.relays):
        _checks.whole(flag, 1 if value is None else value, 1, 16)
    users = args.users or (len(args.send) if args.role == "one-host" else 0) or 2
    with_beacon = args.role in ("beacon", "end")
    args.two_way |= with_beacon
    frame = link.make_frame(args, users, args.relays or (1 if with_beacon else users), None)
    reference = args.reference or ("external" if args.role == "transmitter" else "internal")
    radio = RadioSettings(
        _checks.number("--frequency", args.frequency, 1e6, 1e11),
        _checks.number("--sample-rate", args.sample_rate, 1e3, 1e9),
        _checks.number("--tx-gain", args.tx_gain, -100, 200),
        _checks.number("--rx-gain", args.rx_gain, -100, 200),
        reference,
        _checks.number("--lead", args.lead, 1e-3, 2),
    )
    node = Node(frame, radio, args.seed)
    outputs = [str(Path(args.out, f"user{n + 1}.bin")) for n in range(users) if args.out]
    own = args.role == "end" and args.index in (1, 2)
    check_distinct(outputs[2 - args.index :][:1] if own else outputs, args.send)
    several = args.role == "relay" and frame._coordinated
    listen = args.listen or str(_FIRST_PORT + several * args.index)
    if args.role == "relay" and not several:
        options.no_effect(args, ["peer"], "a lone relay hears from nobody")
    if args.role != "destination" and len(args.peer or ()) > 1:
        _checks.remark(f"--peer has no effect beyond its first address in the role {args.role}")
    peer = (args.peer or [str(_FIRST_PORT)])[0]
    files = _count("--send", args.send, users if args.role == "one-host" else 1)
    most = frame.relays if args.role == "relay" else users
    index, file = _checks.whole("--index", args.index, 1, most) - 1, next(iter(files), None)
    if args.role == "one-host":
        if bool(files) != bool(outputs):
            raise ValueError("--send and --out go together")
        node.one_host(_device(args), _device(args, "relay_args"), files, outputs, args.record)
    elif args.role == "beacon":
        node.beacon_relay(_device(args), args.plain, args.pattern, args.record)
    elif args.role == "end":
        node.end(_device(args), index, file, outputs[1 - index] if outputs else None)
    elif args.role == "transmitter":
        node.transmitter(_device(args), index, file, peer)
    elif args.role == "relay":
        node.relay(_device(args), index, listen, peer, args.record)
    else:
        peers = args.peer or [str(_FIRST_PORT + n + 1) for n in range(frame.relays)]
        node.destination(listen, _count("--peer", peers, frame.relays), outputs)
    return node


def _status(node: Node) -> str:
    def line(values: dict[str, Any]) -> str:
        return ", ".join(
            f"{key} {np.round(x, 2) if key in _MEASURES else x}" for key, x in values.items()
        )

    lines = []
    for name, part in node.parts.items():
        counts = {key: count for key, count in part.counters().items() if count}
        lines.append(f"{name}: {line(counts) or 'nothing yet'}")
    if "station" in node.parts:
        lines.append(line(node.parts["station"].status()))
    return "\n".join(lines + ([str(node.meter.measurement())] if node.meter else []))


def run(args: argparse.Namespace, console: Console) -> None:
    limit = (
        float("inf") if args.seconds is None else _checks.number("--seconds", args.seconds, 0, 1e9)
    )
    node = _build(args)
    start = shown = time.monotonic()
    cpu_before = time.process_time()

    def tick() -> bool:
        nonlocal shown
        if time.monotonic() - shown > _REPORT_SECONDS:
            shown = time.monotonic()
            console.note(f"after {shown - start:.0f} s\n{_status(node)}")
        return time.monotonic() - start > limit or bool(node.last and node.last.wait(0))

    try:
        run_to_end(
            node, [part for part in node.parts.values() if isinstance(part, PythonBlock)], tick
        )
    finally:
        console.result |= {
            "settings": frames.to_settings(node.frame),
            "seconds": time.monotonic() - start,
        }
        console.result["cpu_seconds"] = time.process_time() - cpu_before
        console.result["counters"] = {name: part.counters() for name, part in node.parts.items()}
        if node.meter:
            console.result |= dataclasses.asdict(node.meter.measurement())
        if "station" in node.parts:
            console.result["status"] = node.parts["station"].status()
        console.say(_status(node))
    if silent := node.deaf_parts():
        raise JobFailed(f"{', '.join(silent)} heard no burst; check the cables, gains and settings")
    if not node.succeeded():
        raise JobFailed("the time ran out before every file had arrived")
