# SPDX-License-Identifier: GPL-3.0-or-later
"""What a command prints: rows for people, or one JSON object."""

import contextlib
import json
import os
import re
import signal
import sys
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

from tqdm import tqdm

from .._checks import Remark

RESULT_VERSION = 1
_OUTPUTS = ("out", "csv", "plot", "checkpoint", "equations", "record", "log")


def flag_of(name: str) -> str:
    return "--args" if name == "device_args" else "--" + name.replace("_", "-")


class JobFailed(Exception):
    """The input was good, but the job did not succeed: exit status 1."""


class Console:
    def __init__(self, command: str, given: Mapping[str, Any]) -> None:
        # Such a job goes on when nobody reads its output any more.
        self._writes_files = any(name in given for name in _OUTPUTS)
        self._given = set(given)
        self.result: dict[str, Any] = {"format": f"gr-cof {command}", "version": RESULT_VERSION}
        self._command, self._as_json = command, "json" in given
        # GNU Radio and UHD log to standard output, so keep the real one to ourselves.
        sys.stdout.flush()
        self._out = os.fdopen(os.dup(1), "w", errors="backslashreplace")
        os.dup2(2, 1)

    def say(self, line: str = "") -> None:
        if not self._as_json:
            ignored = [BrokenPipeError] if self._writes_files else []
            with tqdm.external_write_mode(sys.stderr), contextlib.suppress(*ignored):
                print(line, file=self._out, flush=True)

    def _with_flag(self, text: str) -> str:
        """An error or a remark begins with the name of its setting, which here is an option."""
        name = re.split(r"[ :,]", text)[0]
        return flag_of(name) + text[len(name) :] if name in self._given else text

    def note(self, line: str) -> None:
        with contextlib.suppress(OSError):
            # In a log there is no bar to draw again.
            write = tqdm.write if sys.stderr.isatty() else print
            write(f"gr_cof {self._command}: {line}", file=sys.stderr)

    @contextlib.contextmanager
    def showing_remarks(self) -> Iterator[None]:
        """Each goes to standard error once, and into the JSON's ``remarks``."""

        def show(message: Any, category: type[Warning], *place: Any) -> None:
            if not issubclass(category, Remark):
                usual(message, category, *place)
            elif (text := self._with_flag(str(message))) not in self.result.setdefault(
                "remarks", []
            ):
                self.result["remarks"].append(text)
                self.note(text)

        with warnings.catch_warnings():
            warnings.simplefilter("always", Remark)
            usual, warnings.showwarning = warnings.showwarning, show  # type: ignore[assignment]
            yield

    def progress(self, label: str, total: float) -> tqdm:
        """A bar on a terminal; in a log, a line every ten seconds of a long step."""
        terminal = sys.stderr.isatty()
        return tqdm(
            desc=label,
            total=total,
            leave=False,
            delay=0.3 if terminal else 10,
            mininterval=0.1 if terminal else 10,
            miniters=0,
            bar_format="{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}",
        )

    def finish(self, status: int, error: str | None = None) -> int:
        if error:
            self.note(error := self._with_flag(error))
        try:
            if self._as_json:
                self.result |= {"ok": status == 0} | ({"error": error} if error else {})
                result = json.loads(json.dumps(self.result), parse_constant=lambda name: None)
                print(json.dumps(result, indent=2), file=self._out)
            self._out.close()
        except BrokenPipeError:
            return status or (0 if self._writes_files else 128 + signal.SIGPIPE)
        except OSError as failure:
            self.note(f"cannot write the result: {failure.strerror}")
            return status or 1
        finally:
            try:
                sys.stderr.flush()
            except OSError:  # or Python's own flush would turn the status into 120
                os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        return status
