# SPDX-License-Identifier: GPL-3.0-or-later
"""Options, from the descriptions of the settings. A command gets only those that were given."""

import argparse
import json
import re
import sys
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NoReturn

from .._checks import counted
from .._core.channel import KERNEL_ONLY, Channel, Impairments
from .._core.design import Design
from .._core.settings import Given, Setting, described
from .console import RESULT_VERSION, flag_of

_OTHER_FLAGS = {"normalise": ["--normalize"]}
_TITLES = {"code, network and waveform": Design, "channel": Channel, "OFDM's channel": Impairments}
TUNING = {name: described(Impairments)[name] for name in ("frequency", "sample_rate")}
FRAME = described(Design) | TUNING | {"seed": described(Channel)["seed"]}
"""The link of a command whose waveform is always OFDM, and whose channel is real."""
del FRAME["waveform"]
RADIO = {"modulus": "2", "waveform": "ofdm"}  # 4 wants 30 dB and more, which few radios give


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today could become ambiguous in a later release.
        super().__init__(allow_abbrev=False, argument_default=argparse.SUPPRESS, **settings)
        # So that -10:10:5 and -1+i are values, not options.
        self._negative_number_matcher = re.compile(r"-[\d.]")

    def error(self, message: str) -> NoReturn:
        if re.match(r"unrecognized arguments: [\d.]", message):
            message += "; that option takes one value, but --over sweeps any setting"
        if "--json" in sys.argv:
            result = {"format": "gr-cof", "version": RESULT_VERSION, "ok": False, "error": message}
            print(json.dumps(result))
        super().error(message)

    def add_settings(
        self,
        settings: Mapping[str, Setting],
        several: Collection[str] = (),
        hidden: Collection[str] = (),
    ) -> None:
        """Each of ``several`` takes a list of values. The ``hidden`` ones are not in the help."""
        groups: dict[str, Any] = {}
        for title, kind in _TITLES.items():
            groups |= dict.fromkeys(described(kind), self.add_argument_group(title))
        for name, one in settings.items():
            more: dict[str, Any] = {
                "type": one.parse,
                "choices": one.choices,
                "metavar": one.unit or None,
            }
            if one.parse is bool:
                more = {
                    "action": "store_true"
                    if one.default is False
                    else argparse.BooleanOptionalAction
                }
            elif one.is_list or name in several:
                more["nargs"] = "+"
            if one.parse:
                text = argparse.SUPPRESS if name in hidden else str(one)
                flags = flag_of(name), *_OTHER_FLAGS.get(name, ())
                groups.get(name, self).add_argument(*flags, dest=name, help=text, **more)
        self.add_argument("--json", action="store_true", help="print one JSON object")


def listed(value: Any) -> list[Any]:
    return list(dict.fromkeys(value)) if isinstance(value, list) else [value]


def input_files(given: Given) -> Iterable[str]:
    """The values that may name a file which the link reads."""
    return (
        value for name in ("channels", "codebook", "lattice") for value in listed(given.get(name))
    )


def headline(settings: Given) -> str:
    network = "two-way relay" if settings["two_way"] else counted(settings["relays"], "relay")
    network += f" of {settings['antennas']} antennas" if "antennas" in settings else ""
    network += f", {settings['access']}" if "access" in settings else ""
    network += "".join(f", {name} {settings[name]}" for name in KERNEL_ONLY if settings.get(name))
    return (
        "{lattice} modulo {modulus} ({offset}), codebook {codebook}, {users} users, {network}, "
        "{frame_length}-symbol frames as {waveform}, channel {channels}, {csi} CSI, {simd} path"
    ).format(network=network, **settings)
