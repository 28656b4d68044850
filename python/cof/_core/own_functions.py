# SPDX-License-Identifier: GPL-3.0-or-later
"""A researcher's own predictor, precoder and loader, each behind a check of what it returns."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .. import _checks, _native
from .frames import FrameFormat
from .settings import Settings, setting

PREDICTORS = ("none", "wiener")
_SLACK = 1e-6


def own_precoder(function: Callable, h: np.ndarray, snr_db: float) -> np.ndarray:
    """Refuses weights that no transmitter could use."""
    shape = len(h), h.shape[2]
    weights = _checks.returned("precoder", function(h, snr_db), "batch, users", shape)
    if (largest := np.abs(weights).max(initial=0)) > 1 + _SLACK:
        raise ValueError(f"precoder returned a weight of magnitude {largest:.7g}, above 1")
    return weights.astype(complex)


def own_predictor(
    function: Callable, sample_rate: float, times: np.ndarray, gains: np.ndarray, when: float
) -> np.ndarray:
    """The function's times are in seconds, where ours are in samples."""
    result = function(times / sample_rate, gains, when / sample_rate)
    return _checks.returned("predictor", result, "subcarriers, antennas, users", gains.shape[1:])


def own_loader(function: Callable, rates: np.ndarray) -> np.ndarray:
    """Refuses what is no level."""
    levels = _checks.returned("loader", function(rates), "subcarriers,", rates.shape)
    if (wrong := levels[~np.isin(levels, range(_native.top_level + 1))]).size:
        raise ValueError(
            f"loader must return whole levels from 0 to {_native.top_level}, not {wrong[0]}"
        )
    return levels.real.astype(np.uint8)


def _function(name: str, value: Any) -> Any:
    if not callable(value):
        raise TypeError(f"{name} must be a function, not {value!r}")
    return value


def _predictor(name: str, value: Any) -> Any:
    if not (callable(value) or isinstance(value, str)):
        raise ValueError(
            f"{name} must be a function, or one of {', '.join(PREDICTORS)}; to compare several "
            "in a sweep, use over={'predictor': …}"
        )
    return value if callable(value) else _checks.choice(name, value, PREDICTORS)


@dataclass(frozen=True)
class Planning(Settings):
    """How frames are planned. :func:`simulate` says what each function gets and returns."""

    predictor: Any = setting(
        "none",
        "wiener plans for the channel as it will be, and in Python so may a function",
        parse=_checks.normal_name,
        check=_predictor,
        choices=PREDICTORS,
    )
    precoder: Any = setting(None, "a function in the codebook's place", parse=None, check=_function)
    loader: Any = setting(None, "a function that chooses the levels", parse=None, check=_function)

    @property
    def predicts(self) -> bool:
        return self.predictor != "none"

    def functions(
        self, frame: FrameFormat, sample_rate: float
    ) -> tuple[Callable | None, Callable | None, Callable | None]:
        """The user's own, each behind its check."""
        if self.loader and not frame.adaptive:
            raise ValueError("loader needs a frame with the modulus auto")
        return (
            partial(own_predictor, self.predictor, sample_rate)
            if callable(self.predictor)
            else None,
            self.precoder and partial(own_precoder, self.precoder),
            self.loader and partial(own_loader, self.loader),
        )
