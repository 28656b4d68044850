# SPDX-License-Identifier: GPL-3.0-or-later
"""Lists all that is public, a line for each fact. A release stores its list in tests/data."""

import argparse
import dataclasses
import inspect
import sys
from pathlib import Path

import yaml
from gnuradio import cof
from gnuradio.cof._cli import _parser

OURS = "gnuradio.cof"


def _signature(name, function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # a C++ function
        return
    required = []
    for place, parameter in enumerate(p for p in parameters if not p.name.startswith("_")):
        where = "keyword" if parameter.kind == parameter.KEYWORD_ONLY else place
        yield f"python {name} argument {where} {parameter.name}"
        if parameter.default is parameter.empty:
            required.append(parameter.name)
        else:
            yield f"python {name} default {parameter.name}={parameter.default!r}"
    yield f"python {name} requires {' '.join(required)}".strip()


def python_names():
    for name in cof.__all__:
        thing = getattr(cof, name)
        yield f"python {name}"
        if callable(thing):
            yield from _signature(name, thing.__init__ if inspect.isclass(thing) else thing)
        if dataclasses.is_dataclass(thing):
            fields = (field.name for field in dataclasses.fields(thing))
            yield from (f"python {name}.{field}" for field in fields if field[0] != "_")
        for base in getattr(thing, "__mro__", ()):
            members = vars(base) if base.__module__.startswith(OURS) else ()
            for member in (member for member in members if member[0] != "_"):
                yield f"python {name}.{member}"
                if inspect.isfunction(method := getattr(thing, member)):
                    yield from _signature(f"{name}.{member}", method)


def flags(parser=None, command="gr_cof"):
    for action in (parser or _parser())._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                yield from flags(inner, name)
            continue
        for flag in action.option_strings or [action.dest]:
            yield f"command {command} {flag}"
            yield from (f"command {command} {flag} {choice}" for choice in action.choices or ())
            if action.nargs in ("+", "*", 0):
                yield f"command {command} {flag} takes {'no' if action.nargs == 0 else 'several'}"


def definitions(root):
    for path in sorted(root.glob("grc/*.yml")):
        block = yaml.safe_load(path.read_text())
        key = f"grc {block['id']}"
        yield key
        for parameter in block["parameters"]:
            yield f"{key} parameter {parameter['id']}"
            yield from (f"{key} option {parameter['id']}={x}" for x in parameter.get("options", ()))
        for side in "inputs", "outputs":
            ports = block.get(side, ())
            yield from (f"{key} {side} {p['id']}" for p in ports if p["domain"] == "message")
            for place, port in enumerate(p for p in ports if p["domain"] == "stream"):
                yield f"{key} {side} {place} {port['dtype']}"


def interface(root):
    headers = (f"header {path.name}" for path in root.glob("include/gnuradio/cof/*.h"))
    return sorted({*python_names(), *flags(), *definitions(root), *headers})


if __name__ == "__main__":
    print(*interface(Path(sys.argv[1])), sep="\n")
