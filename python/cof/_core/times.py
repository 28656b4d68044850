# SPDX-License-Identifier: GPL-3.0-or-later
"""The times of a channel's rows."""

from typing import Any

import numpy as np

from .. import _checks

_NAME = "channel_times"
# Fewer rows are places that were chosen on a path, at any distance.
_ROWS_OF_A_LOG = 16
# Seconds. Between rows that are further apart than the second, a room's channel is another.
_CLOSEST, _FURTHEST = 1e-6, 0.5
_HOLE = 10  # times the usual spacing


def _spread_repeats(times: np.ndarray) -> np.ndarray:
    """Rows that share a coarse stamp came one after another, before the next stamp."""
    stamps, firsts = np.unique(times, return_index=True)
    after_all = stamps[-1] + (len(times) - firsts[-1]) * stamps[-1] / firsts[-1]
    return np.interp(np.arange(len(times)), [*firsts, len(times)], [*stamps, after_all])


def _check_spacing(times: np.ndarray) -> None:
    gaps = np.diff(times)
    if not _CLOSEST <= (usual := np.median(gaps)) < _FURTHEST:
        raise ValueError(
            f"{_NAME} must be in seconds, but the rows would be {usual:g} s apart; convert "
            "them, or "
            "give the seconds between rows as a number"
        )
    if gaps.max() > max(_HOLE * usual, _FURTHEST):
        row = gaps.argmax() + 1
        raise ValueError(
            f"{_NAME} has a gap of {gaps.max():g} s after row {row}, in which nothing was "
            "measured; "
            "keep the rows of one side"
        )


def checked_times(given: Any, rows: int) -> np.ndarray:
    """Takes each row's time, or the time between rows. Returns the seconds from the first row."""
    times = np.squeeze(_checks.numeric(_NAME, given, "iufMm"))
    if times.dtype.kind in "Mm":
        since = times - times.flat[0] if times.ndim else times
        times = np.asarray(since / np.timedelta64(1, "s"))
    if times.ndim == 0 and rows == 1:
        return np.zeros(1)
    if times.ndim == 0:
        return _checks.number(_NAME, times.item(), _CLOSEST, 1e6) * np.arange(rows)
    if times.shape != (rows,):
        raise ValueError(f"{_NAME} has the shape {times.shape}, but channels has {rows} rows")
    if not np.isfinite(times).all():
        raise ValueError(f"{_NAME}: the time of row {np.isfinite(times).argmin() + 1} is no number")
    if (falls := times[1:] < times[:-1]).any() or times[-1] == times[0]:
        row = int(falls.argmax()) + 1
        raise ValueError(
            f"{_NAME} must rise, but row {row + 1} has {times[row]} after {times[row - 1]}"
        )
    stamps = (times - times[0]).astype(float)
    times = _spread_repeats(stamps)
    if rows >= _ROWS_OF_A_LOG:
        _check_spacing(times)
    return times
