# SPDX-License-Identifier: GPL-3.0-or-later
"""Messages as bytes between hosts: named numbers and arrays, and nothing else.

GNU Radio's own serialisation trusts the lengths and the nesting that it reads, so a stray
packet could exhaust memory. docs/formats.md has the layout.
"""

from __future__ import annotations

import struct
import zlib
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

VERSION = 1
KINDS = ("feedback", "assignment", "ack", "report", "equation")
MAX_BODY = 1 << 24
_MAGIC = b"gCoF"
_HEADER = struct.Struct("<4sBBII")
_FIELD = struct.Struct("<16sBI")
_TYPES = tuple(map(np.dtype, ("<i8", "<u8", "<f8", "<c16", "<i4", "<u2")))
_SCALAR = 0xFFFFFFFF
_MAX_FIELDS = 16


class Record(NamedTuple):
    kind: str
    fields: Mapping[str, np.ndarray]
    """An array of no dimensions is a single number."""


def pack(record: Record) -> bytes:
    body = b"".join(
        _FIELD.pack(
            name.encode("ascii"), _TYPES.index(value.dtype), value.size if value.ndim else _SCALAR
        )
        + value.tobytes()
        for name, value in record.fields.items()
    )
    if len(body) > MAX_BODY:
        raise ValueError(f"it takes {len(body)} bytes, past the limit of {MAX_BODY}")
    header = _HEADER.pack(_MAGIC, VERSION, KINDS.index(record.kind), len(body), zlib.crc32(body))
    return header + zlib.crc32(header).to_bytes(4, "little") + body


def _fields(body: bytes) -> dict[str, np.ndarray]:
    fields, start = {}, 0
    for _ in range(_MAX_FIELDS):
        if len(body) - start < _FIELD.size:
            break
        name, kind, count = _FIELD.unpack_from(body, start)
        if kind >= len(_TYPES):
            raise ValueError("a field has an unknown type")
        values = np.frombuffer(
            body, _TYPES[kind], 1 if count == _SCALAR else count, start + _FIELD.size
        )
        fields[name.rstrip(b"\0").decode("ascii")] = (
            values.reshape(()) if count == _SCALAR else values
        )
        start += _FIELD.size + values.nbytes
    if start != len(body):
        raise ValueError("its fields do not fill it")
    return fields


class Unpacker:
    """Finds records in a byte stream, from which any stretch may be missing."""

    def __init__(self) -> None:
        self._buffer = bytearray()

    def feed(self, data: bytes) -> None:
        self._buffer += data

    def pop(self) -> Record | None:
        """None until a record is whole. Raises ValueError for what it had to skip."""
        buffer, start = self._buffer, _HEADER.size + 4
        if len(buffer) < start:
            return None
        magic, version, kind, size, check = _HEADER.unpack_from(buffer)
        cause = None
        if (
            magic != _MAGIC
            or zlib.crc32(buffer[: _HEADER.size]).to_bytes(4, "little")
            != buffer[_HEADER.size : start]
        ):
            cause = "it is not from gr-cof, or its start is lost"
        elif version != VERSION:
            cause = f"its format is version {version}, and this gr-cof reads {VERSION}"
        elif kind >= len(KINDS) or size > MAX_BODY:
            cause = "its kind or size is out of range"
        elif len(buffer) < start + size:
            return None
        elif zlib.crc32(body := bytes(buffer[start : start + size])) != check:
            cause = "its CRC fails"
        if cause:
            found = buffer.find(_MAGIC, 1)
            del buffer[: found if found > 0 else 1 - len(_MAGIC)]
            raise ValueError(cause)
        del buffer[: start + size]
        return Record(KINDS[kind], _fields(body))
