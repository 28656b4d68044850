# SPDX-License-Identifier: GPL-3.0-or-later
"""The frame format: all that the nodes of a link must agree on."""

from __future__ import annotations

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any

import numpy as np

from .. import _checks, _native
from . import codebooks, codes
from .lattices import LATTICES, LONG_CODE
from .searches import checked_search, native_search

DEFAULT_LENGTH = 1536
DEFAULT_TRAINING = 64
DEFAULT_SYMBOLS = 144
_LONGEST_DEFAULT_SEGMENT = 24
ACCESS = ("cof", "tdma", "mmse", "sic", "joint", "qf")
# What version 1 did not have is left out of the settings while it has this value.
_ADDED = {"antennas": 1, "access": "cof"}


@dataclass(frozen=True, eq=False)
class FrameFormat:
    """Code, codebook, network and waveform. See :func:`frame_format`, :func:`ofdm_frame`."""

    code: Any
    """A :class:`LatticeCode`, or an :class:`AdaptiveCode`."""
    codebook: codebooks.Codebook
    users: int
    relays: int
    two_way: bool
    search: Any
    waveform: str
    layout: Mapping[str, Any]
    """The waveform's own arguments, by name."""
    native: _native.FrameFormat = field(repr=False, init=False)
    antennas: int = 1
    """At each relay."""
    access: str = "cof"
    """How the users share the air: ``cof``, or a baseline."""

    def __post_init__(self) -> None:
        vars(self).update(
            code=_as_code(self.code),
            codebook=codebooks.codebook(self.codebook),
            users=_checks.whole("users", self.users, 1, _native.max_users),
            relays=_checks.whole("relays", self.relays, 1, _native.max_relays),
            two_way=bool(self.two_way),
            search=checked_search("search", self.search),
            layout=MappingProxyType(self.layout),
            antennas=_checks.whole("antennas", self.antennas, 1, _native.max_antennas),
            access=_checks.choice("access", self.access, ACCESS),
        )
        vars(self)["native"] = _native_format(self)

    @property
    def length(self) -> int:
        """Payload symbols in a frame."""
        return self.native.length

    @property
    def samples(self) -> int:
        """Samples in a frame, with all its overhead."""
        return self.native.samples

    @property
    def lanes(self) -> int:
        """Parts of a frame that each have their own precoder: 1, or the OFDM subcarriers."""
        return self.native.subcarriers

    @property
    def segments(self) -> int:
        """Parts of a subcarrier that each have their own equations."""
        return self.native.segments

    @property
    def adaptive(self) -> bool:
        """Whether the feedback names each frame's modulus, or with OFDM each subcarrier's."""
        return isinstance(self.code, codes.AdaptiveCode)

    @property
    def least_rate(self) -> float:
        """Bits per payload symbol: the code's rate, or 1 if the modulus is adaptive."""
        return 1.0 if self.adaptive else self.code.rate

    @property
    def equations(self) -> int:
        """That all relays decode of a frame: one each, or a lone relay's full set."""
        return self.relays * self.native.slots

    @property
    def is_bit_loaded(self) -> bool:
        """Whether each OFDM subcarrier has a level of its own."""
        return self.adaptive and self.waveform == "ofdm"

    @property
    def has_long_code(self) -> bool:
        """Whether an LDPC code spans each frame."""
        return self.code.lattice.name == LONG_CODE

    @property
    def has_outer_code(self) -> bool:
        """Whether a frame's bytes are under a Reed-Solomon code."""
        return self.is_bit_loaded or self.has_long_code

    def senders_of(self, number: int) -> int:
        """The users that may have a payload in this frame, as a bit mask."""
        return 1 << number % self.users if self.access == "tdma" else (1 << self.users) - 1

    @property
    def is_limit(self) -> bool:
        """Whether its access is a bound, for which there is no decoder."""
        return self.access in ("joint", "qf")

    @property
    def is_coordinated(self) -> bool:
        """Whether its relays need a coordinator."""
        return self.relays > 1

    def _arguments(self) -> dict[str, Any]:
        names = ("code", "codebook", "users", "relays", "two_way", "search", *_ADDED)
        return {name: getattr(self, name) for name in names} | dict(self.layout)

    def replace(self, **changes: Any) -> FrameFormat:
        """A format like this one, with other values for some of its arguments."""
        return _rebuild(self.waveform, self._arguments() | changes)

    def __str__(self) -> str:
        relays = "two-way" if self.two_way else _checks.counted(self.relays, "relay")
        return f"{_checks.counted(self.users, 'user')}, {relays}"

    def __reduce__(self) -> tuple:
        return _rebuild, (self.waveform, self._arguments())


def _rebuild(waveform: str, arguments: dict[str, Any]) -> FrameFormat:
    return ofdm_frame(**arguments) if waveform == "ofdm" else frame_format(**arguments)


def _as_code(code: Any) -> Any:
    return code if isinstance(code, codes.Code) else codes.lattice_code(code)


def signature(code: codes.Code, layout: Mapping[str, Any]) -> int:
    """A digest of what two nodes could disagree on and still read each other's headers."""
    seed = code.seed if code.offset == "dither" else 0
    sizes = layout["symbols"], layout["segment"]
    settings = code.lattice.name, codes.modulus_name(code), code.offset, seed, *sizes
    return zlib.crc32(" ".join(map(str, settings)).encode()) & 0xFFF


def _native_format(frame: FrameFormat) -> Any:
    settings = frame._arguments() | {
        "adaptive": frame.adaptive,
        "access": ACCESS.index(frame.access),
    }
    settings["search"], settings["function"] = native_search(frame.search)
    if frame.waveform == "ofdm":
        settings["signature"] = signature(frame.code, frame.layout)
    code = frame.code.at(1) if frame.adaptive else frame.code
    return _native.FrameFormat(code.native, frame.codebook.native, **settings)


def _sizes(**sizes: int) -> dict[str, int]:
    return {name: _checks.whole(name, value, 1) for name, value in sizes.items()}


def frame_format(
    code: Any = "e8",
    codebook: Any = "deep-hole",
    users: int = 2,
    relays: int = 1,
    two_way: bool = False,
    length: int = DEFAULT_LENGTH,
    sounding: int = DEFAULT_TRAINING,
    pilots: int = DEFAULT_TRAINING,
    search: Any = "exact",
    antennas: int = 1,
    access: str = "cof",
) -> FrameFormat:
    """Frames of plain symbols: ``sounding``, then ``pilots`` precoded like the payload.

    ``length`` counts payload symbols, and is a multiple of the code's dimension. A network
    has one relay, or at least as many as users. ``two_way`` needs 2 users and 1 relay.

    ``search`` chooses the equations. A lone relay may take ``qes``, our reconstruction of the
    paper's, or always the plain ``sum``. With ``local``, each of several relays takes its own best,
    so a frame may be unsolvable. A function ``search(h, snr_db)`` gets precoded channels of the
    shape (batch, antennas, users), and returns Gaussian integers of the shape (batch, users). It is
    tried on each precoder, at each relay, and the best rate is kept.

    Each relay has ``antennas``. A lone relay with at least as many as users decodes a full set of
    equations. ``access`` may be a baseline: ``tdma``, for one relay ``mmse`` or ``sic``, or one of
    the limits ``joint`` and ``qf``.
    """
    layout = _sizes(length=length, sounding=sounding, pilots=pilots)
    return FrameFormat(
        code, codebook, users, relays, two_way, search, "symbols", layout, antennas, access
    )


def ofdm_frame(
    code: Any = "e8",
    codebook: Any = "deep-hole",
    users: int = 2,
    relays: int = 1,
    two_way: bool = False,
    symbols: int = DEFAULT_SYMBOLS,
    fft: int = 64,
    prefix: int = 16,
    carriers: int = 48,
    segment: int = 0,
    padding: int = 2,
    search: Any = "exact",
    antennas: int = 1,
    access: str = "cof",
) -> FrameFormat:
    """OFDM bursts, for radios, with a precoder and equations for each subcarrier.

    The payload has ``symbols`` OFDM symbols, with pilots after every ``segment`` of them. Both
    are multiples of the code's dimension; a segment of 0 is the longest that fits, up to 24.
    ``padding`` counts the silent symbols before a burst. With the modulus ``auto``, each subcarrier
    has a level of its own, under an outer code. The other arguments are :func:`frame_format`'s.
    """
    code = _as_code(code)
    layout = _sizes(symbols=symbols, fft=fft, prefix=prefix, carriers=carriers, padding=padding)
    if symbols % code.dimension:
        raise ValueError(
            f"symbols must be a multiple of the codeword's {code.dimension}, not {symbols}"
        )
    fitting = range(code.dimension, _LONGEST_DEFAULT_SEGMENT + 1, code.dimension)
    layout["segment"] = _checks.whole("segment", segment) or max(
        n for n in fitting if symbols % n == 0
    )
    return FrameFormat(
        code, codebook, users, relays, two_way, search, "ofdm", layout, antennas, access
    )


def digit_size(frame: FrameFormat, level: int) -> int:
    """The number of values of a digit, in a frame of this level."""
    return 2**level if frame.adaptive else frame.code.size


def checked_ofdm(frame: Any) -> FrameFormat:
    if checked(frame).waveform != "ofdm":
        raise ValueError(
            "frame must be an OFDM frame, as plain symbols cannot go over a radio; put an OFDM "
            "Frame, or cof.ofdm_frame, in the place of the Symbol Frame"
        )
    return frame


def checked(frame: Any) -> FrameFormat:
    return _checks.instance("frame", frame, FrameFormat)


def user_index(frame: FrameFormat, user: Any) -> int:
    return _checks.whole("user", user, 0, checked(frame).users - 1)


def to_settings(frame: FrameFormat) -> dict[str, Any]:
    """Plain values, from which :func:`from_settings` makes the same format.

    A search function cannot be stored, so the relay's best equation stands for it.
    """
    code, alone = frame.code, "local" if frame.relays > 1 else "exact"
    return {
        "lattice": code.lattice.name
        if code.lattice.name in LATTICES
        else code.lattice.generator.view(float).tolist(),
        "modulus": codes.modulus_name(code),
        "search": alone if callable(frame.search) else frame.search,
        "offset": code.offset,
        "seed": code.seed,
        "phases": [phases.tolist() or [0.0] for phases in frame.codebook.sets],
        "users": frame.users,
        "relays": frame.relays,
        "two_way": frame.two_way,
        "waveform": frame.waveform,
        "layout": dict(frame.layout),
    } | added_settings(frame)


def added_settings(frame: FrameFormat) -> dict[str, Any]:
    found = {
        name: getattr(frame, name)
        for name, usual in _ADDED.items()
        if getattr(frame, name) != usual
    }
    return found | ({"gain_bits": frame.codebook.bits} if frame.codebook.name == "gain" else {})


def from_settings(settings: Mapping[str, Any]) -> FrameFormat:
    fine = settings["lattice"]
    fine = (
        _checks.choice("lattice", fine, LATTICES)
        if isinstance(fine, str)
        else np.array(fine, float).view(complex)
    )
    code = codes.lattice_code(fine, *(settings[key] for key in ("modulus", "offset", "seed")))
    has_gain = "gain_bits" in settings
    book = (
        codebooks.codebook("gain", settings["gain_bits"]) if has_gain else list(settings["phases"])
    )
    network = {key: settings[key] for key in ("users", "relays", "two_way", "search")}
    network |= {name: settings[name] for name in _ADDED if name in settings}
    return _rebuild(
        settings["waveform"], dict(network, code=code, codebook=book) | settings["layout"]
    )
