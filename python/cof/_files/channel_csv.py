# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel gains as CSV: a row for each frame, with relay 1's users, then relay 2's, and so on."""

from __future__ import annotations

import cmath
import csv
import re

import numpy as np

from .._checks import parse_complex
from .text import is_comment, is_heading, numbered_lines, read_text

_MAX_BYTES = 128 << 20
_OTHER_COLUMNS = re.compile(
    r"(?<![a-z])(time\w*|snr|mag(nitude)?|abs|amplitude|phase|angle)(?![a-z])"
)
_INDEX_NAMES = ("", "frame", "index")


def _cells(line: str, separator: str | None) -> list[str]:
    if separator is None:
        # Spaces part the values, but "1 + 2i" is one.
        return re.sub(r"\s+([-+])\s+", r"\1", line).split()
    cells = [
        cell.strip()
        for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    ]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _separator(rows: list[tuple[int, str]], links: int) -> str | None:
    sample = re.sub(r'"[^"]*"', "", "\n".join(line for _, line in rows[:100]))
    for separator in ";\t|":
        if separator in sample:
            return separator
    if links == 1 or re.search(r"\d,\d\S*[ij]\)? +[-+(]?\d", sample):
        return None  # any comma is a decimal one
    return "," if "," in sample else None


def _value(cell: str, place: str) -> complex:
    try:
        value = parse_complex(cell.replace(",", "."))
    except ValueError:
        raise ValueError(f"{place}: {cell[:40]!r} is not a number such as 0.5-1.2i") from None
    if not cmath.isfinite(value):
        raise ValueError(f"{place}: {cell!r} is not finite")
    return value


def _is_numbering(cells: list[str]) -> bool:
    """The header that pandas gives to columns without names."""
    cells = cells[1:] if cells[:1] == [""] else cells
    return len(cells) > 1 and cells == [str(k) for k in range(len(cells))]


def _is_paired(names: list[str]) -> bool:
    """Whether the header names alternate real and imaginary columns."""
    parts = ("re|real", "im|imag|imaginary")
    return bool(names) and all(
        re.search(rf"(?<![a-z])({parts[k % 2]})(?![a-z])", name) for k, name in enumerate(names)
    )


def read_table(name: str, expected: int | None) -> tuple[np.ndarray, int]:
    """Rows of complex values, ``expected`` to a row or else square, and the first one's line."""
    text = read_text(name, _MAX_BYTES)
    lines = list(numbered_lines(text))
    first = 0
    while first < len(lines) and (is_comment(lines[first][1]) or is_heading(lines[first][1])):
        first += 1
    rows = [row for row in lines[first:] if not is_comment(row[1])]
    if not rows:
        raise ValueError(f"{name}: it holds no rows of numbers")
    separator = _separator(rows, expected or len(rows))
    try:
        table = [(number, _cells(line, separator)) for number, line in rows]
        header = _cells(lines[first - 1][1].lstrip("#%").lower(), separator) if first else []
    except csv.Error as error:
        raise ValueError(f"{name}: it is not a table: {error}") from None

    if (
        len(table) > 1
        and _is_numbering(table[0][1])
        and re.search(r"[\d.][ijIJ]", "".join(table[1][1]))
    ):
        header = table.pop(0)[1]
    if other := next(filter(_OTHER_COLUMNS.search, header), None):
        raise ValueError(
            f"{name}: the column {other!r} is no complex gain; keep only gains, such as 0.5-1.2i"
        )
    width = len(table[0][1])
    header = header if len(header) == width else []
    skip = int(width > 1 and (header[0] in _INDEX_NAMES if header else not table[0][1][0]))
    values = []
    for number, cells in table:
        if len(cells) != width:
            raise ValueError(
                f"{name}, line {number}: it has {len(cells)} values, but line {table[0][0]} has "
                f"{width}; is the file cut short, or are commas used for decimals too?"
            )
        place = f"{name}, line {number}, column"
        values.append([_value(cells[k], f"{place} {k + 1}") for k in range(skip, width)])
    gains = np.array(values)

    last = table[-1][1][-1]
    if (
        text.endswith(last)
        and gains.size > 1
        and (gains.imag.ravel() == 0).nonzero()[0].tolist() == [gains.size - 1]
        and not re.search("[ijIJ]", last)
    ):
        raise ValueError(
            f"{name}, line {table[-1][0]}: the file is cut short inside {last!r}; "
            "if that value is whole, end the file with a new line"
        )
    if _is_paired(header[skip:]) and gains.shape[1] % 2 == 0:
        gains = gains[:, 0::2].real + 1j * gains[:, 1::2].real
    return gains, table[0][0]


def read_csv(name: str, relays: int | None, users: int) -> np.ndarray:
    gains, line = read_table(name, users * (relays or 1))
    columns = gains.shape[1]
    # Without imaginary parts, twice the columns might be pairs or more relays.
    if columns % users or (columns != users * (relays or 1) and (relays or not gains.imag.any())):
        raise ValueError(
            f"{name}, line {line}: it has {columns} gains, not {users * (relays or 1)} for "
            f"{relays or 1} relays and {users} users; write each gain as one value such as "
            "0.5-1.2i, or name the columns re and im in a header"
        )
    return gains.reshape(len(gains), -1, users)
