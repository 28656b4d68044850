# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that describe a link, shared by the commands."""

from __future__ import annotations

import argparse
import dataclasses
import json
import re
import sys
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn

import numpy as np

from .. import _checks, _codebooks, _codes, _frames, _native
from .._conditions import Conditions, Impairments
from .._equations import SEARCHES
from .._files.channels import read_channels
from .console import RESULT_VERSION

WAVEFORMS = ("symbols", "ofdm")
SCHEME = ("lattice", "modulus", "offset", "codebook", "feedback_bits", "search")
FRAME = (*SCHEME, "users", "relays", "two_way", "frame_length", "fft", "prefix", "carriers")
RADIO_MODULUS = "2"  # 4 wants 30 dB and more, which few radios give
_OFDM_SIZES = {
    "fft": "the transform's size (default 64)",
    "prefix": "samples of cyclic prefix (default 16)",
    "carriers": "data carriers (default 48)",
}
_IMPAIRMENTS = {
    "spread": ("SAMPLES", "multipath: the time constant of the echoes' power"),
    "doppler": ("HZ", "the largest Doppler shift"),
    "phase_noise": ("HZ", "the receiver's linewidth"),
    "dc": ("LEVEL", "DC offset, relative to one user's rms"),
    "clip": ("LEVEL", "the converter's full scale, relative to one user's rms"),
}


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today could become ambiguous in a later release.
        super().__init__(allow_abbrev=False, **settings)
        # So that -10:10:5 and -1+i are values, not options.
        self._negative_number_matcher = re.compile(r"-[\d.]")

    def error(self, message: str) -> NoReturn:
        if "--json" in sys.argv:
            print(
                json.dumps(
                    {"format": "gr-cof", "version": RESULT_VERSION, "ok": False, "error": message}
                )
            )
        super().error(message)


def given(args: argparse.Namespace, names: Iterable[str]) -> list[str]:
    """The flags among ``names`` whose values are not the defaults."""

    def spelling(value: Any) -> str:
        values = value if isinstance(value, list) and value else [value]
        return _checks.normal_name(" ".join(map(str, values)))

    changed = [
        name for name in names if spelling(getattr(args, name)) != spelling(args.default_of(name))
    ]
    return ["--" + name.replace("_", "-") for name in changed]


def beyond_the_receiver(conditions: Conditions) -> list[str]:
    """Impairments that may be simulated, but at which the link is bound to fail."""
    faults, layout, notes = conditions.impairments, conditions.frame.layout, []
    if (
        faults.delay
        and max(faults.delay) - min(faults.delay) > layout["prefix"]
        and len(set(faults.ppm)) < 2
    ):
        notes.append(f"the delays differ by more than the prefix of {layout['prefix']} samples")
    if (
        faults.ppm
        and max(map(abs, faults.ppm)) * 1e-6 * faults.frequency
        > 2 * faults.sample_rate / layout["fft"]
    ):
        notes.append(
            "the carrier offset is beyond the two carrier spacings that a receiver follows"
        )
    return notes


def add_choice(parser: Any, flag: str, choices: Sequence[str], text: str, **more: Any) -> None:
    more.setdefault("default", choices[0])
    note = f" (default {choices[0]})" if more["default"] else ""
    parser.add_argument(flag, choices=choices, type=_checks.normal_name, help=text + note, **more)


def add_frame_arguments(
    parser: argparse.ArgumentParser, modulus: str = "4", several: bool = False
) -> None:
    """With ``several``, each of the SCHEME options takes a list of values."""
    code = parser.add_argument_group(
        "code and feedback" + several * "; each takes several values, and all combinations are run"
    )
    more: dict[str, Any] = {"nargs": "+"} if several else {}
    code.add_argument(
        "--lattice",
        default="e8",
        help=f"{', '.join(_codes.LATTICES)}, or a file with a generator matrix (default e8)",
        **more,
    )
    code.add_argument(
        "--modulus",
        default=modulus,
        help=f"a Gaussian integer such as 2+i, or auto (default {modulus})",
        **more,
    )
    add_choice(code, "--offset", _codes.OFFSETS, "the codebook's offset", **more)
    code.add_argument(
        "--codebook",
        default="deep-hole",
        help=f"{', '.join(_codebooks.CODEBOOKS)}, or a file of phases (default deep-hole). "
        "continuous is exact for one relay, and a fine search for networks",
        **more,
    )
    code.add_argument(
        "--feedback-bits",
        type=int,
        metavar="N",
        help="per user (default 3; continuous is unquantised)",
        **more,
    )
    add_choice(
        code, "--search", SEARCHES, "qes is our reconstruction of the paper's search", **more
    )

    network = parser.add_argument_group("network")
    network.add_argument("--users", type=int, metavar="N", help="1 to 8")
    network.add_argument("--relays", type=int, metavar="N", help="1, or from the users to 16")
    network.add_argument("--two-way", action="store_true", help="two ends and one relay")
    network.add_argument("--frame-length", type=int, metavar="N", help="payload symbols a frame")

    network.add_argument("--seed", type=int, default=0, help="of all that is random (default 0)")
    ofdm = parser.add_argument_group("OFDM")
    for name, text in _OFDM_SIZES.items():
        ofdm.add_argument(f"--{name}", type=int, metavar="N", help=text)
    ofdm.add_argument(
        "--frequency", type=float, default=Impairments.frequency, metavar="HZ", help="default 915e6"
    )
    ofdm.add_argument(
        "--sample-rate",
        type=float,
        default=Impairments.sample_rate,
        metavar="HZ",
        help="default 1e6",
    )


def add_link_arguments(parser: argparse.ArgumentParser, several: bool = False) -> None:
    """A frame, and a simulated channel."""
    add_frame_arguments(parser, several=several)
    channel = parser.add_argument_group("channel")
    add_choice(channel, "--waveform", WAVEFORMS, "what is sent")
    channel.add_argument(
        "--channels",
        metavar="FILE",
        help="gains of shape (frames, [subcarriers,] relays, users) as .npy, .mat or .csv "
        "(default Rayleigh fading)",
    )
    faults = parser.add_argument_group("impairments, for OFDM (default none)")
    for name, text in ("delay", "samples of delay"), ("ppm", "oscillator error against the relay"):
        faults.add_argument(
            f"--{name}",
            nargs="+",
            type=_numbers,
            default=[],
            metavar="X",
            help=f"{text}, for each user",
        )
    for name, (unit, text) in _IMPAIRMENTS.items():
        faults.add_argument(
            "--" + name.replace("_", "-"), type=float, default=0.0, metavar=unit, help=text
        )
    faults.add_argument("--adc-bits", type=int, default=0, metavar="N", help="needs --clip")


def _numbers(text: str) -> list[float]:
    try:
        return [float(word) for word in text.split()]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not numbers separated by spaces") from None


def impairments(args: argparse.Namespace) -> Impairments:
    values = {field.name: getattr(args, field.name) for field in dataclasses.fields(Impairments)}
    for name in "delay", "ppm":
        values[name] = [number for numbers in values[name] for number in numbers]
    return Impairments(**values)


def network_size(
    args: argparse.Namespace, users: int | None, one_relay: bool
) -> tuple[int, int, np.ndarray | None]:
    """Users, relays and gains. A channel file settles the sizes that the options leave open."""
    relays = 1 if args.two_way and args.relays is None else args.relays
    for name, value, most in (
        ("--users", users, _native.max_users),
        ("--relays", relays, _native.max_relays),
    ):
        if value is not None:
            _checks.whole(name, value, 1, most)
    gains = None if args.channels is None else read_channels(args.channels, relays, users)
    if gains is not None:
        return users or gains.shape[3], relays or gains.shape[2], gains
    users = users or 2
    return users, relays or (1 if one_relay else users), None


def _ofdm_layout(args: argparse.Namespace, dimension: int) -> dict[str, int]:
    layout = {name: getattr(args, name) for name in _OFDM_SIZES if getattr(args, name) is not None}
    if args.waveform != "ofdm" and layout:
        raise ValueError(f"--{next(iter(layout))} needs --waveform ofdm")
    if "fft" in layout:
        layout = {"prefix": args.fft // 4, "carriers": args.fft // 8 * 6} | layout
    step = _checks.whole("--carriers", layout.get("carriers", 48), 1) * dimension
    if args.frame_length is None:
        return layout | {"symbols": _frames.DEFAULT_SYMBOLS // dimension * dimension}
    if args.waveform == "ofdm" and args.frame_length % step:
        raise ValueError(
            f"--frame-length must be a multiple of {step}, a codeword on each carrier, "
            f"not {args.frame_length}"
        )
    return layout | {"symbols": args.frame_length // step * dimension}


def make_frame(
    args: argparse.Namespace, users: int, relays: int, length: int | None, csi: str = "pilots"
) -> _frames.FrameFormat:
    """``length`` is the default for --frame-length; None is one codeword."""
    code = _codes.lattice_code(args.lattice, args.modulus, args.offset, args.seed)
    book = _codebooks.codebook(args.codebook, args.feedback_bits)
    length = int(max((length or 0) // code.dimension, 1) * code.dimension)
    if args.frame_length is not None:
        length = _checks.whole("--frame-length", args.frame_length, 1, _native.max_length)
    layout = _ofdm_layout(args, code.dimension)
    if args.waveform == "ofdm":
        return _frames.ofdm_frame(
            code, book, users, relays, args.two_way, search=args.search, **layout
        )
    # Without noise, the shortest training measures the channel exactly.
    training = users + 2 if csi == "perfect" else _frames.DEFAULT_TRAINING
    return _frames.frame_format(
        code, book, users, relays, args.two_way, length, training, training, args.search
    )


def describe(conditions: Conditions, args: argparse.Namespace) -> dict[str, Any]:
    frame = conditions.frame
    return {
        "lattice": args.lattice if frame.code.lattice.name == "custom" else frame.code.lattice.name,
        "modulus": _codes.modulus_name(frame.code),
        "offset": frame.code.offset,
        "codebook": args.codebook if frame.codebook.name == "custom" else frame.codebook.name,
        "feedback_bits": frame.codebook.bits,
        "search": frame.search,
        "users": frame.users,
        "relays": frame.relays,
        "two_way": frame.two_way,
        "waveform": frame.waveform,
        "frame_length": frame.length,
        "channels": args.channels or "rayleigh",
        "csi": conditions.csi,
        "seed": conditions.seed,
        "simd": _native.simd_path(),
    } | (
        {
            **frame.layout,
            **dataclasses.asdict(conditions.impairments),
            "feedback_delay": conditions.feedback_delay,
        }
        if frame.waveform == "ofdm"
        else {}
    )


def headline(settings: dict[str, Any]) -> str:
    relays = settings["relays"]
    network = "two-way relay" if settings["two_way"] else f"{relays} relay{'s' * (relays > 1)}"
    return (
        "{lattice} modulo {modulus} ({offset}), codebook {codebook}, {users} users, {network}, "
        "{frame_length}-symbol frames as {waveform}, channel {channels}, {csi} CSI, {simd} path"
    ).format(network=network, **settings)
