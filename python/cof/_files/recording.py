# SPDX-License-Identifier: GPL-3.0-or-later
"""One channel of recorded samples, wherever its bytes lie."""

import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import IO, Any, NamedTuple

import numpy as np

from .._checks import remark

DATATYPES = (
    *(f"c{kind}_{order}" for kind in "f32 f64 i32 i16 u32 u16".split() for order in ("le", "be")),
    "ci8",
    "cu8",
)
MAX_CHANNELS = 16
CHUNK = 1 << 18
# A signal that is not clipped reaches its peak once or twice, unless it has only a few steps.
_CLIPPED_SHARE, _LEAST_CLIPPED, _LEAST_STEPS = 1e-3, 20, 30
Opener = Callable[[], AbstractContextManager[IO[bytes]]]


def part_type(datatype: str) -> np.dtype:
    """Of a real or an imaginary part."""
    bits = int(re.findall(r"\d+", datatype)[0])
    return np.dtype(f"{'>' if datatype.endswith('be') else '<'}{datatype[1]}{bits // 8}")


class Stretch(NamedTuple):
    offset: int
    """In bytes."""
    samples: int
    after_gap: bool = False


@dataclass(frozen=True)
class Recording:
    path: str
    open: Opener
    datatype: str
    stretches: tuple[Stretch, ...]
    channel: int = 0
    channels: int = 1
    sample_rate: float | None = None
    link: Any = None
    """The link's settings as they were stored, if they were."""
    sha512: str | None = None
    is_raw: bool = False
    """Nothing in the file says its type."""

    @property
    def name(self) -> str:
        return f"{self.path}, channel {self.channel + 1}" if self.channels > 1 else self.path

    @property
    def samples(self) -> int:
        return sum(stretch.samples for stretch in self.stretches)

    def _convert(self, data: bytes) -> np.ndarray:
        kind = part_type(self.datatype)
        parts = np.frombuffer(data, kind).reshape(-1, self.channels, 2)[:, self.channel]
        if kind.kind == "u":
            parts = parts - np.iinfo(kind).max / 2
        with np.errstate(over="ignore", invalid="ignore"):
            return np.ascontiguousarray(parts, np.float32).view(np.complex64)[:, 0]

    def chunks(self) -> Iterator[tuple[bool, np.ndarray]]:
        """Samples, each time with whether some were lost just before them."""
        digest, size = hashlib.sha512(), 2 * part_type(self.datatype).itemsize * self.channels
        with self.open() as file:

            def read(count: int) -> bytes:
                if len(data := file.read(count)) < count:
                    raise ValueError(f"{self.path}: it is cut short")
                digest.update(data if self.sha512 else b"")
                return data

            for stretch in self.stretches:
                while skipped := min(stretch.offset - file.tell(), CHUNK):
                    read(skipped)
                for first in range(0, stretch.samples, step := CHUNK // self.channels):
                    data = read(min(step, stretch.samples - first) * size)
                    yield stretch.after_gap and not first, self._convert(data)
            while self.sha512 and (data := file.read(CHUNK)):
                digest.update(data)
        if self.sha512 and digest.hexdigest() != self.sha512.lower():
            raise ValueError(
                f"{self.path}: it is damaged: its SHA-512 is not the one in the metadata"
            )


class Clipping:
    """Counts the real and imaginary parts that sit at a recording's largest value."""

    def __init__(self) -> None:
        self._peak = 0.0
        self._at_peak = self._parts = 0

    def add(self, samples: np.ndarray) -> None:
        sizes = np.abs(np.ascontiguousarray(samples).view(np.float32))
        self._parts += sizes.size
        if not self._peak * 0.99 <= (peak := float(sizes.max(initial=0))) < np.inf or not peak:
            return
        if peak * 0.99 > self._peak:
            self._peak, self._at_peak = peak, 0
        self._at_peak += int(np.count_nonzero(sizes >= 0.99 * self._peak))

    def remark(self, recording: Recording) -> None:
        is_coarse = part_type(recording.datatype).kind != "f" and self._peak < _LEAST_STEPS
        if self._at_peak > max(_CLIPPED_SHARE * self._parts, _LEAST_CLIPPED) and not is_coarse:
            remark(
                f"{recording.name}: it is clipped, with {self._at_peak / self._parts:.1%} of its "
                "values at full scale; record with less gain"
            )
