# SPDX-License-Identifier: GPL-3.0-or-later
"""Open the demonstration: two pictures cross a relay, beside a baseline.

It compiles and runs the flowgraph 00_demo.grc of the examples. With the arguments of three radios,
the link runs on those, and there is no baseline but the switch for the scheme.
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

from .._core.settings import Given, described, no_effect, number, setting
from .._radio.usrp import refuse_real_radios
from .console import Console, JobFailed, flag_of
from .options import Parser
from .radio_options import Gains

_FLOWGRAPH, _PROGRAM = "00_demo.grc", "cof_demo.py"
_PLACES = "examples", "share/gnuradio/examples/cof"
_CLOSING_SECONDS = 4
_PARAMETERS = {"frequency": "freq", "sample_rate": "samp_rate"}  # as the flowgraph names them


@dataclass(frozen=True)
class Options(Gains):
    seconds: float | None = number(None, 0.1, 1e6, "SECONDS", "closes the window after so long")
    relay_args: str = setting("", "UHD's device arguments for the relay", "ARGS")
    a_args: str = setting("", "the same for end A", "ARGS")
    b_args: str = setting("", "the same for end B", "ARGS")
    frequency: float | None = number(None, 1e6, 1e11, "HZ", "of the carrier; real radios need it")
    sample_rate: float = number(1e6, 1e5, 1e8, "HZ", "a prefix works, as in 250k")


def add_arguments(parser: Parser) -> None:
    parser.add_settings(described(Options))


def _flowgraph() -> Path:
    roots = *Path(__file__).resolve().parents, *Path(__file__).parents, Path(sys.prefix)
    for path in (root / place / _FLOWGRAPH for root in roots for place in _PLACES):
        if path.is_file():
            return path
    raise JobFailed(f"the example {_FLOWGRAPH} is not installed")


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
    args = Options.of(given)
    radios = [text.strip() for text in (args.relay_args, args.a_args, args.b_args)]
    if any(radios) and not all(radios):
        raise ValueError("--relay-args, --a-args and --b-args go together")
    if args.frequency is None:
        refuse_real_radios(*radios)
    if not any(radios):
        no_effect(given, described(Gains), "it is for radios")
    if not (shutil.which("grcc") and importlib.util.find_spec("PyQt5")):
        raise JobFailed("the demonstration needs GNU Radio Companion and PyQt5")
    has_screen = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")))
    if sys.platform == "linux" and not has_screen:
        raise JobFailed("there is no display; gr_cof two-way measures the same link without one")

    with tempfile.TemporaryDirectory() as folder:
        made = subprocess.run(["grcc", "-o", folder, _flowgraph()], capture_output=True, text=True)
        if not (program := Path(folder, _PROGRAM)).exists():
            raise JobFailed(f"grcc failed; try gr_cof doctor. It said:\n{made.stdout}{made.stderr}")
        words = [f"{flag_of(_PARAMETERS.get(name, name))}={x}" for name, x in given.items()]
        if status := _status_of(sys.executable, str(program), *words):
            raise JobFailed(f"the flowgraph has ended with the status {status}")
