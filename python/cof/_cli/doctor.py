# SPDX-License-Identifier: GPL-3.0-or-later
"""Check the installation, and say how to mend it. No radio is probed."""

from .._core.settings import Given
from .._doctor import examine, summary
from .console import Console, JobFailed
from .options import Parser


def add_arguments(parser: Parser) -> None:
    parser.add_settings({})


def run(given: Given, console: Console) -> None:
    checks = examine()
    console.result |= summary(checks)
    for check in checks:
        console.say(str(check))
    if not console.result["ok"]:
        raise JobFailed("failed: " + ", ".join(check.name for check in checks if not check.ok))
