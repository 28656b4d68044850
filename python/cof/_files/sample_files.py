# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens any recording: SigMF, raw samples, or what GNU Radio's File Meta and WAV sinks write."""

import os
import re
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._checks import remark
from .paths import user_path
from .recording import CHUNK, Recording, Stretch, part_type
from .sigmf import Member, on_disk, read_sigmf

RAW_FORMATS = {"cf32": "cf32_le", "ci16": "ci16_le", "ci8": "ci8", "cu8": "cu8", "cf64": "cf64_le"}
_EXTENSIONS = {
    extension: name
    for name, others in zip(RAW_FORMATS, ("fc32 cfile", "sc16 cs16", "sc8 cs8", "", "fc64"))
    for extension in (name, *others.split())
}
_OTHER_FILES = {
    b"\x93NUMPY": "NumPy",
    b"MATLAB": "MATLAB",
    b"\x89HDF": "HDF5",
    b"PK\3\4": "ZIP",
    b"\x1f\x8b\x08": "gzip",
}
# The fixed part of a File Meta Sink's header: a serialised PMT dictionary, big-endian.
_META_BYTES, _MAX_SEGMENTS = 149, 1 << 20
_META_FIELDS = {
    "strt": "xQ",
    "bytes": "xQ",
    "cplx": "B",
    "type": "xi",
    "size": "xi",
    "rx_rate": "xd",
    "rx_time": "6xQxd",
}
_META_TYPES = {0: "ci8", 1: "ci16_le", 2: "ci32_le", 5: "cf32_le", 6: "cf64_le"}


def _meta_header(head: bytes) -> list[Any] | None:
    """The values of those fields in a row."""
    values: list[Any] = []
    for key, layout in _META_FIELDS.items():
        found = re.search(b"\x02\0" + re.escape(bytes([len(key)]) + key.encode()), head)
        if not found or found.end() + struct.calcsize(">" + layout) > len(head):
            return None
        values += struct.unpack_from(">" + layout, head, found.end())
    return values


def _file_meta(data: Member, headers: Member) -> Recording:
    """The headers stand between the samples, or in a file of their own."""
    stretches: list[Stretch] = []
    inline, offset, origin, due = data.name == headers.name, 0, 0, 0.0
    with headers.open() as file:
        while offset < data.size and (fields := _meta_header(file.read(_META_BYTES))):
            start, count, is_real, kind, size, rate, second, fraction = fields
            datatype = _META_TYPES.get(kind, "")
            if is_real or not datatype or size != 2 * part_type(datatype).itemsize:
                raise ValueError(
                    f"{data.name}: its File Meta header does not say single complex samples"
                )
            if not (
                _META_BYTES <= start <= headers.size and rate > 0 and len(stretches) < _MAX_SEGMENTS
            ):
                raise ValueError(
                    f"{headers.name}: a header is damaged, or there are over {_MAX_SEGMENTS}"
                )
            offset += start if inline else 0
            file.seek(start - _META_BYTES, os.SEEK_CUR)
            # A sink that was killed has not filled in the length of its last segment.
            is_last = not count and not _meta_header(
                os.pread(file.fileno(), _META_BYTES, file.tell())
            )
            count = max(min(data.size if is_last else count, data.size - offset), 0)
            origin = origin if stretches else second
            time = (second - origin + fraction) * rate
            stretches.append(Stretch(min(offset, data.size), count // size, abs(time - due) > 0.5))
            offset, due = offset + count, time + count // size
            file.seek(count if inline else 0, os.SEEK_CUR)
    if offset < data.size:
        raise ValueError(f"{headers.name}: the header for byte {offset} is missing or damaged")
    return Recording(data.name, data.open, datatype, tuple(stretches), sample_rate=rate)


class _WavRecording(Recording):
    """Two channels, as I and Q."""

    def chunks(self) -> Iterator[tuple[bool, np.ndarray]]:
        import soundfile

        for parts in soundfile.blocks(self.path, CHUNK, dtype="float32"):
            yield False, parts.view(np.complex64)[:, 0]


def _wav(data: Member) -> Recording:
    import soundfile

    try:
        info = soundfile.info(data.name)
    except RuntimeError as error:
        raise ValueError(f"{data.name}: its WAV header is cut short or damaged: {error}") from None
    if info.channels != 2:
        raise ValueError(f"{data.name}: a WAV file must have I and Q as two channels")
    return _WavRecording(data.name, data.open, "cf32_le", (Stretch(0, info.frames),))


def likelier_format(recording: Recording) -> str | None:
    """Another raw format, if the bytes look like that."""
    with recording.open() as file:
        data = file.read(1 << 20)
    words = np.frombuffer(data, "<u4", len(data) // 8 * 2)
    exponents = words[words << 1 != 0] >> 23 & 0xFF
    if not exponents.size:
        return None
    other = "cf32"
    if np.mean((exponents > 70) & (exponents < 150)) < 0.9:
        # In 16 bits the low bytes are spread evenly, and the high ones are not.
        signed = np.frombuffer(data, np.int8, len(data) // 2 * 2).astype(float)
        sizes = np.abs(signed).reshape(-1, 2).mean(axis=0)
        other = "ci16" if sizes[0] > 1.2 * sizes[1] else "cu8" if sizes[0] > 64 else "ci8"
        tops = words[1::2][words[1::2] << 1 != 0] >> 20 & 0x7FF
        other = "cf64" if tops.size and np.mean((tops > 960) & (tops < 1050)) > 0.9 else other
    return None if recording.datatype.startswith(other) else other


def open_recordings(path: str, raw_format: str | None = None) -> list[Recording]:
    """One for each channel. ``raw_format`` is for a file that does not say its own."""
    path = user_path(path)
    bare = raw_format and path.lower().endswith(".sigmf-data")
    if not bare and (found := read_sigmf(path)):
        return found
    data = on_disk(path.removesuffix(".hdr"))
    if not data.size:
        raise ValueError(f"{data.name}: it is empty")
    for name in filter(os.path.isfile, (data.name + ".hdr", data.name)):
        with open(name, "rb") as file:
            if _meta_header(start := file.read(_META_BYTES)):
                return [_file_meta(data, on_disk(name))]
    if start.startswith((b"RIFF", b"RF64", b"BW64")):
        return [_wav(data)]
    for magic, kind in _OTHER_FILES.items():
        if start.startswith(magic):
            raise ValueError(f"{path}: it is a {kind} file, not SigMF or raw samples")
    extension = os.path.splitext(path)[1].lower()[1:]
    datatype = RAW_FORMATS[raw_format or _EXTENSIONS.get(extension, "cf32")]
    count, rest = divmod(data.size, 2 * part_type(datatype).itemsize)
    if rest:
        remark(
            f"{path}: it is cut short inside a sample, or is not {datatype}; left out {rest} bytes"
        )
    return [Recording(data.name, data.open, datatype, (Stretch(0, count),), is_raw=True)]
