# SPDX-License-Identifier: GPL-3.0-or-later
"""The frame format: all that the nodes of a link must agree on."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any

from . import _checks, _codebooks, _codes, _native

DEFAULT_LENGTH = 1536
DEFAULT_TRAINING = 64


@dataclass(frozen=True, eq=False)
class FrameFormat:
    """A code, a codebook, a network and a waveform. Make one with :func:`frame_format`."""

    code: _codes.LatticeCode
    codebook: _codebooks.Codebook
    users: int
    relays: int
    two_way: bool
    waveform: str
    layout: Mapping[str, Any]
    """The waveform's own arguments, by name."""
    _core: Any = field(repr=False)

    @property
    def length(self) -> int:
        """Payload symbols in a frame."""
        return self._core.length

    @property
    def samples(self) -> int:
        """Samples in a frame, with all its overhead."""
        return self._core.samples

    @property
    def lanes(self) -> int:
        """Parts of a frame that each have their own precoder and equations."""
        return self._core.lanes

    def _arguments(self) -> dict[str, Any]:
        names = ("code", "codebook", "users", "relays", "two_way")
        return {name: getattr(self, name) for name in names} | dict(self.layout)

    def replace(self, **changes: Any) -> FrameFormat:
        """A format like this one, with other values for some of its arguments."""
        return _rebuild(self.waveform, self._arguments() | changes)

    def __reduce__(self) -> tuple:
        return _rebuild, (self.waveform, self._arguments())


def _rebuild(waveform: str, arguments: dict[str, Any]) -> FrameFormat:
    return {"symbols": frame_format}[waveform](**arguments)


def _make(
    code: Any, codebook: Any, users: int, relays: int, two_way: bool, waveform: str, **layout: Any
) -> FrameFormat:
    code = code if isinstance(code, _codes.LatticeCode) else _codes.lattice_code(code)
    book = _codebooks.codebook(codebook)
    network = (
        _checks.whole("users", users, 1, _native.max_users),
        _checks.whole("relays", relays, 1, _native.max_relays),
        bool(two_way),
    )
    core = getattr(_native.FrameFormat, waveform)(code._core, book._core, *network, **layout)
    return FrameFormat(code, book, *network, waveform, MappingProxyType(layout), core)


def frame_format(
    code: Any = "e8",
    codebook: Any = "deep-hole",
    users: int = 2,
    relays: int = 1,
    two_way: bool = False,
    length: int = DEFAULT_LENGTH,
    sounding: int = DEFAULT_TRAINING,
    pilots: int = DEFAULT_TRAINING,
) -> FrameFormat:
    """Frames of plain symbols: ``sounding``, then ``pilots`` precoded like the payload.

    ``length`` counts payload symbols, and is a multiple of the code's dimension. A network
    has one relay, or at least as many as users. ``two_way`` needs 2 users and 1 relay.
    """
    sizes = {"length": length, "sounding": sounding, "pilots": pilots}
    layout = {name: _checks.whole(name, value, 1) for name, value in sizes.items()}
    return _make(code, codebook, users, relays, two_way, "symbols", **layout)


def checked(frame: Any) -> FrameFormat:
    return _checks.instance("frame", frame, FrameFormat)


def user_index(frame: FrameFormat, user: Any) -> int:
    return _checks.whole("user", user, 0, checked(frame).users - 1)
