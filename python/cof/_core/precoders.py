# SPDX-License-Identifier: GPL-3.0-or-later
"""A researcher's own precoder, in place of the codebook's choice."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

PREDICTORS = ("none", "wiener")
_SLACK = 1e-6


@dataclass(frozen=True)
class OwnPrecoder:
    """Calls ``function(h, snr_db)``, and refuses weights that no transmitter could use."""

    function: Callable[[np.ndarray, float], Any]

    def __call__(self, h: np.ndarray, snr_db: float) -> np.ndarray:
        wanted = len(h), h.shape[2]
        weights = np.asarray(self.function(h, snr_db))
        if weights.dtype.kind not in "biufc":
            raise ValueError(f"precoder must return numbers, not {weights.dtype}")
        if weights.shape != wanted:
            raise ValueError(
                f"precoder must return the shape (batch, users) = {wanted}, not {weights.shape}"
            )
        if not np.isfinite(weights).all():
            raise ValueError("precoder returned a weight that is NaN or infinite")
        if (largest := np.abs(weights).max(initial=0)) > 1 + _SLACK:
            raise ValueError(f"precoder returned a weight of magnitude {largest:.7g}, above 1")
        return weights.astype(complex)


def own_precoder(function: Any) -> OwnPrecoder | None:
    if function is not None and not callable(function):
        raise TypeError(f"precoder must be a function of h and snr_db, not {function!r}")
    return (
        function if function is None or isinstance(function, OwnPrecoder) else OwnPrecoder(function)
    )
