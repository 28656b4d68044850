# SPDX-License-Identifier: GPL-3.0-or-later
"""Check the installation, and say how to mend it. No radio is probed."""

from __future__ import annotations

import argparse

from .._doctor import examine, summary
from .console import Console, JobFailed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has none of its own."""


def run(args: argparse.Namespace, console: Console) -> None:
    checks = examine()
    console.result |= summary(checks)
    for check in checks:
        console.say(str(check))
    if not console.result["ok"]:
        raise JobFailed("failed: " + ", ".join(check.name for check in checks if not check.ok))
