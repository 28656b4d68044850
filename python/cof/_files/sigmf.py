# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads SigMF: recordings of any complex type, archives and collections."""

import contextlib
import gzip
import json
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any, NamedTuple

from .. import _checks
from .paths import PathLike
from .recording import DATATYPES, MAX_CHANNELS, Opener, Recording, Stretch, part_type
from .text import check_readable, decode_text

VERSION = 1
MAX_BYTES = 1 << 50
_MAX_META = 1 << 26
# A packed archive is unpacked once just to list it.
_MAX_PACKED = 1 << 32
_MAX_MEMBERS = 256
_ARCHIVE = re.compile(r"\.sigmf(\.(gz|xz|bz2|zip))?$", re.I)
_DAMAGE = (
    tarfile.TarError,
    zipfile.BadZipFile,
    gzip.BadGzipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    NotImplementedError,
)


class Member(NamedTuple):
    """A file on the disk, or in an archive."""

    name: str
    size: int
    open: Opener


Finder = Callable[[str], Member]


def sigmf_pair(path: PathLike) -> tuple[str, str]:
    stem = re.sub(r"\.sigmf(-meta|-data)?$", "", os.fspath(path), flags=re.I)
    names = f"{stem}.sigmf-meta", f"{stem}.sigmf-data"
    upper = f"{stem}.SIGMF-META", f"{stem}.SIGMF-DATA"
    return upper if os.path.exists(upper[0]) and not os.path.exists(names[0]) else names


def on_disk(name: str) -> Member:
    check_readable(name, MAX_BYTES)
    return Member(name, os.path.getsize(name), lambda: open(name, "rb"))  # noqa: SIM115


@contextlib.contextmanager
def _metadata(member: Member) -> Iterator[Any]:
    """Gives the JSON, and names the file in whatever goes wrong with it."""
    if member.size > _MAX_META:
        raise ValueError(f"{member.name}: it is larger than the limit of {_MAX_META >> 20} MiB")
    with member.open() as file:
        text = decode_text(file.read(_MAX_META), member.name)
    try:
        yield json.loads(text)
    except (json.JSONDecodeError, RecursionError) as error:
        state = "cut short, or not JSON" if text.strip() else "empty"
        raise ValueError(f"{member.name}: it is {state}: {error}") from None
    except (LookupError, TypeError, AttributeError) as error:
        raise ValueError(
            f"{member.name}: it is not SigMF metadata: {error} is missing or wrong"
        ) from None
    except ValueError as error:
        raise ValueError(f"{member.name}: {error}") from None


def _count(entry: dict[str, Any], key: str, usual: int = 0) -> int:
    return _checks.whole(key, entry.get(key, usual), 0, 1 << 63)


def _captures(meta: Any) -> list[tuple[int, int, bool]]:
    """Each one's first sample, the bytes of its header, and whether samples were lost before it."""
    info, found, before = meta["global"], [], None
    entries = sorted(
        meta.get("captures") or [{}], key=lambda entry: _count(entry, "core:sample_start")
    )
    # Some writers count from the offset, as the specification asks, and some from the file's start.
    first = min(_count(info, "core:offset"), _count(entries[0], "core:sample_start"))
    for entry in entries:
        start = _count(entry, "core:sample_start")
        state = _count(entry, "core:global_index", start) - start, entry.get("core:frequency")
        # Our own earlier recordings began a capture only at a gap, and did not give its index.
        gap = state != before or ("cof:version" in info and "core:global_index" not in entry)
        found.append(
            (start - first, _count(entry, "core:header_bytes"), gap and before is not None)
        )
        before = state
    return [(0, 0, False)] * (found[0][0] > 0) + found


def _recordings(meta_name: str, data_name: str, find: Finder) -> list[Recording]:
    with _metadata(member := find(meta_name)) as meta:
        info = meta["global"]
        datatype = re.sub(r"8_[lb]e$", "8", info["core:datatype"].strip().lower().replace("-", "_"))
        if datatype not in DATATYPES:
            raise ValueError(
                f"core:datatype must be complex: {', '.join(DATATYPES)}; not {datatype!r}"
            )
        if info.get("cof:version", VERSION) != VERSION:
            raise ValueError(
                f"its format is version {info['cof:version']!r}, and this gr-cof reads {VERSION}"
            )
        channels = _checks.whole(
            "core:num_channels", info.get("core:num_channels", 1), 1, MAX_CHANNELS
        )
        extensions = info.get("core:extensions")
        for extension in extensions if isinstance(extensions, list) else ():
            if not extension.get("optional", True) and extension["name"] != "cof":
                text = f"it requires the SigMF extension {extension['name']!r}, which gr-cof lacks"
                _checks.remark(f"{member.name}: {text}, so its samples may be misread")
        if "core:dataset" in info:
            data_name = os.path.join(
                os.path.dirname(meta_name), os.path.basename(info["core:dataset"])
            )
        captures, trailing = _captures(meta), _count(info, "core:trailing_bytes")
        expected = _count(info, "cof:samples") if "cof:samples" in info else None
        rate = info.get("core:sample_rate")
        rate = rate if isinstance(rate, (int, float)) else None

    data, size = find(data_name), 2 * part_type(datatype).itemsize * channels
    total, rest = divmod(data.size - trailing - sum(header for _, header, _ in captures), size)
    if not data.size:
        raise ValueError(f"{data.name}: it is empty")
    if expected is not None and (total, rest) != (expected, 0):
        state = "cut short" if total < expected else "too long"
        raise ValueError(f"{data.name}: it is {state}: it has {total} of {expected} samples")
    if rest:
        raise ValueError(f"{data.name}: it is cut short inside a sample, or is not {datatype}")
    if captures[-1][0] > total:
        raise ValueError(f"{data.name}: it is cut short: a capture starts past its end")
    stretches, headers = [], 0
    for (start, header, gap), stop in zip(captures, [entry[0] for entry in captures[1:]] + [total]):
        headers += header
        stretches.append(Stretch(headers + start * size, stop - start, gap))
    known = rate, info.get("cof:link"), str(info.get("core:sha512", ""))
    return [
        Recording(data.name, data.open, datatype, tuple(stretches), k, channels, *known)
        for k in range(channels)
    ]


def _collection(name: str, find: Finder) -> list[Recording]:
    with _metadata(find(name)) as meta:
        streams = meta["collection"]["core:streams"]
        _checks.whole("the number of its streams", len(streams), 1, MAX_CHANNELS)
        stems = [entry["name"] if isinstance(entry, dict) else entry[0] for entry in streams]
        pairs = [sigmf_pair(os.path.join(os.path.dirname(name), stem)) for stem in stems]
    return [recording for pair in pairs for recording in _recordings(*pair, find)]


class _Header(tarfile.TarInfo):
    """tarfile reads a long name, or extended attributes, whole."""

    @classmethod
    def frombuf(cls, *arguments: Any) -> Any:  # type: ignore[override]
        header = super().frombuf(*arguments)
        if header.size > 1 << 20 and not header.isreg():
            raise tarfile.ReadError("a header is longer than the limit of 1 MiB")
        return header


@contextlib.contextmanager
def _in_archive(path: str, entry: Any) -> Iterator[IO[bytes]]:
    try:
        if isinstance(entry, zipfile.ZipInfo):
            with zipfile.ZipFile(path) as archive, archive.open(entry) as file:
                yield file
        else:
            with tarfile.open(path, tarinfo=_Header) as tape:
                yield tape.extractfile(entry)  # type: ignore[misc]
    except _DAMAGE as error:
        raise ValueError(f"{path}: it is cut short or damaged: {error}") from None


def _entries(path: str) -> Iterator[tuple[str, int, Any]]:
    if path.lower().endswith(".zip"):
        with zipfile.ZipFile(path) as archive:
            yield from ((entry.filename, entry.file_size, entry) for entry in archive.infolist())
    else:
        with tarfile.open(path, tarinfo=_Header) as tape:
            yield from ((entry.name, entry.size, entry) for entry in tape if entry.isreg())


def _archive(path: str) -> list[Recording]:
    """It is read in place, and nothing is unpacked to the disk."""
    left = max(on_disk(path).size, _MAX_PACKED)
    members: dict[str, Member] = {}
    try:
        for name, size, entry in _entries(path):
            left -= size
            if left < 0 or len(members) == _MAX_MEMBERS:
                limits = f"{_MAX_PACKED >> 30} GiB or {_MAX_MEMBERS} files"
                raise ValueError(
                    f"{path}: it unpacks to more than the limit of {limits}; unpack it"
                )
            if name.endswith("-meta") and size > _MAX_META:
                raise ValueError(
                    f"{path}: {name} is larger than the limit of {_MAX_META >> 20} MiB"
                )
            if not os.path.basename(name).startswith("._"):  # macOS adds these
                members[name] = Member(f"{path}: {name}", size, partial(_in_archive, path, entry))
    except _DAMAGE as error:
        raise ValueError(f"{path}: it is no SigMF archive, or is cut short: {error}") from None

    def find(name: str) -> Member:
        alike = [key for key in members if os.path.basename(key) == os.path.basename(name)]
        if name not in members and len(alike) != 1:
            raise ValueError(f"{path}: it lacks {name}")
        return members.get(name) or members[alike[0]]

    for name in (name for name in members if name.endswith(".sigmf-collection")):
        return _collection(name, find)
    metas = sorted(name for name in members if name.endswith(".sigmf-meta"))
    if not metas:
        raise ValueError(f"{path}: it holds no SigMF recording")
    return [found for name in metas for found in _recordings(name, name[:-4] + "data", find)]


def read_sigmf(path: str) -> list[Recording] | None:
    """A recording for each channel of each stream; None if the path names no SigMF."""
    meta, data = sigmf_pair(path)
    if _ARCHIVE.search(path) and (os.path.isfile(path) or not os.path.exists(meta)):
        return _archive(path)
    if path.lower().endswith(".sigmf-collection"):
        return _collection(path, on_disk)
    if re.search(r"\.sigmf[-\w]*$", path, re.I) or (
        os.path.exists(meta) and not os.path.isfile(path)
    ):
        return _recordings(meta, data, on_disk)
    return None
