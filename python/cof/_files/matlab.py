# SPDX-License-Identifier: GPL-3.0-or-later
"""The one array of a MATLAB file."""

from __future__ import annotations

import faulthandler
import math
import multiprocessing
import warnings
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

import numpy as np
import scipy.io


def _load(name: str, most_values: int) -> np.ndarray:
    warnings.simplefilter("error")
    faulthandler.disable()
    try:
        numeric = ("double", "single", "int", "uint")
        shapes = {
            key: size for key, size, kind in scipy.io.whosmat(name) if kind.startswith(numeric)
        }
        keys = (
            [key for key in shapes if key.lower() == "h"]
            or [key for key in shapes if len(shapes[key]) > 2]
            or [key for key in shapes if math.prod(shapes[key]) > 1]
            or list(shapes)
        )
        if len(keys) == 1 and math.prod(shapes[keys[0]]) <= most_values:
            return scipy.io.loadmat(name, variable_names=keys)[keys[0]]
    except Exception as error:  # SciPy's reader raises many kinds
        raise ValueError(f"{name}: it is cut short or damaged: {error}") from None
    if len(keys) == 1:
        raise ValueError(f"{name}: {keys[0]} has more than the limit of {most_values} values")
    if keys:
        raise ValueError(f"{name}: it holds the arrays {', '.join(keys)}; name the one to use H")
    raise ValueError(f"{name}: it holds no array of numbers, or is cut short")


def read_array(name: str, most_values: int) -> np.ndarray:
    """The only array, or the one named H. SciPy crashes on some damage, so a child reads."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as child:
        try:
            return child.submit(_load, name, most_values).result()
        except BrokenExecutor:
            raise ValueError(f"{name}: it is damaged") from None
