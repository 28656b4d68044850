# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's packet as bytes. docs/formats.md has the layout."""

import hashlib
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

VERSION, BIT_LOADED_VERSION = 1, 2
_FIELD_BYTES = (1, 1, 2, 3, 5, 3, 3)
_HEADER_BYTES = sum(_FIELD_BYTES)
OVERHEAD = _HEADER_BYTES + 4
STRETCH_OVERHEAD = 9
STREAM_IDS = 1 << 24
_END = 0x80


class Stretch(NamedTuple):
    offset: int
    data: bytes
    end: bool


class Packet(NamedTuple):
    stream: int
    """Changes when the transmitter starts again."""
    offset: int
    """Of ``data`` in the stream."""
    base: int
    """Bytes before this offset will not be sent again."""
    data: bytes
    end: bool
    """The stream ends after ``data``."""
    more: tuple[Stretch, ...] = ()
    """From later in the stream, to fill a bit-loaded frame that a retransmission does not."""


def _scrambled(user: int, frame: int, data: bytes) -> bytes:
    """So that all data has equal power."""
    key = b"gr-cof" + bytes([user]) + frame.to_bytes(4, "little")
    keystream = np.frombuffer(hashlib.shake_128(key).digest(len(data)), np.uint8)
    return (np.frombuffer(data, np.uint8) ^ keystream).tobytes()


def write_packet(version: int, user: int, frame: int, packet: Packet, size: int) -> bytes:
    fields = (
        version,
        user | _END if packet.end else user,
        frame & 0xFFFF,
        packet.stream,
        packet.offset,
        packet.offset - packet.base,
        len(packet.data),
    )
    header = b"".join(x.to_bytes(size, "little") for x, size in zip(fields, _FIELD_BYTES))
    more = b"".join(
        len(data).to_bytes(3, "little")
        + offset.to_bytes(5, "little")
        + bytes([_END if end else 0])
        + data
        for offset, data, end in packet.more
    )
    body = header + (packet.data + more).ljust(size - OVERHEAD, b"\0")
    return _scrambled(user, frame, body + zlib.crc32(body).to_bytes(4, "little"))


def _stretches(rest: bytes) -> Iterator[Stretch]:
    """Up to the padding, which reads as a length of 0."""
    at = 0
    while length := int.from_bytes(rest[at : at + 3], "little"):
        header, at = rest[at : at + STRETCH_OVERHEAD], at + STRETCH_OVERHEAD + length
        if at > len(rest):
            raise ValueError("a stretch of it is longer than the packet")
        offset = int.from_bytes(header[3:8], "little")
        yield Stretch(offset, rest[at - length : at], bool(header[8] & _END))


def read_packet(expected: int, user: int, frame: int, data: bytes) -> Packet | None:
    """None if the CRC fails. Raises ValueError for a valid packet that cannot be read."""
    plain = _scrambled(user, frame, data)
    if len(plain) < OVERHEAD or zlib.crc32(plain[:-4]).to_bytes(4, "little") != plain[-4:]:
        return None
    fields, start = [], 0
    for size in _FIELD_BYTES:
        fields.append(int.from_bytes(plain[start : start + size], "little"))
        start += size
    version, flags, number, stream, offset, behind, length = fields
    if version != expected:
        raise ValueError(f"its format is version {version}, and this gr-cof reads {expected}")
    if (flags & ~_END, number) != (user, frame & 0xFFFF):
        raise ValueError("it names another user or frame")
    if length > len(plain) - OVERHEAD or behind > offset:
        raise ValueError("its length or offset is out of range")
    body = plain[_HEADER_BYTES:-4]
    more = tuple(_stretches(body[length:])) if version == BIT_LOADED_VERSION else ()
    return Packet(stream, offset, offset - behind, body[:length], bool(flags & _END), more)
