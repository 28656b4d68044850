# SPDX-License-Identifier: GPL-3.0-or-later
"""The checks of a file's gains, for what measuring leaves in them that is no channel."""

import math

import numpy as np

from .._checks import remark

_NOTABLE_DB = 2.0
# Of a subcarrier's power over the median one's. Fading passes the first once in a thousand times,
# and on two links or more it hardly ever falls to the second.
_OUTSTANDING, _UNUSED = 10, 1e-3


def _powers(gains: np.ndarray, axis: int) -> np.ndarray:
    """The mean of each frame, subcarrier, relay or user."""
    return np.mean(np.abs(gains) ** 2, tuple({0, 1, 2, 3} - {axis}), float)


def normalised(gains: np.ndarray, name: str) -> np.ndarray:
    if not (power := _powers(gains, 3).mean()):
        raise ValueError(f"{name}: all its gains are 0, so it cannot be normalised")
    return (gains / np.array([math.sqrt(power)])).astype(np.complex64)


def _used_subcarriers(gains: np.ndarray, name: str) -> np.ndarray:
    powers = _powers(gains, 1)
    usual = np.median(powers[powers > 0])
    strong = np.flatnonzero(powers > _OUTSTANDING * usual)
    if powers[strong].sum() > powers.sum() / 2:
        raise ValueError(
            f"{name}: {len(strong)} of its {len(powers)} subcarriers hold most of the power, from "
            f"number {strong[0] + 1}. Cut off those that the card does not use, or if that axis "
            "has taps, save their FFT"
        )
    is_used = powers > (_UNUSED * usual if gains[0, 0].size > 1 else 0)
    if is_used.all():
        return gains
    remark(f"{name}: left out {(~is_used).sum()} of its {len(powers)} subcarriers, which are empty")
    return np.ascontiguousarray(gains[:, is_used])


def measured_gains(gains: np.ndarray, name: str, normalise: bool | None) -> np.ndarray:
    """A file's gains as they are to be used. One frame is a channel that was chosen."""
    if not gains.any():
        raise ValueError(f"{name}: all its gains are 0")
    gains = _used_subcarriers(gains, name)
    for axis, label in (0, "frames"), (2, "relays"), (3, "users"):
        if len(gains) > 1 and (is_empty := _powers(gains, axis) == 0).any():
            raise ValueError(
                f"{name}: {is_empty.sum()} of its {len(is_empty)} {label} are empty, all zeros, "
                f"from number {is_empty.argmax() + 1}; cut them off, or for a blocked path give a "
                "small gain"
            )
    shift = 10 * math.log10(_powers(gains, 3).mean())
    if normalise is None and abs(shift) > _NOTABLE_DB:
        raise ValueError(
            f"{name}: its mean power would shift the SNR by {shift:+.1f} dB; give --normalise to "
            "scale it to 0 dB, or --no-normalise to keep it (in Python, normalise=True or False)"
        )
    return normalised(gains, name) if normalise else gains
