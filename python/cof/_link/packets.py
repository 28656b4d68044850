# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's packet, and its form as a frame of digits. docs/formats.md has the layout."""

from __future__ import annotations

import functools
import hashlib
import zlib
from typing import NamedTuple

import numpy as np

from .._core.frames import FrameFormat, digit_size

VERSION = 1
_FIELD_BYTES = (1, 1, 2, 3, 5, 3, 3)
_HEADER_BYTES = sum(_FIELD_BYTES)
OVERHEAD = _HEADER_BYTES + 4
STREAM_IDS = 1 << 24
_END = 0x80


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


class PacketCodec:
    """Adds and checks the header and CRC, and scrambles, so that all data has equal power."""

    def __init__(self, size: int, length: int) -> None:
        self._packing = DigitPacking(size, length)
        self.capacity = self._packing.capacity - OVERHEAD
        if self.capacity < 1:
            raise ValueError(
                f"length: a frame of {length} symbols holds {self._packing.capacity} bytes, "
                f"but the header and CRC alone take {OVERHEAD}"
            )

    def _keystream(self, user: int, frame: int) -> np.ndarray:
        key = b"gr-cof" + bytes([user]) + frame.to_bytes(4, "little")
        return np.frombuffer(hashlib.shake_128(key).digest(self._packing.capacity + 128), np.uint8)

    def encode(self, user: int, frame: int, packet: Packet) -> np.ndarray:
        fields = (
            VERSION,
            user | _END * packet.end,
            frame & 0xFFFF,
            packet.stream,
            packet.offset,
            packet.offset - packet.base,
            len(packet.data),
        )
        header = b"".join(x.to_bytes(size, "little") for x, size in zip(fields, _FIELD_BYTES))
        body = header + packet.data.ljust(self.capacity, b"\0")
        plain = np.frombuffer(body + zlib.crc32(body).to_bytes(4, "little"), np.uint8)
        keystream = self._keystream(user, frame)
        return self._packing.pack(plain ^ keystream[:-128], keystream[-128:].view("<u2"))

    def decode(self, user: int, frame: int, digits: np.ndarray) -> Packet | None:
        """None if the CRC fails. Raises ValueError for a sound packet that cannot be read."""
        plain = (self._packing.unpack(digits) ^ self._keystream(user, frame)[:-128]).tobytes()
        if zlib.crc32(plain[:-4]).to_bytes(4, "little") != plain[-4:]:
            return None
        fields, start = [], 0
        for size in _FIELD_BYTES:
            fields.append(int.from_bytes(plain[start : start + size], "little"))
            start += size
        version, flags, number, stream, offset, behind, length = fields
        if version != VERSION:
            raise ValueError(f"its format is version {version}, and this gr-cof reads {VERSION}")
        if (flags & ~_END, number) != (user, frame & 0xFFFF):
            raise ValueError("it names another user or frame")
        if length > self.capacity or behind > offset:
            raise ValueError("its length or offset is out of range")
        data = plain[_HEADER_BYTES : _HEADER_BYTES + length]
        return Packet(stream, offset, offset - behind, data, bool(flags & _END))


_codec = functools.lru_cache(maxsize=64)(PacketCodec)


def packet_codec(frame: FrameFormat, level: int = 1) -> PacketCodec:
    return _codec(digit_size(frame, level), frame.length)
