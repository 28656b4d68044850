# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings of a relay's samples: SigMF, or raw. docs/formats.md lists our keys."""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks
from .output import PendingFile, check_writable, whole_file
from .text import PathLike, check_readable, read_text

VERSION = 1
RAW_FORMATS = {"cf32": "cf32_le", "ci16": "ci16_le"}
_TYPES = {"cf32_le": "<f4", "cf32_be": ">f4", "ci16_le": "<i2", "ci16_be": ">i2"}
_EXTENSIONS = dict.fromkeys((".cf32", ".fc32", ".cfile"), "cf32") | dict.fromkeys(
    (".ci16", ".sc16", ".cs16"), "ci16"
)
_OTHER_FILES = {
    b"RIFF": "WAV",
    b"\x93NUMPY": "NumPy",
    b"MATLAB": "MATLAB",
    b"PK\3\4": "ZIP",
    b"\x1f\x8b\x08": "gzip",
}
_CHUNK = 1 << 18


def sigmf_pair(path: PathLike) -> tuple[str, str]:
    stem = re.sub(r"\.sigmf(-meta|-data)?$", "", os.fspath(path), flags=re.I)
    names = f"{stem}.sigmf-meta", f"{stem}.sigmf-data"
    upper = f"{stem}.SIGMF-META", f"{stem}.SIGMF-DATA"
    return upper if os.path.exists(upper[0]) and not os.path.exists(names[0]) else names


class SigmfWriter:
    def __init__(
        self, path: PathLike, link: dict[str, Any], sample_rate: float, frequency: float, tool: str
    ) -> None:
        self._meta, self._data = sigmf_pair(os.path.abspath(path))
        for name in self._meta, self._data:
            check_writable("path", name)
        self._frequency = frequency
        self._global = {
            "core:datatype": "cf32_le",
            "core:version": "1.0.0",
            "core:sample_rate": sample_rate,
            "core:recorder": tool,
            "core:extensions": [{"name": "cof", "version": f"{VERSION}.0.0", "optional": True}],
            "cof:version": VERSION,
            "cof:link": link,
        }
        self._pending: PendingFile | None = None
        self._digest, self._count, self._starts = hashlib.sha512(), 0, {0}

    def write(self, samples: np.ndarray, gaps: Sequence[int]) -> None:
        """``gaps`` are the samples before which some were lost."""
        if not self._pending:
            self._pending = PendingFile(self._data)
            if self._count:  # the flowgraph goes on after a stop
                with open(self._data, "rb") as saved:
                    self._pending.file.writelines(iter(lambda: saved.read(_CHUNK), b""))
        data = samples.astype("<c8").tobytes()
        self._pending.file.write(data)
        self._digest.update(data)
        self._starts.update(self._count + gap for gap in gaps)
        self._count += len(samples)

    def save(self) -> None:
        if not self._pending:
            return
        meta = {
            "global": self._global
            | {"core:sha512": self._digest.hexdigest(), "cof:samples": self._count},
            "captures": [
                {"core:sample_start": start, "core:frequency": self._frequency}
                for start in sorted(self._starts)
            ],
            "annotations": [],
        }
        pending, self._pending = self._pending, None
        with pending, whole_file(self._meta) as file:
            file.write(json.dumps(meta, indent=2).encode())
            file.flush()
            pending.commit()

    def discard(self) -> None:
        if self._pending:
            self._pending.discard()


@dataclass(frozen=True)
class Recording:
    path: str
    datatype: str
    link: Any = None
    gaps: tuple[int, ...] = ()
    sha512: str | None = None

    @property
    def _sample_bytes(self) -> int:
        return 2 * np.dtype(_TYPES[self.datatype]).itemsize

    @property
    def samples(self) -> int:
        return os.path.getsize(self.path) // self._sample_bytes

    def chunks(self) -> Iterator[tuple[bool, np.ndarray]]:
        """Samples, each time with whether some were lost just before them."""
        digest = hashlib.sha512()
        with open(self.path, "rb") as file:
            for start, stop in zip((0, *self.gaps), (*self.gaps, self.samples)):
                for first in range(start, stop, _CHUNK):
                    data = file.read(min(_CHUNK, stop - first) * self._sample_bytes)
                    if self.sha512:
                        digest.update(data)
                    parts = np.frombuffer(data, _TYPES[self.datatype]).astype(
                        np.float32, copy=False
                    )
                    yield first == start, parts.view(np.complex64)
        if self.sha512 and digest.hexdigest() != self.sha512.lower():
            raise ValueError(
                f"{self.path}: it is damaged: its SHA-512 is not the one in the metadata"
            )

    def likelier_type(self) -> str | None:
        """The other sample format, if the bytes look like that."""
        words = np.fromfile(self.path, _TYPES[self.datatype][0] + "u4", _CHUNK)
        exponents = words[words << 1 != 0] >> 23 & 0xFF
        floats = exponents.size and np.mean((exponents > 70) & (exponents < 150)) > 0.9
        other = "cf32" if floats else "ci16"
        return other if exponents.size and not self.datatype.startswith(other) else None


def _check_size(recording: Recording, expected: int | None) -> Recording:
    name = recording.path
    check_readable(name, 1 << 50)
    size = os.path.getsize(name)
    if not size:
        raise ValueError(f"{name}: it is empty")
    if expected is not None and size != expected * recording._sample_bytes:
        state = "cut short" if recording.samples < expected else "too long"
        raise ValueError(f"{name}: it is {state}: it has {recording.samples} of {expected} samples")
    if size % recording._sample_bytes:
        raise ValueError(f"{name}: it is cut short inside a sample, or is not {recording.datatype}")
    if recording.gaps and recording.gaps[-1] > recording.samples:
        raise ValueError(f"{name}: it is cut short: a capture starts past its end")
    return recording


def _from_metadata(meta: Any, data: str) -> tuple[Recording, int | None]:
    info = meta["global"]
    datatype = _checks.choice(
        "core:datatype", info["core:datatype"], [k.replace("_", "-") for k in _TYPES]
    )
    captures = meta.get("captures", [])
    if info.get("core:num_channels", 1) != 1:
        raise ValueError("it has several channels; save one for each relay")
    if info.get("core:trailing_bytes") or any(
        capture.get("core:header_bytes") for capture in captures
    ):
        raise ValueError("its data has headers between the samples")
    if info.get("cof:version", VERSION) != VERSION:
        raise ValueError(
            f"its format is version {info['cof:version']!r}, and this gr-cof reads {VERSION}"
        )
    if "core:dataset" in info:
        data = os.path.join(os.path.dirname(data), os.path.basename(info["core:dataset"]))
    first = _checks.whole("core:offset", info.get("core:offset", 0), 0, 1 << 62)
    starts = {
        _checks.whole("core:sample_start", entry["core:sample_start"], 0, 1 << 62) - first
        for entry in captures
    }
    expected = info.get("cof:samples")
    expected = None if expected is None else _checks.whole("cof:samples", expected, 0, 1 << 62)
    gaps = tuple(sorted(start for start in starts if start > 0))
    return Recording(
        data,
        datatype.replace("-", "_"),
        info.get("cof:link"),
        gaps,
        str(info.get("core:sha512", "")),
    ), expected


def open_recording(path: str, raw_format: str | None = None) -> Recording:
    meta, data = sigmf_pair(path)
    extension = os.path.splitext(path)[1].lower()
    if extension == ".sigmf" and os.path.isfile(path):
        raise ValueError(f"{path}: it is a SigMF archive; unpack it with tar")
    if not raw_format and (
        extension.startswith(".sigmf") or (os.path.exists(meta) and not os.path.isfile(path))
    ):
        text = read_text(meta, 1 << 26)
        try:
            found = _from_metadata(json.loads(text), data)
        except (json.JSONDecodeError, RecursionError) as error:
            state = "cut short, or not JSON" if text.strip() else "empty"
            raise ValueError(f"{meta}: it is {state}: {error}") from None
        except (KeyError, TypeError, AttributeError) as error:
            raise ValueError(
                f"{meta}: it is not SigMF metadata: {error} is missing or wrong"
            ) from None
        except ValueError as error:
            raise ValueError(f"{meta}: {error}") from None
        return _check_size(*found)

    check_readable(path, 1 << 50)
    with open(path, "rb") as file:
        start = file.read(8)
    for magic, kind in _OTHER_FILES.items():
        if start.startswith(magic):
            raise ValueError(f"{path}: it is a {kind} file, not SigMF or raw cf32 or ci16")
    return _check_size(
        Recording(path, RAW_FORMATS[raw_format or _EXTENSIONS.get(extension, "cf32")]), None
    )
