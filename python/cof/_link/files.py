# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole files over a link on which either end may start again."""

from __future__ import annotations

import os

from .._files.output import PendingFile, check_writable
from .._files.text import PathLike, check_readable
from .repeats import Piece, Reassembler, Sender

MAX_FILE = 1 << 39


class FileFeed:
    """Gives a sender the bytes of a file. A new sender gets them from the start."""

    rewinds = True

    def __init__(self, path: PathLike) -> None:
        check_readable(path, MAX_FILE)
        self._path = os.path.abspath(path)
        self._state: tuple[int, ...] = ()

    def fill(self, sender: Sender) -> int:
        room = sender.room
        if not room:
            return 0
        with open(self._path, "rb") as file:
            file.seek(sender.written)
            data = file.read(room)
            status = os.fstat(file.fileno())
        before, self._state = self._state, (status.st_ino, status.st_size, status.st_mtime_ns)
        if sender.written and before != self._state:
            raise OSError(f"{self._path} has changed while it was being sent")
        sender.write(data)
        if len(data) < room:
            sender.close()
        return len(data)


class FileDrop:
    """Puts a stream under its name once all of it has come, and never before."""

    def __init__(self, path: PathLike) -> None:
        check_writable("file", path)
        self._path = os.path.abspath(path)
        self._pending: PendingFile | None = None
        self.whole = False

    def take(self, stream: Reassembler, pieces: list[Piece]) -> None:
        for piece in pieces:
            if piece.new_stream or piece.lost:
                self.discard()
            if piece.new_stream:
                self._pending, self.whole = PendingFile(self._path), False
            if self._pending:
                self._pending.file.write(piece.data)
        if self._pending and stream.ended:
            self._pending.commit()
            self._pending, self.whole = None, True

    def discard(self) -> None:
        if self._pending:
            self._pending.discard()
        self._pending = None
