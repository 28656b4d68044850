# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's packet, and its form as a frame of digits. docs/formats.md has the layout."""

from __future__ import annotations

import functools
import hashlib
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import _native
from .._core.frames import FrameFormat, digit_size

VERSION, LOADED_VERSION = 1, 2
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
    """From later in the stream, to fill a loaded frame that a repeat does not."""


class DigitPacking:
    """Bytes as ``length`` digits in base ``size``, in groups that each fit 63 bits."""

    def __init__(self, size: int, length: int) -> None:
        def bits(group: int) -> int:
            return (size**group).bit_length() - 1

        groups = [group for group in range(1, 64) if size**group < 2**63]
        self._group = max(groups, key=lambda group: (length // group * bits(group), group))
        self._bits = bits(self._group)
        self._count = length // self._group
        self._places = np.uint64(size) ** np.arange(self._group, dtype=np.uint64)
        self._size, self._length = size, length
        self.capacity = self._count * self._bits // 8

    def pack(self, data: np.ndarray, filler: np.ndarray) -> np.ndarray:
        """``filler`` has 64 random values, for the digits that are left over."""
        bits = np.unpackbits(data, count=self._count * self._bits, bitorder="little")
        words = np.zeros((self._count, 64), np.uint8)
        words[:, : self._bits] = bits.reshape(self._count, self._bits)
        values = np.packbits(words, bitorder="little").view("<u8")
        digits = np.empty(self._length, np.uint16)
        used = self._count * self._group
        digits[:used] = (values[:, None] // self._places % np.uint64(self._size)).ravel()
        digits[used:] = filler[: self._length - used].astype(int) % self._size
        return digits

    def unpack(self, digits: np.ndarray) -> np.ndarray:
        groups = digits[: self._count * self._group].reshape(self._count, self._group)
        values = (groups.astype(np.uint64) @ self._places).astype("<u8")
        bits = np.unpackbits(values.view(np.uint8), bitorder="little").reshape(self._count, 64)
        return np.packbits(bits[:, : self._bits], bitorder="little")[: self.capacity]


def _scrambled(user: int, frame: int, data: bytes, more: int = 0) -> np.ndarray:
    """So that all data has equal power. ``more`` bytes of the keystream follow."""
    key = b"gr-cof" + bytes([user]) + frame.to_bytes(4, "little")
    keystream = np.frombuffer(hashlib.shake_128(key).digest(len(data) + more), np.uint8)
    return np.frombuffer(data + bytes(more), np.uint8) ^ keystream


def _write(version: int, user: int, frame: int, packet: Packet, size: int) -> bytes:
    fields = (
        version,
        user | _END * packet.end,
        frame & 0xFFFF,
        packet.stream,
        packet.offset,
        packet.offset - packet.base,
        len(packet.data),
    )
    header = b"".join(x.to_bytes(size, "little") for x, size in zip(fields, _FIELD_BYTES))
    more = b"".join(
        len(data).to_bytes(3, "little") + offset.to_bytes(5, "little") + bytes([_END * end]) + data
        for offset, data, end in packet.more
    )
    body = header + (packet.data + more).ljust(size - OVERHEAD, b"\0")
    return body + zlib.crc32(body).to_bytes(4, "little")


def _stretches(rest: bytes) -> Iterator[Stretch]:
    """Up to the padding, which reads as a length of 0."""
    at = 0
    while length := int.from_bytes(rest[at : at + 3], "little"):
        header, at = rest[at : at + STRETCH_OVERHEAD], at + STRETCH_OVERHEAD + length
        if at > len(rest):
            raise ValueError("a stretch of it is longer than the packet")
        offset = int.from_bytes(header[3:8], "little")
        yield Stretch(offset, rest[at - length : at], bool(header[8] & _END))


def _read(expected: int, user: int, frame: int, data: bytes) -> Packet | None:
    """None if the CRC fails. Raises ValueError for a sound packet that cannot be read."""
    plain = _scrambled(user, frame, data).tobytes()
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
    more = tuple(_stretches(body[length:])) if version == LOADED_VERSION else ()
    return Packet(stream, offset, offset - behind, body[:length], bool(flags & _END), more)


def loaded_bytes(user: int, frame: int, packet: Packet, size: int) -> bytes:
    """For the outer code of a loaded frame, which takes ``size`` bytes."""
    return _scrambled(user, frame, _write(LOADED_VERSION, user, frame, packet, size)).tobytes()


def loaded_packet(user: int, frame: int, data: bytes | None) -> Packet | None:
    return _read(LOADED_VERSION, user, frame, data) if data else None


class PacketCodec:
    """For frames that have no outer code."""

    def __init__(self, size: int, length: int) -> None:
        self._packing = DigitPacking(size, length)
        self.capacity = self._packing.capacity - OVERHEAD
        if self.capacity < 1:
            raise ValueError(
                f"length: a frame of {length} symbols holds {self._packing.capacity} bytes, "
                f"but the header and CRC alone take {OVERHEAD}"
            )

    def encode(self, user: int, frame: int, packet: Packet) -> np.ndarray:
        plain = _write(VERSION, user, frame, packet, self._packing.capacity)
        data = _scrambled(user, frame, plain, 128)
        return self._packing.pack(data[:-128], data[-128:].copy().view("<u2"))

    def decode(self, user: int, frame: int, digits: np.ndarray) -> Packet | None:
        return _read(VERSION, user, frame, self._packing.unpack(digits).tobytes())


_codec = functools.lru_cache(maxsize=64)(PacketCodec)


def packet_codec(frame: FrameFormat, level: int = 1) -> PacketCodec:
    return _codec(digit_size(frame, level), frame.length)


def largest_capacity(frame: FrameFormat) -> int:
    """The most bytes of a user's that one frame can carry. Refuses a frame that is too short."""
    if not frame._bit_loaded:
        packet_codec(frame)
        return packet_codec(frame, _native.max_level).capacity
    return frame.length * _native.top_level // 8 - OVERHEAD
