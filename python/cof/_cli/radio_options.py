# SPDX-License-Identifier: GPL-3.0-or-later
"""The options of ``gr_cof radio``, and which role takes each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .._core.design import SCHEME
from .._core.own_functions import Planning
from .._core.settings import (
    Settings,
    choice,
    described,
    number,
    output,
    path,
    paths,
    setting,
    switch,
    whole,
    with_defaults,
)
from .._nodes import schemes
from .._radio.clock import REFERENCES
from .._radio.lead import checked_lead
from .options import FRAME, RADIO, Parser
from .sweeps import add_snrs

FIRST_PORT = 5550
SWEPT_SNRS = "15:30:5"
OF_DATA = ("send", "out", "record", "plot", "csv", "log", "tun")
"""A role that ignored one of these would lose what its user meant to keep."""
_SENDS = "args frequency subdev lo_offset reference tx_antenna "
_HEARS = "args frequency subdev lo_offset rx_antenna "
_LINK = "seconds log relays antennas two_way " + " ".join(SCHEME) + " "
_BENCH = _SENDS + _HEARS + "relay_args relay_subdev phase "
_NODE = _LINK + _SENDS + _HEARS + "tx_gain rx_gain "
# What each role is, and the options that not every role takes.
ROLES = {
    "check": (
        "finds the gains for a pair of radios, and describes their channel; run it first",
        _BENCH + "plot tx_gain rx_gain",
    ),
    "sweep": (
        "the paper's error rates against the SNR, on a cabled bench, beside simulated ones",
        _SENDS
        + _HEARS
        + "relay_args relay_subdev tx_gain rx_gain plot csv seconds "
        + " ".join(SCHEME),
    ),
    "one-host": (
        "one radio's channels are the users, and another's the relays",
        _BENCH + _NODE + "send out record predictor",
    ),
    "transmitter": (
        "one user, on a shared 10 MHz and PPS",
        _LINK + _SENDS + "tx_gain send index peer",
    ),
    "relay": (
        "one relay; alone, it measures equation errors",
        _LINK + _HEARS + "rx_gain out index record listen peer predictor",
    ),
    "destination": (
        "coordinates the relays, and solves their equations",
        _LINK + "out listen peer predictor",
    ),
    "beacon": (
        "a two-way relay, for radios that share nothing",
        _NODE + "record pattern scheme predictor",
    ),
    "end": ("one end of that two-way relay", _NODE + "send out index tun address"),
}


@dataclass(frozen=True)
class Gains(Settings):
    tx_gain: float | None = number(
        None, -100, 200, "DB", "to suit the board unless given; a check stays below it"
    )
    rx_gain: float | None = number(
        None, -100, 200, "DB", "to suit the board unless given; a check stays below it"
    )


@dataclass(frozen=True)
class Options(Gains):
    send: Sequence[str] = paths("FILE", "a file for each user on this host")
    out: str | None = path("DIR", "writes what arrives as DIR/user1.bin, DIR/user2.bin, ...")
    index: int = whole(1, 1, 16, "which user or relay this is")
    seconds: float | None = number(
        None, 0, 1e9, "SECONDS", "stops after so long, if not done before; in a sweep, each point"
    )
    log: str | None = output("gets each second's status as a CSV row")
    record: str | None = path("PATH", "saves each relay's samples as SigMF")
    pattern: bool = switch("the ends send no files, so measure equation errors")
    scheme: str = choice("auto", schemes.NAMES, f"{schemes.HELP}, and auto chooses in each cycle")
    plot: str | None = output("draws a sweep's curves, or what a check has heard")
    csv: str | None = output("writes the points as a table")
    tun: str | None = setting(None, "carries IP, over an interface of this name", "NAME")
    address: str = setting("", "that interface's, such as 10.0.0.1/24 or fd00::1/64", "CIDR")
    args: str = setting("", "UHD's device arguments, such as type=cof_virtual,name=a")
    relay_args: str = setting("", "those of the receiving radio; the same unless given", "ARGS")
    tx_antenna: str = setting("", "TX/RX unless given, if the board has it", "NAME")
    rx_antenna: str = setting("", "RX2 unless given, if the board has it", "NAME")
    subdev: str = setting("", "of --args, such as 'A:A A:B'", "SPEC")
    relay_subdev: str = setting("", "of --relay-args", "SPEC")
    lo_offset: float = number(0.0, -1e8, 1e8, "HZ", "tunes the LO so far from the carrier")
    phase: float = number(
        0.0, -360, 360, "DEGREES", "turns the second user, as a longer cable would"
    )
    reference: str | None = choice(
        None,
        REFERENCES,
        "of 10 MHz and PPS, or for beacon and end 10 MHz alone; a transmitter's is external",
    )
    lead: Any = setting(
        "auto",
        "how early bursts are made; auto is the shortest that this host holds",
        "SECONDS",
        check=lambda name, value: checked_lead(name, value) or "auto",
    )
    listen: str | None = setting(
        None,
        f"PORT on loopback, or HOST:PORT; {FIRST_PORT} unless given, plus N for relay N",
        "ADDRESS",
    )
    peer: Sequence[str] = setting(
        (), "the destination or lone relay; for a destination, its relays", "ADDRESS", is_list=True
    )


def usual_of(role: str) -> dict[str, Any]:
    """A beacon link is by default the one that ``two-way`` measures."""
    usual = RADIO | {"predictor": "wiener"}
    if role in ("beacon", "end"):
        return usual | {"modulus": "auto", "codebook": "gain", "two_way": True}
    if role == "sweep":
        return usual | {"modulus": "4", "seconds": 30.0}
    return usual


def unused_by(role: str) -> set[str]:
    return {name for _, names in ROLES.values() for name in names.split()} - set(
        ROLES[role][1].split()
    )


def add_arguments(parser: Parser) -> None:
    """The other roles' options are parsed too, so that they get a remark or a refusal."""
    roles = parser.add_subparsers(dest="role", required=True, metavar="ROLE")
    for role, (summary, _) in ROLES.items():
        settings = with_defaults(described(Options, Planning) | FRAME, usual_of(role))
        command = roles.add_parser(role, help=summary, description=summary)
        command.add_settings(settings, SCHEME if role == "sweep" else (), unused_by(role))
        if role == "sweep":
            add_snrs(command, SWEPT_SNRS)
