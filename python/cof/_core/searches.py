# SPDX-License-Identifier: GPL-3.0-or-later
"""The ways to choose an equation, among them a researcher's own."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .. import _checks

SEARCHES = ("exact", "qes", "sum", "local")
OWN = "custom"
_LARGEST_COEFFICIENT = 2**20


def checked_search(name: str, search: Any) -> Any:
    return search if callable(search) else _checks.choice(name, search, SEARCHES)


def search_name(search: Any) -> str:
    return OWN if callable(search) else search


def _coefficients(function: Callable[..., Any], h: np.ndarray, snr_db: float) -> np.ndarray:
    found = function(h, snr_db)
    a = _checks.returned(
        "search", getattr(found, "coefficients", found), "batch, users", h.shape[::2]
    )
    if (wrong := a[(a != np.round(a)) | (abs(a) > _LARGEST_COEFFICIENT)]).size:
        raise ValueError(f"search must return Gaussian integers up to 2^20, not {wrong[0]}")
    return a


def native_search(search: Any) -> tuple[int, Any]:
    """Its number in the C++ core, and any function, behind a check of what that returns."""
    number = (*SEARCHES, OWN).index(search_name(checked_search("search", search)))
    return number, partial(_coefficients, search) if callable(search) else None
