# SPDX-License-Identifier: GPL-3.0-or-later
"""A file of phases: one a line, or a column or row of a table. Radians, unless marked."""

from __future__ import annotations

import math
import os
import re
import warnings

from .._checks import remark
from .paths import PathLike
from .table import INDEX, read_table
from .text import is_comment, is_heading, numbered_lines, read_text

_MAX_BYTES = 1 << 20
_DEGREES = re.compile(r"°|(?<![a-z])deg(rees?|s)?(?![a-z])")
_RADIANS = re.compile(r"(?<![a-z])rad(ians?|s)?(?![a-z])")
_NUMBER = r"(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?"
_PHASE = re.compile(
    rf"(?P<sign>[-+]?)\s*(?:(?P<value>{_NUMBER})\s*(?P<unit>°|deg(?:rees?|s)?|rad(?:ians?|s)?)?"
    rf"|(?:(?P<times>{_NUMBER})\s*\*?\s*)?(?:pi|π)(?:\s*/\s*(?P<over>[1-9]\d*))?)"
)


def _phase(line: str, in_degrees: bool) -> float:
    cell = re.split(r"\s[#%]", line)[0].strip().rstrip(";,\t ").lstrip(";\t ").strip("=\"' ")
    cell = re.sub(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", cell)  # as spreadsheets negate
    comment = "".join(re.split(r"\s[#%]", line.lower())[1:]).strip()
    in_degrees = bool(_DEGREES.fullmatch(comment)) or (
        in_degrees and not _RADIANS.fullmatch(comment)
    )
    match = _PHASE.fullmatch(cell.lower())
    if not match:
        raise ValueError("it is not one finite phase; write one a line, such as 0.32 or 18.4 deg")
    size = float((match["value"] or match["times"] or "1").replace(",", "."))
    if not match["value"]:
        size *= math.pi / float(match["over"] or 1)
    elif _DEGREES.match(match["unit"]) if match["unit"] else in_degrees:
        size = math.radians(size)
    if not size <= 2 * math.pi:
        raise ValueError("it is more than a full turn; mark degrees with 'deg', or in a header")
    return -size if match["sign"] == "-" else size


def _is_phase(cell: str) -> bool:
    return bool(_PHASE.fullmatch(re.sub(r"^\(([\d.,]+)\)$", r"\1", cell.lower())))


def _number(cell: str) -> float | None:
    return float(cell.replace(",", ".")) if re.fullmatch(_NUMBER, cell.lower()) else None


def _phase_cells(name: str, text: str) -> list[tuple[int, str]] | None:
    """The phases' column under its headings, or their one row; None if it is one a line."""
    lines = [line for _, line in numbered_lines(text) if not is_comment(line)]
    values = [re.split(r"\s[#%]", line)[0].strip(";,\t ") for line in lines if not is_heading(line)]
    named = any(re.fullmatch(r"[^\s,]*(,[^\s,]+)+", line) for line in filter(is_heading, lines))
    if (
        all(_is_phase(line.strip("=\"' ")) and not (named and "," in line) for line in values)
        and len(values) > 1
    ):
        return None
    try:
        with warnings.catch_warnings(record=True) as remarks:
            warnings.simplefilter("always")
            table = read_table(name, text, lambda rows: False, _is_phase)
    except ValueError:
        return None

    def counts(column: int) -> bool:
        cells = [_number(row.cells[column]) for row in table.rows]
        title = table.names[column] if table.names else None
        firsts = (
            (0, 1)
            if title
            else (0,) * (title is not None or not any("," in line for line in values))
        )
        counting = any(cells == [k + first for k in range(len(cells))] for first in firsts)
        return counting and bool(INDEX.fullmatch(title or "")) and len(table.columns) > 1

    columns = [column for column in table.columns if not counts(column)]
    first = table.rows[0]
    if len(first.cells) > 1 and len(columns) == 1:
        heading = " ".join([*table.names[columns[0] :][:1], table.units[columns[0]]])
        cells = [(row.line, row.cells[columns[0]]) for row in table.rows]
        found = [(first.line, f"# {re.sub(r'[0-9]', '', heading)}"), *cells]
    elif len(table.rows) == 1 and (len(columns) > 2 or ";" in values[0]):
        found = [(first.line, first.cells[column]) for column in columns]
    else:
        return None
    for entry in remarks:
        remark(str(entry.message))
    titles = [(at, f"# {line}") for at, line in numbered_lines(text) if at < first.line]
    return (
        titles[: len(titles) - bool(table.names) - any(table.units) if len(columns) == 1 else None]
        + found
    )


def read_phases(path: PathLike) -> list[float]:
    name, text = os.fspath(path), read_text(path, _MAX_BYTES)
    phases: list[float] = []
    in_degrees = has_columns = False
    for number, line in _phase_cells(name, text) or numbered_lines(text):
        try:
            if not phases and (is_comment(line) or is_heading(line)):
                words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", line).lower()
                degrees, radians = _DEGREES.search(words), _RADIANS.search(words)
                if re.search(r"\d[ -]*(°|deg)", words):
                    raise ValueError("is this the unit? Write just 'degrees' or 'radians'")
                has_columns = not is_comment(line) and bool(re.fullmatch(r"[^\s,]*,[^\s,]+", line))
                titles = [
                    title.strip(" \"'") for title in re.split(r"[,;\t]", words.strip(",;\t "))
                ]
                if not is_comment(line) and len(titles) > 1 and INDEX.fullmatch(titles[0]):
                    raise ValueError(
                        "it begins with an index, and no full column of phases follows"
                    )
                if degrees and radians:
                    raise ValueError("it names both degrees and radians; name one")
                in_degrees = bool(degrees) or (in_degrees and not radians)
                if not is_comment(line) and re.search(r"\d", line):
                    remark(f"{name}: left out line {number} as no phase: {line[:40]!r}")
                elif not is_comment(line) and INDEX.fullmatch(words.strip()):
                    remark(f"{name}: took the column {line[:40]!r} for the phases")
            elif has_columns and "," in line and not is_comment(line):
                raise ValueError("it has several columns; keep only the phases")
            elif not is_comment(line):
                phases.append(_phase(line, in_degrees))
        except ValueError as error:
            raise ValueError(f"{name}, line {number}, {line[:40]!r}: {error}") from None
    filled = [number for number, _ in numbered_lines(text)]
    gaps = [a + 1 for a, b in zip(filled, filled[1:]) if b > a + 1]
    if 0 < len(gaps) < len(filled) / 2:
        remark(f"{name}: line {gaps[0]} is empty, and is taken for no phase")
    if not phases:
        raise ValueError(f"{name}: it holds no phases")
    return phases
