# SPDX-License-Identifier: GPL-3.0-or-later
"""The settings of a simulated channel. Each is described here, and nowhere else."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _checks
from .._files import channels as files
from .gains import measured_gains, normalised
from .settings import (
    Settings,
    choice,
    described,
    each_user,
    no_effect,
    number,
    numbers,
    quantity,
    setting,
    switch,
    whole,
)
from .times import checked_times

CSI_MODES = ("perfect", "pilots")
CLOCKS = ("ideal", "ocxo", "gpsdo", "tcxo")
PROFILES = (*(f"tgn-{letter}" for letter in "abcdef"), *(f"tdl-{letter}" for letter in "abcde"))
MAX_SNR_DB = 120
_MOST_PATH_GAIN_DB = 100


class AssumedFrequency(float):
    """A carrier that nobody has named. It serves simulations, but no real radio takes it."""


ASSUMED_FREQUENCY = AssumedFrequency(915e6)


def checked_snr(snr_db: Any) -> float:
    return _checks.number("snr_db", snr_db, -MAX_SNR_DB, MAX_SNR_DB)


@dataclass(frozen=True)
class Impairments(Settings):
    """What real radios and rooms do to OFDM bursts. Amplitudes are relative to one user's rms.

    The channel is either a standard ``profile``, with a ``speed`` and for TDL a ``delay_spread``,
    or echoes with a ``spread`` and a ``doppler`` shift.
    """

    delay: Sequence[float] = each_user(1e6, "SAMPLES", "the delay in samples")
    ppm: Sequence[float] = each_user(1e6, "PPM", "the oscillator's error against the relay's")
    frequency: float = quantity(
        ASSUMED_FREQUENCY, "HZ", "of the carrier, in Hz; a real radio needs it"
    )
    sample_rate: float = quantity(1e6, "HZ", "in Hz")
    spread: float = quantity(0.0, "SAMPLES", "the time constant of the echoes' power, in samples")
    doppler: float = quantity(0.0, "HZ", "the largest Doppler shift, in Hz")
    phase_noise: float = quantity(0.0, "HZ", "the receiver's linewidth, in Hz")
    dc: complex = quantity(0.0, "LEVEL", "the receiver's DC offset", "iufc")
    clip: float = quantity(0.0, "LEVEL", "the converter's full scale on each axis; 0 is no limit")
    adc_bits: int = whole(0, 0, 24, "the converter's resolution, which needs clip; 0 is exact")
    profile: str | None = choice(None, PROFILES, "a channel of IEEE 802.11n or of 3GPP TR 38.901")
    speed: float | None = quantity(None, "KMH", "in km/h; 1.2 for TGn and 3 for TDL unless given")
    delay_spread: float | None = quantity(
        None, "SECONDS", "a TDL profile's rms, in seconds; 100e-9 unless given"
    )
    clock: str = choice(
        "ideal", CLOCKS, "the noise of each radio's oscillator, which users of equal ppm share"
    )
    antenna_spacing: float | None = number(
        None,
        0,
        1000,
        "WAVELENGTHS",
        "of one radio's antennas; 0.5 unless given, but without a beacon they are then independent",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, least in ("frequency", 1e6), ("sample_rate", 1e3):
            if (value := getattr(self, name)) < least:
                raise ValueError(f"{name} is in Hz, and must be at least {least:g}, not {value:g}")

    @property
    def fades_in_time(self) -> bool:
        """Whether it has a Doppler shift."""
        return self.doppler > 0 or (bool(self.profile) if self.speed is None else self.speed > 0)


Impairments.__doc__ += "".join(  # type: ignore[operator]
    f"\n    :param {name}: {one}." for name, one in described(Impairments).items()
)


def _path_gains(name: str, values: Any) -> tuple:
    """A row of gains, or one for each relay."""
    array = np.atleast_1d(_checks.numeric(name, values, "iuf"))
    _checks.number(name, abs(array).max(initial=0).item(), 0, _MOST_PATH_GAIN_DB)
    return tuple((array.ravel() if 1 in array.shape else array).tolist())


KERNEL_ONLY = ("feedback_delay", "feedback_errors", "feedback_loss", "trust_feedback", "backhaul")
"""The settings of a channel that only the kernel engine of ``simulate`` has."""


@dataclass(frozen=True, eq=False)
class Channel(Settings):
    channels: Any = setting(
        None,
        "gains of the shape (frames, [subcarriers,] relays, users), in place of Rayleigh fading: "
        "a .npy, .npz, .mat, HDF5 or .csv file, or in Python an array",
        "FILE",
    )
    axes: str | Sequence[str] | None = setting(
        None, f"their own order, such as relays,users,frames; of {', '.join(files.AXES)}", "NAMES"
    )
    variable: str | None = setting(None, "which of the file's arrays, such as data.H", "NAME")
    normalise: bool | None = switch(
        "scales the gains to unit mean power; a file that is 2 dB off needs it, or its opposite",
        None,
    )
    channel_times: Any = setting(
        None,
        "makes their rows one channel that moves: the seconds between rows, the name of the "
        "array that has their times, or in Python those times",
        "NAME|SECONDS",
    )
    path_gain: Any = setting(
        (),
        "the mean gain in dB of each user, or of each relay's users in turn",
        "DB",
        numbers,
        _path_gains,
        is_list=True,
    )
    rician: float | None = number(None, -100, 100, "DB", "the K factor of a direct path, in dB")
    csi: str | None = choice(
        None, CSI_MODES, "what the relays know of the channel; OFDM always uses pilots"
    )
    feedback_delay: float = number(
        0.0,
        0,
        1000,
        "SECONDS",
        "the age of the sounding that plans a frame; for OFDM, or channel_times",
    )
    feedback_errors: float = number(
        0.0, 0, 1, "P", "the probability that a bit of a user's precoder index is wrong"
    )
    feedback_loss: float = number(
        0.0, 0, 1, "P", "the probability that a user misses its feedback, and keeps its last weight"
    )
    trust_feedback: bool = switch(
        "relays decode as if the users had the precoder that was asked for, as in the paper"
    )
    backhaul: float | None = number(
        None, 0.01, 1000, "BITS", "the bits a symbol that each relay can pass to the destination"
    )
    seed: int = whole(0, 0, _checks.MAX_SEED, "of all that is random")
    impairments: Impairments = setting(
        Impairments(),
        "for OFDM, an Impairments, whose fields may also be given one by one",
        parse=None,
        check=lambda name, value: _checks.instance(name, value or Impairments(), Impairments),
    )

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Channel:
        channel = super().of(given)
        fields = {name: given[name] for name in described(Impairments) if name in given}
        return replace(channel, impairments=replace(channel.impairments, **fields))

    def stored_gains(self, rows: int | None, users: int | None) -> np.ndarray | None:
        """Of the shape (frames, subcarriers, relays, users). A table's flat rows need the sizes.

        They are read once, for all the curves that share this channel.
        """
        if "_gains" not in vars(self):
            vars(self)["_gains"] = self._read(rows, users)
        return vars(self)["_gains"]

    def _read(self, rows: int | None, users: int | None) -> np.ndarray | None:
        if self.channels is None:
            named = [name for name, value in self.changed().items() if value is not False]
            no_effect(named, ("axes", "variable", "normalise"), "it is for channels")
            return None
        if isinstance(self.channels, (str, os.PathLike)):
            times = self.channel_times if isinstance(self.channel_times, str) else None
            return files.read_channels(self.channels, rows, users, self.axes, self.variable, times)
        table = _checks.numeric("channels", self.channels)
        table = table if self.axes else np.array(table, ndmin=3)
        return files.arrange(table, "channels", files.axis_names(self.axes))

    def scaled(self, gains: np.ndarray) -> np.ndarray:
        """The stored gains that a link uses, at their power. Only a file's are doubted."""
        if isinstance(self.channels, (str, os.PathLike)):
            return measured_gains(gains, os.fspath(self.channels), self.normalise)
        return normalised(gains, "channels") if self.normalise else gains

    def times(self, gains: np.ndarray | None) -> np.ndarray | None:
        """Of each row of the gains, from the first on."""
        if (times := self.channel_times) is None:
            return None
        if gains is None:
            raise ValueError("channel_times needs channels")
        if isinstance(times, str):
            try:
                times = float(times)
            except ValueError:
                times = files.read_times(self.channels, times)
        return checked_times(times, len(gains))
