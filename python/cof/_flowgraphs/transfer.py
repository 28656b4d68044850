# SPDX-License-Identifier: GPL-3.0-or-later
"""Files through a live simulated network."""

import hashlib
import math
import stat
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from gnuradio import blocks

from .._blocks.destination import destination, two_way_end
from .._blocks.framer import framer
from .._core.conditions import Conditions
from .._core.own_functions import Planning
from .._files.output import NEW_FILE_MODE
from .running import run_to_end
from .simulated import PATIENT, SimulatedNetwork


def _sha256(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while data := file.read(1 << 20):
            digest.update(data)
    return digest.hexdigest()


def _user_result(path: Path, copy: Path, block: framer) -> dict[str, Any]:
    """``missing_frames`` are the first and last that did not arrive, counted from 0."""
    counts, size = block.counters(), path.stat().st_size
    sha256 = _sha256(copy) if block.complete() else None
    if sha256 and sha256 != _sha256(path):
        raise OSError(f"{path} has changed since it was read, so {copy} is its earlier state")
    delivered = min(block.outbox.sender.base, size)
    last = max(1, math.ceil(size / block.capacity)) - 1
    return {
        "bytes": size,
        "delivered_bytes": delivered,
        "whole": block.complete(),
        "sha256": sha256,
        "frames": counts["frames"],
        "repeats": counts["repeats"],
        "missing_frames": None if sha256 else (min(delivered // block.capacity, last), last),
    }


def transfer(
    conditions: Conditions,
    snr_db: float,
    paths: Sequence[Path],
    copies: Sequence[Path],
    max_repeats: int,
    progress: Callable[[int], None],
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The link's figures, and each user's. A copy is written only if it is whole."""
    frame = conditions.frame
    framers = [
        framer(frame, user, max_repeats=max_repeats, timeout=PATIENT, file=path)
        for user, path in enumerate(paths)
    ]
    network = SimulatedNetwork(conditions, Planning(), snr_db, framers)
    receivers: list[Any] = []
    if frame.two_way:
        for user, sender in enumerate(framers):  # the other user's end gets this one's file
            receivers.append(end := two_way_end(frame, 1 - user, PATIENT, copies[user]))
            network.connect(network.equations[0], end, blocks.null_sink(1))
            network.connect(framers[1 - user], (end, 1))
            network.msg_connect(end, "ack", sender, "ack")
    else:
        receivers.append(solver := destination(frame, PATIENT, list(copies)))
        for index, relay in enumerate(network.equations):
            network.connect(relay, (solver, index))
        for sender in framers:
            network.msg_connect(solver, "ack", sender, "ack")
    for path, drop in zip(paths, (drop for receiver in receivers for drop in receiver.drops)):
        drop.mode = path.stat().st_mode & NEW_FILE_MODE | stat.S_IWUSR  # a private file stays so
    for receiver in receivers:
        network.learn_errors_from(receiver)
    run_to_end(
        network,
        [*framers, *receivers, network.meter],
        show=lambda: progress(sum(sender.outbox.sender.base for sender in framers)),
    )
    users, measured = list(map(_user_result, paths, copies, framers)), network.meter.measurement()
    symbols = max(user["frames"] for user in users) * frame.length * frame.users
    return {
        "whole": all(user["whole"] for user in users),
        "frames": measured.frames,
        "repeats": sum(user["repeats"] for user in users),
        "equation_errors": measured.errors,
        "error_rate": measured.error_rate,
        "frame_error_rate": measured.frame_error_rate,
        "mean_rate": measured.mean_rate,
        "goodput": 8 * sum(user["delivered_bytes"] for user in users) / symbols,
    }, users
