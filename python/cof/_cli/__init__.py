# SPDX-License-Identifier: GPL-3.0-or-later
"""The gr_cof command."""

import os
import signal
import sys
import time
from collections.abc import Sequence

from .. import _native
from .._core.settings import Given
from . import bench, decode, demo, doctor, loopback, radio, simulate, two_way
from .console import Console, JobFailed
from .options import Parser

_ORDERLY_SECONDS = 5
COMMANDS = (demo, loopback, simulate, two_way, radio, decode, bench, doctor)


def _parser() -> Parser:
    parser = Parser(prog="gr_cof", description="Phase-precoded compute-and-forward for GNU Radio.")
    parser.add_argument("--version", action="version", version=f"gr-cof {_native.version}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for module in COMMANDS:
        name = module.__name__.rpartition(".")[2].replace("_", "-")
        summary = (module.__doc__ or "").partition("\n")[0]
        command = commands.add_parser(name, help=summary, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


class _Interrupt:
    """The first signal ends the job in good order. One that comes much later ends it at once."""

    def __init__(self) -> None:
        self._first: float | None = None

    def __call__(self, number: int, frame: object) -> None:
        if self._first is None:
            self._first = time.monotonic()
            raise KeyboardInterrupt(number)
        if time.monotonic() > self._first + _ORDERLY_SECONDS:
            os._exit(128 + number)


def _run(given: Given, console: Console) -> tuple[int, str | None]:
    try:
        with console.showing_remarks():
            given.pop("run")(given, console)
        return 0, None
    except ValueError as error:
        return 2, str(error)
    except BrokenPipeError:
        return 128 + signal.SIGPIPE, None
    except (JobFailed, OSError) as error:
        return 1, str(error)
    except MemoryError:
        return 1, "there is not enough memory"
    except KeyboardInterrupt as stop:
        return 128 + (stop.args[0] if stop.args else signal.SIGINT), "interrupted"


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    for place in range(2 if "radio" in map(str.lower, words[:1]) else 1):
        if words[place:] and not words[place].startswith("-"):
            words[place] = words[place].lower()
    given = vars(_parser().parse_args(words))
    handler = _Interrupt()
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if name != "SIGHUP" or signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), handler)
    console = Console(given.pop("command"), given)
    given.pop("json", None)
    return console.finish(*_run(given, console))
