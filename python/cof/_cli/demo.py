# SPDX-License-Identifier: GPL-3.0-or-later
"""Open a demonstration: what precoding does, or two pictures that cross a relay.

It compiles and runs a flowgraph of the examples. With the arguments of radios, it runs on those.
"""

import contextlib
import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from .._blocks import home
from .._core.settings import Given, described, no_effect, number, refuse, setting
from .._radio.usrp import refuse_real_radios
from .console import Console, JobFailed, flag_of
from .options import Parser
from .radio_options import Gains

_RADIOS = {"precoding": ("args",), "two-way": ("a_args", "b_args")}  # beside the relay's
_PLACES = "examples", "share/gnuradio/examples/cof"
_CLOSING_SECONDS = 4
_PARAMETERS = {"frequency": "freq", "sample_rate": "samp_rate"}  # as the flowgraph names them


@dataclass(frozen=True)
class Options(Gains):
    seconds: float | None = number(None, 0.1, 1e6, "SECONDS", "closes the window after so long")
    args: str = setting("", "for precoding: UHD's device arguments for the users", "ARGS")
    relay_args: str = setting("", "UHD's device arguments for the relay", "ARGS")
    a_args: str = setting("", "the same for end A", "ARGS")
    b_args: str = setting("", "the same for end B", "ARGS")
    frequency: float | None = number(None, 1e6, 1e11, "HZ", "of the carrier; real radios need it")
    sample_rate: float = number(1e6, 1e5, 1e8, "HZ", "a prefix works, as in 250k")


def add_arguments(parser: Parser) -> None:
    text = "precoding is the paper's scheme; two-way is the default"
    parser.add_argument("kind", nargs="?", choices=list(_RADIOS), default="two-way", help=text)
    parser.add_settings(described(Options))


def _flowgraph(name: str) -> Path:
    roots = *Path(__file__).resolve().parents, *Path(__file__).parents, Path(sys.prefix)
    for path in (root / place / name for root in roots for place in _PLACES):
        if path.is_file():
            return path
    raise JobFailed(f"the example {name} is not installed")


def _status_of(*words: str) -> int:
    """An interruption leaves the program the time to close its radios."""
    with subprocess.Popen(words) as process:
        try:
            return process.wait()
        except KeyboardInterrupt:
            process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(_CLOSING_SECONDS)
            process.kill()
            raise


def run(given: Given, console: Console) -> None:
    kind = given.pop("kind")
    for other in set(_RADIOS) - {kind}:
        refuse(given, _RADIOS[other], f"is for the demonstration {other}")
    if "args" in given:
        given.setdefault("relay_args", given["args"])
    args, names = Options.of(given), ("relay_args", *_RADIOS[kind])
    radios = [getattr(args, name).strip() for name in names]
    if any(radios) and not all(radios):
        raise ValueError(f"{' and '.join(map(flag_of, names))} go together")
    example = "00_demo.grc"
    if kind == "precoding":
        example = "20_usrp_precoding.grc" if any(radios) else "09_precoding.grc"
    if args.frequency is None:
        refuse_real_radios(*radios)
    if not any(radios):
        unused = [*described(Gains), *(_PARAMETERS if kind == "precoding" else ())]
        no_effect(given, unused, "it is for radios")
        given = {name: value for name, value in given.items() if name not in unused}
    if not (shutil.which("grcc") and importlib.util.find_spec("PyQt5")):
        raise JobFailed("the demonstration needs GNU Radio Companion and PyQt5")
    has_screen = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")))
    if sys.platform == "linux" and not has_screen:
        raise JobFailed("there is no display; gr_cof simulate and two-way measure without one")

    if not home.is_writable():
        home.lend()
    with tempfile.TemporaryDirectory() as folder:
        made = subprocess.run(
            ["grcc", "-o", folder, _flowgraph(example)], capture_output=True, text=True
        )
        if not (program := next(Path(folder).glob("*.py"), None)):
            raise JobFailed(f"grcc failed; try gr_cof doctor. It said:\n{made.stdout}{made.stderr}")
        words = [f"{flag_of(_PARAMETERS.get(name, name))}={x}" for name, x in given.items()]
        if status := _status_of(sys.executable, str(program), *words):
            raise JobFailed(f"the flowgraph has ended with the status {status}")
