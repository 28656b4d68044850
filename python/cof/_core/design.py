# SPDX-License-Identifier: GPL-3.0-or-later
"""The settings from which the commands, and the two-way study, make a frame format."""

import math
from dataclasses import dataclass
from typing import Any

from .. import _checks, _native
from . import codebooks, codes, frames
from .channel import Channel
from .lattices import LATTICES, LONG_CODE
from .searches import SEARCHES, checked_search
from .settings import Settings, choice, no_effect, refuse, setting, switch, whole

# The silence in which an amplifier settles, and the longest payload that a slot may need.
_PADDING_SECONDS, _LONGEST_SECONDS, _LONGEST_SYMBOLS = 50e-6, 0.02, (288, 1152)
# Between two blocks of pilots, gains are taken as constant. So long a segment suits 915 MHz.
_SEGMENT_SECONDS, _SEGMENT_FREQUENCY, _SEGMENT_SYMBOLS = 1.4e-3, 915e6, (20, 48)
_WIDE_FROM, _WIDER_FROM = 0.9e6, 12e6  # samples a second
_OSCILLATORS_APART = 5e-6  # of two stock USRPs, at most
_NARROW = 64
SIZES = ("fft", "prefix", "carriers")
SCHEME = ("lattice", "modulus", "offset", "codebook", "feedback_bits", "search", "access")
"""The settings of which a command takes several values."""


@dataclass(frozen=True)
class Design(Settings):
    lattice: Any = setting(
        None,
        f"{', '.join(LATTICES)}, or a file with a generator matrix. ldpc is the long code, which "
        "needs the modulus auto. The default is e8, and ldpc for a two-way link that can have it",
    )
    modulus: Any = setting(
        "4", "a Gaussian integer such as 2+i, or auto: a level for each frame or subcarrier"
    )
    offset: str = choice("centred", codes.OFFSETS, "the constellation's offset")
    codebook: Any = setting("deep-hole", f"{', '.join(codebooks.CODEBOOKS)}, or a file of phases")
    feedback_bits: int | None = whole(
        None, 0, 30, "for each user; 3 unless given, but continuous and gain are unquantised"
    )
    search: Any = setting(
        "exact",
        "qes is our reconstruction of the paper's search; sum and local are baselines, for one "
        "relay and for several",
        parse=_checks.normal_name,
        check=checked_search,
        choices=SEARCHES,
    )
    access: str = choice("cof", frames.ACCESS, "compute-and-forward, or a baseline")
    users: int | None = whole(None, 1, _native.max_users, "1 to 8")
    relays: int | None = whole(None, 1, _native.max_relays, "1, or from the users to 16")
    antennas: int = whole(1, 1, _native.max_antennas, "at each relay")
    two_way: bool = switch("two ends and one relay")
    waveform: str = choice("symbols", ("symbols", "ofdm"), "what is sent")
    frame_length: int | None = whole(None, 1, _native.max_length, "the payload symbols of a frame")
    fft: int | None = whole(None, 32, 2048, "OFDM's size: 64, or to suit a beacon's sample rate")
    prefix: int | None = whole(
        None, 4, 1024, "the samples of cyclic prefix: 16, or to suit the FFT"
    )
    carriers: int | None = whole(None, 24, 2046, "the data subcarriers: 48, or to suit the FFT")

    def network(self, channel: Channel, has_one_relay: bool) -> tuple[int, int]:
        """The users and the relays. A channel file settles the sizes that are left open."""
        users, relays = self.users, self.relays or (1 if self.two_way else None)
        if (gains := channel.stored_gains(relays and relays * self.antennas, users)) is None:
            users = users or 2
            return users, relays or (1 if has_one_relay or self.antennas >= users else users)
        rows, columns = gains.shape[2:]
        if rows % self.antennas or self.antennas < rows < columns * self.antennas:
            raise ValueError(
                f"{channel.channels}: its {rows} rows are no network of relays with "
                f"{self.antennas} antennas for {columns} users; if its axes are not "
                "frames,relays,users, name them with --axes"
            )
        return users or columns, relays or rows // self.antennas

    def frame(
        self,
        channel: Channel,
        users: int,
        relays: int,
        length: int = 0,
        has_beacon: bool = False,
    ) -> frames.FrameFormat:
        """Plain symbols have about this ``length`` unless it is set, and at least one codeword."""
        is_link = has_beacon and self.two_way and self.modulus == "auto" and self.search == "exact"
        lattice = (LONG_CODE if is_link else "e8") if self.lattice is None else self.lattice
        code = codes.lattice_code(lattice, self.modulus, self.offset, channel.seed)
        book = codebooks.codebook(self.codebook, self.feedback_bits)
        if book.name == "none":
            no_effect(self.changed(), ["feedback_bits"], "the codebook none has no feedback")
        common: dict[str, Any] = {
            name: getattr(self, name) for name in ("two_way", "search", "antennas", "access")
        }
        if self.waveform == "ofdm":
            tuning = channel.impairments.sample_rate, channel.impairments.frequency
            is_fitted = (
                has_beacon and isinstance(code, codes.AdaptiveCode) and not self.frame_length
            )
            layout = self.beacon_layout(code, *tuning) if is_fitted else self._layout(code)
            return frames.ofdm_frame(code, book, users, relays, **common, **layout)
        refuse(self.changed(), SIZES, "needs the waveform ofdm")
        if code.lattice.name == LONG_CODE:
            length = frames.DEFAULT_LENGTH
        length = self.frame_length or max(length // code.dimension, 1) * code.dimension
        # Without noise, the shortest training measures the channel exactly.
        training = frames.DEFAULT_TRAINING if channel.csi == "pilots" else users + 2
        return frames.frame_format(
            code, book, users, relays, length=length, sounding=training, pilots=training, **common
        )

    def _sizes(self, fft: int, prefix: int, carriers: int) -> dict[str, Any]:
        return {"fft": fft, "prefix": self.prefix or prefix, "carriers": self.carriers or carriers}

    def _layout(self, code: Any) -> dict[str, Any]:
        fft = self.fft or _NARROW
        layout = self._sizes(fft, fft // 4, fft // 8 * 6)
        step = layout["carriers"] * code.dimension
        if not self.frame_length:
            return layout | {"symbols": frames.DEFAULT_SYMBOLS // code.dimension * code.dimension}
        if self.frame_length % step:
            raise ValueError(
                f"frame_length must be a multiple of {step}, a codeword on each of the "
                f"{layout['carriers']} subcarriers of the fft {fft}, not {self.frame_length}"
            )
        return layout | {"symbols": self.frame_length // layout["carriers"]}

    def beacon_layout(self, code: Any, sample_rate: float, frequency: float) -> dict[str, Any]:
        """The sizes that suit this sample rate and carrier, as far as they are not set.

        A longer transform loses less to its cyclic prefix, and more to the symbols of the header.
        """
        _checks.number("sample_rate", sample_rate, 1e3, 1e9)
        _checks.number("frequency", frequency, 1e6, 1e11)
        usual = _NARROW if sample_rate < _WIDE_FROM else 128 if sample_rate < _WIDER_FROM else 256
        # A header tells a carrier's offset up to two subcarriers, which are wider in a short one.
        while usual > _NARROW and 2 * sample_rate / usual < _OSCILLATORS_APART * frequency:
            usual //= 2
        fft = self.fft or usual
        layout = (
            self._sizes(fft, fft // 8, fft * 13 // 16)
            if fft == usual > _NARROW
            else self._layout(code)
        )
        symbol = (fft + layout["prefix"]) / sample_rate
        fewest, most = _SEGMENT_SYMBOLS
        seconds = _SEGMENT_SECONDS * (_SEGMENT_FREQUENCY / frequency) ** (2 / 3)
        segment = (
            math.ceil(min(max(seconds / symbol, fewest), most) / code.dimension) * code.dimension
        )
        fewest, most = _LONGEST_SYMBOLS
        segments = round(min(max(_LONGEST_SECONDS / symbol, fewest), most) / segment)
        padding = min(max(math.ceil(_PADDING_SECONDS / symbol), 2), 64)
        return layout | {"symbols": segments * segment, "segment": segment, "padding": padding}


def fit_to_beacon(
    frame: frames.FrameFormat, sample_rate: float = 1e6, frequency: float = 915e6
) -> frames.FrameFormat:
    """The OFDM ``frame`` with the sizes that ``gr_cof radio beacon``, ``radio end`` and ``two-way``
    choose for this sample rate and carrier, both in Hz. A fixed modulus keeps its frame as it is.
    """
    if not frames.checked_ofdm(frame).adaptive:
        return frame
    return frame.replace(**Design().beacon_layout(frame.code, sample_rate, frequency))
