# SPDX-License-Identifier: GPL-3.0-or-later
"""Files through a live simulated network."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._blocks.destination import destination, two_way_end
from .._blocks.files import FileReader, FileWriter
from .._blocks.framer import framer
from .._core.conditions import Conditions
from .._core.statistics import Measurement
from .._files.output import PendingFile
from .running import run_to_end
from .simulated import PATIENT, SimulatedNetwork


@dataclass(frozen=True)
class UserResult:
    bytes: int
    delivered_bytes: int
    whole: bool
    sha256: str
    frames: int
    repeats: int
    missing_frames: tuple[int, int] | None
    """The first and last of the file's frames that did not arrive, counted from 0."""


@dataclass(frozen=True)
class TransferResult:
    users: list[UserResult]
    equations: Measurement
    goodput: float
    """A user's delivered bits, as a mean over the users, per payload symbol of the whole run."""

    @property
    def whole(self) -> bool:
        return all(user.whole for user in self.users)

    @property
    def repeats(self) -> int:
        return sum(user.repeats for user in self.users)


def _connect_receivers(
    network: SimulatedNetwork,
    conditions: Conditions,
    framers: list[framer],
    writers: list[FileWriter],
) -> list[Any]:
    frame = conditions.frame
    if frame.two_way:
        # The end that delivers user l's file is the other user.
        ends = [two_way_end(frame, 1 - user, PATIENT) for user in range(2)]
        for user, end in enumerate(ends):
            network.connect(network.equations[0], end, writers[user])
            network.connect(framers[1 - user], (end, 1))
            network.msg_connect(end, "ack", framers[user], "ack")
        return ends
    solver = destination(frame, PATIENT)
    for index, relay in enumerate(network.equations):
        network.connect(relay, (solver, index))
    for user, writer in enumerate(writers):
        network.connect((solver, user), writer)
        network.msg_connect(solver, "ack", framers[user], "ack")
    return [solver]


def _user_result(
    path: Path, reader: FileReader, block: framer, writer: FileWriter, ended: bool
) -> UserResult:
    counts, size = block.counters(), path.stat().st_size
    whole = ended and reader.digest.digest() == writer.digest.digest()
    last = max(1, math.ceil(size / block.capacity)) - 1
    missing = None if whole else (min(writer.size // block.capacity, last), last)
    digest = writer.digest.hexdigest()
    return UserResult(
        size, writer.size, whole, digest, counts["frames"], counts["repeats"], missing
    )


def transfer(
    conditions: Conditions,
    snr_db: float,
    paths: Sequence[Path],
    targets: Sequence[Path],
    max_repeats: int,
    progress: Callable[[int], None],
) -> TransferResult:
    """The ``targets``, if any, are written only if every file arrives whole."""
    frame = conditions.frame
    with contextlib.ExitStack() as stack:
        readers = [FileReader(stack.enter_context(path.open("rb"))) for path in paths]
        pending = [stack.enter_context(PendingFile(target)) for target in targets]
        writers = [
            FileWriter(pending[user].file if pending else None) for user in range(frame.users)
        ]
        framers = [
            framer(frame, user, max_repeats=max_repeats, timeout=PATIENT)
            for user in range(frame.users)
        ]
        network = SimulatedNetwork(conditions, snr_db, framers)
        for reader, block in zip(readers, framers):
            network.connect(reader, block)
        receivers = _connect_receivers(network, conditions, framers, writers)
        for receiver in receivers:
            network.learn_errors_from(receiver)
        run_to_end(
            network,
            [*readers, *writers, *framers, *receivers, network.meter],
            lambda: progress(sum(writer.size for writer in writers)),
        )
        complete = [flag for receiver in receivers for flag in receiver.complete()]
        users = list(map(_user_result, paths, readers, framers, writers, complete))
        for step in (PendingFile.finish, PendingFile.commit) * all(user.whole for user in users):
            for entry in pending:
                step(entry)
    symbols = max(user.frames for user in users) * frame.length * frame.users
    goodput = 8 * sum(user.delivered_bytes for user in users) / symbols
    return TransferResult(users, network.meter.measurement(), goodput)
