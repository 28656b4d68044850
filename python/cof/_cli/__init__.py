# SPDX-License-Identifier: GPL-3.0-or-later
"""The gr_cof command."""

from __future__ import annotations

import os
import signal
import sys
from collections.abc import Sequence

from .. import _native
from . import bench, decode, doctor, loopback, radio, simulate
from .console import Console, JobFailed
from .options import Parser

COMMANDS = (loopback, simulate, radio, decode, bench, doctor)


def _parser() -> Parser:
    parser = Parser(prog="gr_cof", description="Phase-precoded compute-and-forward for GNU Radio.")
    parser.add_argument("--version", action="version", version=f"gr-cof {_native.version}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for module in COMMANDS:
        name = module.__name__.rpartition(".")[2]
        summary = (module.__doc__ or "").partition("\n")[0]
        command = commands.add_parser(name, help=summary, description=module.__doc__)
        module.add_arguments(command)
        command.add_argument("--json", action="store_true", help="print one JSON object")
        command.set_defaults(run=module.run, default_of=command.get_default)
    return parser


def _interrupt(number: int, frame: object) -> None:
    raise KeyboardInterrupt(number)


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    if words and not words[0].startswith("-"):
        words[0] = words[0].lower()
    args = _parser().parse_args(words)
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if name != "SIGHUP" or signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), _interrupt)
    console = Console(args.command, args.json)
    try:
        args.run(args, console)
        return console.finish(0)
    except ValueError as error:
        return console.finish(2, str(error))
    except BrokenPipeError:
        os._exit(128 + signal.SIGPIPE)
    except (JobFailed, OSError) as error:
        return console.finish(1, str(error))
    except MemoryError:
        return console.finish(1, "there is not enough memory")
    except KeyboardInterrupt as stop:
        return console.finish(128 + (stop.args[0] if stop.args else signal.SIGINT), "interrupted")
