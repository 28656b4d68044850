# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole files over a link on which either end may start again."""

import math
import os
from pathlib import Path

from .._files.output import NEW_FILE_MODE, PendingFile, check_writable, remove_leftovers
from .._files.paths import PathLike, user_path
from .._files.text import check_readable
from .arq import Piece, Reassembler, Sender
from .packets import Packet

MAX_FILE = 1 << 39


class FileFeed:
    """Gives a sender the bytes of a file. A new sender gets them from the start."""

    rewinds = True

    def __init__(self, path: PathLike) -> None:
        check_readable(path := user_path(path), MAX_FILE)
        self.path = os.path.abspath(path)
        self._state: tuple[int, ...] = ()

    def unread(self, sender: Sender) -> float:
        return 0 if sender.closed else math.inf

    def fill(self, sender: Sender) -> int:
        room = sender.room
        if not room:
            return 0
        with open(self.path, "rb") as file:
            file.seek(sender.written)
            data = file.read(room)
            status = os.fstat(file.fileno())
        # A copy may bring the old time of modification along, but not the old time of change.
        before, self._state = self._state, (status.st_ino, status.st_size, status.st_ctime_ns)
        if sender.written and before != self._state:
            raise OSError(f"{self.path} has changed while it was being sent")
        sender.write(data)
        if len(data) < room:
            sender.close()
        return len(data)


class FileDrop(Reassembler):
    """Puts a stream under its name once all of it has come, and never before.

    An earlier transfer of that name is kept beside it.
    """

    mode = NEW_FILE_MODE

    def __init__(self, path: PathLike) -> None:
        super().__init__()
        check_writable("file", path := user_path(path))
        self.path = os.path.abspath(path)
        remove_leftovers(Path(os.path.realpath(path)).parent)
        self._pending: PendingFile | None = None

    @property
    def whole(self) -> bool:
        return super().whole and not self._pending

    def add(self, packet: Packet) -> list[Piece]:
        pieces = super().add(packet)
        try:
            self._store(pieces)
        except OSError as error:
            self._discard()
            self.forget()
            raise OSError(error.errno, error.strerror, self.path) from None
        return pieces

    def _store(self, pieces: list[Piece]) -> None:
        for piece in pieces:
            if piece.new_stream or piece.lost:
                self._discard()
            if piece.new_stream:
                self._pending = PendingFile(self.path, self.mode)
            if self._pending:
                self._pending.file.write(piece.data)
        if self._pending and self.ended:
            self._pending.commit(keeps_earlier=True)
            self._pending = None

    def close(self) -> None:
        if not self.whole:
            self._discard()
            self.forget()

    def _discard(self) -> None:
        if self._pending:
            self._pending.discard()
        self._pending = None
