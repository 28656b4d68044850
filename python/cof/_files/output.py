# SPDX-License-Identifier: GPL-3.0-or-later
"""Output that appears under its final name only when it is whole."""

from __future__ import annotations

import contextlib
import errno
import fcntl
import filecmp
import itertools
import os
import secrets
import stat
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

from .paths import PathLike, user_path

NEW_FILE_MODE = 0o666
_LONGEST_STEM = 55  # characters, so that a longer name still fits in 255 bytes
_DESCRIPTORS = ("/dev/std", "/dev/fd/", "/proc/")


def identity(path: PathLike) -> object:
    """Equal for all names of one file."""
    return os.stat(path)[1:3] if os.path.exists(path) else os.path.realpath(path)


# As they are at the start, since a command moves its standard output aside.
_STANDARD_STREAMS = {identity("/dev/stdout"), identity("/dev/stderr")}


def check_writable(name: str, path: PathLike) -> None:
    """Refuse a bad output path before the work, not after it."""
    target = Path(path).absolute()
    folder = next(parent for parent in target.parents if parent.exists())
    if target.is_dir() or os.fspath(path).endswith(os.sep):
        raise ValueError(f"{name}: {path} is a folder")
    if target.exists() and not target.is_file():
        raise ValueError(f"{name}: {path} is not a regular file")
    if os.path.abspath(path).startswith(_DESCRIPTORS) or identity(path) in _STANDARD_STREAMS:
        raise ValueError(f"{name}: {path} is an open stream, such as this job's log; name a file")
    if target.exists() and not os.access(target, os.W_OK):
        raise ValueError(f"{name}: {path} is write-protected")
    if not folder.is_dir():
        raise ValueError(f"{name}: {folder} is not a folder")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise ValueError(f"{name}: there is no permission to write in {folder}")


def as_text(value: Any) -> Any:
    """Keep a spreadsheet from running a file's name as a formula."""
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if risky else value


def check_distinct(outputs: Iterable[PathLike | None], inputs: Iterable[PathLike | None]) -> None:
    """No output may replace an input, or another output."""

    taken = {
        identity(path): "an input file"
        for path in (user_path(given) for given in inputs if given)
        if os.path.exists(path)
    }
    for path in (path for path in outputs if path):
        if identity(path) in taken:
            raise ValueError(f"writing {path} would replace {taken[identity(path)]}")
        taken[identity(path)] = "another output"


def remove_leftovers(folder: Path) -> None:
    """The hidden files of writers that were killed. A living one holds a lock on its own."""
    for path in folder.glob(".gr-cof-" + "[0-9a-f]" * 12 + ".part"):
        with contextlib.suppress(OSError), open(path, "rb") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            path.unlink()


class PendingFile:
    """A hidden file beside ``path``. Unless committed, it goes when its context ends.

    It has the mode and the owner of the file that it is to replace, or else the ``mode``.
    """

    def __init__(self, path: PathLike, mode: int = NEW_FILE_MODE) -> None:
        self.path = Path(os.path.realpath(path))
        self._mode = 0o600 if self.path.exists() else mode
        self.path.parent.mkdir(parents=True, exist_ok=True)
        remove_leftovers(self.path.parent)
        while not self._create():
            self.file.close()

    def _take_over_rights(self) -> None:
        if not os.access(self.path, os.W_OK):
            raise PermissionError(errno.EACCES, "it is write-protected", str(self.path))
        status = self.path.stat()
        for owner in status.st_uid, -1:  # only root may give a file away, but a group may be set
            with contextlib.suppress(OSError):
                os.fchown(self.file.fileno(), owner, status.st_gid)
        with contextlib.suppress(OSError):  # not every file system has modes
            os.fchmod(self.file.fileno(), stat.S_IMODE(status.st_mode))

    def _set_earlier_aside(self) -> None:
        stem, suffix = self.path.stem[:_LONGEST_STEM], self.path.suffix
        names = (self.path.with_name(f"{stem}.earlier{k}{suffix}") for k in itertools.count(1))
        self.path.rename(next(name for name in names if not os.path.lexists(name)))

    def _create(self) -> bool:
        """False if another writer took the file for a leftover before it was locked."""
        self._hidden = self.path.with_name(f".gr-cof-{secrets.token_hex(6)}.part")
        flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
        self.file: BinaryIO = os.fdopen(os.open(self._hidden, flags, self._mode), "wb")
        with contextlib.suppress(OSError):  # not every file system has locks
            fcntl.flock(self.file, fcntl.LOCK_EX)
        return self._hidden.exists()

    def finish(self) -> None:
        """Raise now if the disk cannot hold the data."""
        self.file.flush()
        os.fsync(self.file.fileno())

    def commit(self, keeps_earlier: bool = False) -> None:
        """With ``keeps_earlier``, other content under that name moves to ``NAME.earlier1``."""
        self.finish()
        if self.path.exists():
            self._take_over_rights()
            if keeps_earlier and not filecmp.cmp(self._hidden, self.path, shallow=False):
                self._set_earlier_aside()
        os.replace(self._hidden, self.path)
        self.file.close()

    def discard(self) -> None:
        with contextlib.suppress(OSError):
            self.file.close()
        self._hidden.unlink(missing_ok=True)

    def __enter__(self) -> PendingFile:
        return self

    def __exit__(self, *details: object) -> None:
        self.discard()


@contextlib.contextmanager
def whole_file(path: PathLike) -> Iterator[BinaryIO]:
    with PendingFile(path) as pending:
        try:
            yield pending.file
            pending.commit()
        except OSError as error:
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
