# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands that sweep over the SNR share: their options, their table and their files."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .. import _checks
from .._core.channel import checked_snr
from .._core.design import SCHEME
from .._core.settings import Given, Setting, no_effect, output
from .._files.output import check_distinct
from .._studies import plots, reports
from .._studies.curves import Curve
from .._studies.runner import MAX_POINTS, Observer, Running
from .console import Console
from .options import Parser, input_files, listed

_MAX_SCHEMES = 64
_LABELS = {
    "offset": "{offset}",
    "feedback_bits": "{feedback_bits} bits",
    "search": "{search}",
    "access": "{access}",
}


@dataclass(frozen=True)
class Options(Running):
    plot: str | None = output("draws the curves, as .png, .pdf or .svg")
    csv: str | None = output("writes the points as a table")


def add_snrs(parser: Parser, usual_snrs: str) -> None:
    text = f"values, or START:STOP:STEP with STOP included (default {usual_snrs})"
    parser.add_argument("--snr", nargs="+", action="extend", metavar="DB", help=text)


def add_arguments(parser: Parser, usual_snrs: str, metrics: Sequence[str]) -> None:
    add_snrs(parser, usual_snrs)
    text = "repeats all for each value of another option, as in speed=0,3,10"
    parser.add_argument("--over", nargs="+", action="extend", metavar="NAME=A,B", help=text)
    text = f"what --plot draws (default {metrics[0]})"
    parser.add_argument(
        "--metric", nargs="+", type=_checks.normal_name, choices=[*metrics, "all"], help=text
    )


def _expand(word: str) -> list[float]:
    try:
        parts = [float(part) for part in word.split(":")]
    except ValueError:
        parts = []
    if len(parts) not in (1, 3):
        raise ValueError(
            f"--snr takes numbers separated by spaces, or START:STOP:STEP, not {word!r}"
        )
    if len(parts) == 1:
        return [checked_snr(parts[0])]
    start, stop, step = checked_snr(parts[0]), checked_snr(parts[1]), parts[2]
    steps = (stop - start) / step if step and math.isfinite(step) else -1
    if not 0 <= steps < MAX_POINTS:
        raise ValueError(
            f"--snr {word}: STEP must lead from START to STOP in under {MAX_POINTS} steps"
        )
    if (
        abs(steps - round(steps)) > 1e-9
        and stop
        and (step - start) / stop % 1 == 0 < (step - start) / stop
    ):
        raise ValueError(
            f"--snr {word} is read as START:STOP:STEP, and looks like MATLAB's order; for that, "
            f"write {start:g}:{step:g}:{stop:g}"
        )
    if steps < 1 and start != stop:
        raise ValueError(f"--snr {word} is read as START:STOP:STEP, and its step passes STOP")
    return [round(start + k * step, 9) for k in range(int(steps + 1e-9) + 1)]


def snrs(words: list[str]) -> list[float]:
    values = [snr for text in words for word in text.split() or [""] for snr in _expand(word)]
    _checks.whole("--snr: the number of points", len(values), 1, MAX_POINTS)
    return values


def _switch(word: str) -> bool:
    return bool(["false", "true", "0", "1"].index(word.lower()) % 2)


def _over(words: Sequence[str], settings: Mapping[str, Setting]) -> Given:
    over: Given = {}
    for word in words:
        name, _, values = word.lstrip("-").partition("=")
        name = _checks.normal_name(name).replace("-", "_")
        if name in over or name not in settings or (parse := settings[name].parse) is None:
            raise ValueError(f"--over {word}: it takes NAME=A,B once for each option")
        parse = _switch if parse is bool else parse
        try:
            over[name] = [parse(value) for value in values.split(",")]
        except ValueError:
            raise ValueError(f"--over {word}: those are not values of {name}") from None
    return over


def experiment(given: Given, settings: Mapping[str, Setting]) -> tuple[Given, list[Given]]:
    """The ``settings`` among the options, and a variant for each combination of several values."""
    chosen = {name: given[name] for name in settings if name in given}
    chosen["over"] = _over(given.get("over", ()), settings)
    lists = {name: listed(chosen.pop(name)) for name in SCHEME if name in chosen}
    _checks.whole("the number of schemes", math.prod(map(len, lists.values())), 1, _MAX_SCHEMES)
    varying = [text for name, text in _LABELS.items() if len(lists.get(name, ())) > 1]
    label = ", ".join(["{lattice} mod {modulus}, {codebook}", *varying])
    combinations = itertools.product(*lists.values())
    return chosen, [dict(zip(lists, values), label=label) for values in combinations]


class Table(Observer):
    """Prints each point under its curve's heading, and at the end writes the files."""

    def __init__(self, given: Given, console: Console, metrics: Sequence[str]) -> None:
        self.args, self.console, self._last = Options.of(given), console, ""
        self.note, self.progress = console.note, console.progress  # type: ignore[method-assign]
        self._metrics = listed(given.get("metric", metrics[0]))
        if "all" in self._metrics:
            self._metrics = list(metrics)
        if self.args.plot:
            plots.plot_format(self.args.plot)
        else:
            no_effect(given, ["metric"], "it is for --plot")
        if self.args.scheduler:
            no_effect(given, ["threads"], "the cluster has its own")
        outputs = self.args.plot, self.args.csv, self.args.checkpoint, given.get("log")
        check_distinct(outputs, input_files(given))

    def print_row(self, heading: str, row: str) -> None:
        if heading != self._last:
            self.console.say(f"\n{heading}" if self._last else heading)
        self._last = heading
        self.console.say(row)

    def write(self, curves: Sequence[Curve], draw: Callable[[Any, str], object]) -> None:
        self.console.result |= reports.as_json(curves)
        if self.args.csv:
            reports.write_csv(self.args.csv, curves)
        if self.args.plot:
            plots.plot(self.args.plot, self._metrics, draw)
