# SPDX-License-Identifier: GPL-3.0-or-later
"""A frame's codec: from a user's bytes to digits, and from equations back to the users' bytes."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import _native
from .._core.frames import FrameFormat, digit_size
from .packets import BIT_LOADED_VERSION, OVERHEAD, VERSION


class Decoded(NamedTuple):
    data: bytes | None
    """None if the outer code could not correct it."""
    parity_used: float | None = None
    """The share of the outer code's parity that this took, or 2 for a failure."""


FAILED = Decoded(None, _native.failed)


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

    def pack(self, data: bytes) -> np.ndarray:
        octets = np.frombuffer(data, np.uint8)
        bits = np.unpackbits(octets, count=self._count * self._bits, bitorder="little")
        words = np.zeros((self._count, 64), np.uint8)
        words[:, : self._bits] = bits.reshape(self._count, self._bits)
        values = np.packbits(words, bitorder="little").view("<u8")
        digits = np.empty(self._length, np.uint16)
        used = self._count * self._group
        digits[:used] = (values[:, None] // self._places % np.uint64(self._size)).ravel()
        digits[used:] = digits[: self._length - used]  # to keep the power even
        return digits

    def unpack(self, digits: np.ndarray) -> bytes:
        groups = digits[: self._count * self._group].reshape(self._count, self._group)
        values = (groups.astype(np.uint64) @ self._places).astype("<u8")
        bits = np.unpackbits(values.view(np.uint8), bitorder="little").reshape(self._count, 64)
        return np.packbits(bits[:, : self._bits], bitorder="little")[: self.capacity].tobytes()


_packing = functools.lru_cache(maxsize=64)(DigitPacking)


class Codec:
    """What a frame's bytes are made into. A ``load`` says how one frame is filled."""

    packet_version: int
    fills = False
    """Frames differ in size, so a packet takes further stretches of its stream to fill one."""
    largest_capacity: int

    def capacity(self, load: _native.Loading) -> int:
        """The bytes that the frame holds."""
        raise NotImplementedError

    def encode(self, data: bytes, load: _native.Loading) -> np.ndarray:
        raise NotImplementedError

    def decode(self, equations: Sequence[_native.EquationFrame], users: int) -> dict[int, Decoded]:
        """For each user of the mask ``users`` that the equations tell of."""
        raise NotImplementedError

    def decode_alone(self, equation: _native.EquationFrame, user: int) -> Decoded:
        """A frame that only this user has sent."""
        return self.decode([equation], 1 << user).get(user, FAILED)


class UncodedCodec(Codec):
    """For frames with one modulus throughout, which have no outer code."""

    packet_version = VERSION

    def __init__(self, frame: FrameFormat) -> None:
        self._frame = frame
        if (least := self.capacity(_native.Loading(frame.native))) <= OVERHEAD:
            raise ValueError(
                f"length: a frame of {frame.length} symbols holds {least} bytes, "
                f"but the header and CRC alone take {OVERHEAD}"
            )
        self.largest_capacity = self.capacity(_native.Loading(_native.max_level))

    def _packing(self, load: _native.Loading) -> DigitPacking:
        return _packing(digit_size(self._frame, max(load.levels, default=0)), self._frame.length)

    def capacity(self, load: _native.Loading) -> int:
        return 0 if load.is_silent else self._packing(load).capacity

    def encode(self, data: bytes, load: _native.Loading) -> np.ndarray:
        return self._packing(load).pack(data)

    def decode(self, equations: Sequence[_native.EquationFrame], users: int) -> dict[int, Decoded]:
        solved = _native.solve_frame(self._frame.native, equations, users)
        return {u: Decoded(self._packing(load).unpack(row)) for u, (row, load) in solved.items()}


class ReedSolomonCodec(Codec):
    """For bit-loaded frames and the long code. What cannot be solved is an erasure."""

    packet_version = BIT_LOADED_VERSION
    fills = True

    def __init__(self, native: _native.FrameFormat) -> None:
        self._format = native
        top = _native.top_level if native.subcarriers > 1 else _native.max_level
        self.largest_capacity = native.length * top // 8

    def capacity(self, load: _native.Loading) -> int:
        return load.capacity(self._format)

    def encode(self, data: bytes, load: _native.Loading) -> np.ndarray:
        return _native.protect(self._format, load, data)

    def decode(self, equations: Sequence[_native.EquationFrame], users: int) -> dict[int, Decoded]:
        found = _native.recover_frame(self._format, equations, users)
        return {user: Decoded(*result) for user, result in found.items()}


def codec_of(frame: FrameFormat) -> Codec:
    """Refuses a frame that is too short for a packet."""
    return ReedSolomonCodec(frame.native) if frame.has_outer_code else UncodedCodec(frame)
