# SPDX-License-Identifier: GPL-3.0-or-later
"""A text table of numbers among titles, column names, units, notes and totals.

Whatever is left out, but for comments and the names in use, is remarked on.
"""

from __future__ import annotations

import cmath
import csv
import re
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from .._checks import parse_complex, remark
from .text import is_comment, is_heading, numbered_lines

MAX_COLUMNS = 4096
INDEX = re.compile(
    r"|#|n[or]?\.?|id|idx|index|row|(frame|packet|sample)s?[ _]?(n[or]?\.?|id|index|"
    r"number)?|unnamed: 0"
)
_NOTES = re.compile(r"(note|comment|remark|description|label)s?")
_TOTAL = re.compile(
    r"(grand |sub)?totals?|sums?|means?|averages?|avg|medians?|std\w*|min\w*|max\w*|count"
)
_BRACKETED = re.compile(r"\(\s*([\d.,]+(e[-+]?\d+)?)\s*\)", re.I)
_UNIT = re.compile(
    (
        r"[\[(].*[\])]|-+|[mµμk]?[vs]|db\w?|deg\w*|rad\w*|°|lin\w*|units?|none|text|n/?a|"
        r"\w+less|a\.?u\.?|v/v"
    ),
    re.I,
)
_NO_VALUE = re.compile(r"[-+]?(nan|inf)\w*|n/?a|null|none|#.*|[-?]+")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table(NamedTuple):
    name: str
    rows: list[Row]
    """Of equal width. A column of notes is still there, and is not in ``columns``."""
    columns: list[int]
    names: list[str]
    """For every column, in lower case; or none."""
    units: list[str]

    def place(self, row: Row, column: int) -> str:
        return f"{self.name}, line {row.line}, column {column + 1}"


def _plain(cell: str) -> str:
    """Without what spreadsheets put around a value to keep it text."""
    return cell.strip().lstrip("='").strip("\"' ")


def number(cell: str) -> complex:
    """A real number alone in brackets is negative, as in a spreadsheet. Raises ValueError."""
    if found := _BRACKETED.fullmatch(cell):
        cell = "-" + found[1]
    cell = re.sub(r"^([\d.,]+)-$", r"-\1", cell)
    return parse_complex(cell.replace(",", "."))


def is_number(cell: str) -> bool:
    try:
        return bool(re.search(r"\d", cell)) and cmath.isfinite(number(cell))
    except ValueError:
        return False


def _split(line: str, separator: str | None) -> list[str]:
    if separator is None:
        # Spaces part the values, but "1 + 2i" is one.
        cells = re.sub(r"\s+([-+])\s+", r"\1", line).split()
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    cells = list(map(_plain, cells))
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _separator(lines: list[str], single: bool) -> str | None:
    """One that most rows of numbers have: a title or a note may hold any."""
    sample = [re.sub(r'"[^"]*"', "x", line) for line in lines[-50:] + lines[:50]]
    sample = [line for line in sample if not is_heading(line)] or sample
    for separator in ";\t|":
        if 2 * sum(separator in line for line in sample) > len(sample):
            return separator
    if single or any(re.search(r"\d,\d\S*[ij]\)? +[-+(]?\d", line) for line in sample):
        return None  # any comma is a decimal one
    return "," if any("," in line for line in sample) else None


def _is_numbering(cells: list[str], following: list[str]) -> bool:
    """The header that pandas gives to columns without names."""
    cells = cells[1:] if cells[:1] == [""] else cells
    counts = len(cells) > 1 and cells == [str(k) for k in range(len(cells))]
    return counts and bool(re.search(r"[\d.][ijIJ]", "".join(following)))


def _left_out(name: str, rows: list[Row]) -> None:
    if rows:
        lines = ", ".join(str(row.line) for row in rows[:5]) + ", ..." * (len(rows) > 5)
        start = " ".join(filter(None, rows[0].cells))[:40]
        remark(f"{name}: left out line {lines} as no row of values: {start!r}")


def _headings(rows: list[Row], width: int) -> tuple[list[Row], list[Row]]:
    """The names and perhaps the units, which stand just above the values; and the titles."""
    wide = [row for row in rows if width - 1 <= len(row.cells) > (width > 1)][-2:]
    wide = [row for row in wide if len(row.cells) >= width or row is not wide[0] or len(wide) == 1]
    if len(wide) == 2:
        units = [cell for cell in wide[1].cells if cell]
        is_units = len(set(units)) < len(units) or all(map(_UNIT.fullmatch, units))
        wide = wide if is_units else wide[1:]
    return wide, [row for row in rows if row not in wide]


def read_table(
    name: str, text: str, single: Callable[[int], bool], is_value: Callable[[str], bool] = is_number
) -> Table:
    """``single`` says, from the number of rows, whether each has one value."""
    every = list(numbered_lines(text))
    lines = [line for line in every if not is_comment(line[1])]
    plain = [line for _, line in lines]
    separator = _separator(plain, single(sum(not is_heading(line) for line in plain[:100])))
    if max((line.count(separator or " ") for line in plain), default=0) > 8 * MAX_COLUMNS:
        raise ValueError(f"{name}: it has more than the limit of {MAX_COLUMNS} columns")
    try:
        rows = [Row(at, _split(line, separator)) for at, line in lines]
    except csv.Error as error:
        raise ValueError(f"{name}: it is not a table: {error}") from None

    def pattern(row: Row) -> tuple[int, ...]:
        return tuple(k for k, cell in enumerate(row.cells) if is_value(cell))

    patterns = Counter(filter(None, map(pattern, rows[-50:][::-1] + rows[:50])))
    usual = max(patterns, key=lambda found: (patterns[found], len(found)), default=None)

    def is_text(k: int) -> bool:
        return is_heading(plain[k]) and pattern(rows[k]) != usual

    first = next((k for k in range(len(rows)) if not is_text(k)), len(rows))
    if first == len(rows):
        raise ValueError(f"{name}: it holds no rows of numbers")
    first += first + 1 < len(rows) and _is_numbering(rows[first].cells, rows[first + 1].cells)
    last = next(k for k in reversed(range(len(rows))) if not is_text(k))
    above, skipped = rows[:first], rows[last + 1 :]
    if not above and (comments := [line for line in every if line[0] < rows[0].line]):
        above = [Row(comments[-1][0], _split(comments[-1][1].lstrip("#% "), separator))]
    headings, titles = _headings(above, max(usual or (0,)) + 1)
    skipped += titles * (first > 0) + headings[1:]
    body = []
    for row in rows[first : last + 1]:
        is_total = any(_TOTAL.fullmatch(cell.lower().rstrip(":")) for cell in row.cells[:1])
        if is_total:
            skipped.append(row)
        elif all(row.cells != heading.cells for heading in headings):  # as in joined files
            body.append(row)
    if not body:
        raise ValueError(f"{name}: it holds no rows of numbers")
    _left_out(name, sorted(skipped))

    width = max(len(row.cells) for row in body)
    for row in body:
        row.cells.extend([""] * (width - len(row.cells)))
    names, units = (
        [c.lower() for c in row.cells] + [""] * width for row in [*headings, *[Row(0, [])] * 2][:2]
    )
    table = Table(name, body, [], names[:width] if headings else [], units[:width])
    for column in range(max([width, *(len(row.cells) for row in headings[:1])])):
        cells = [row.cells[column] for row in body if column < width and row.cells[column]]
        words = not any(is_value(cell) or _looks_like_a_value(cell) for cell in cells)
        if not (_NOTES.fullmatch(names[column]) or words):
            table.columns.append(column)
        elif not cells and not _NOTES.fullmatch(names[column]):
            remark(f"{name}: column {column + 1} is empty")
        elif cells:
            remark(
                f"{name}: left out column {column + 1}, {names[column] or cells[0][:40]!r}, "
                "as notes"
            )
    return table


def _looks_like_a_value(cell: str) -> bool:
    """A number with a slip in it, or a mark for none: either must be refused, and not skipped."""
    if re.fullmatch(r"\d{1,4}([-/.])\d\d?\1\d{2,4}([ T][\d:.+-]+Z?)?|\d\d?:\d\d[\d:.]*", cell):
        return False  # a date, or a time of day
    return bool(
        _NO_VALUE.fullmatch(cell.lower()) or re.match(r"[-+(]*[.,]?\d(?!\d*[ -]*[^\W\d]{2})", cell)
    )


def values(table: Table, column: int) -> list[complex]:
    found = []
    for row in table.rows:
        cell = row.cells[column]
        try:
            found.append(number(cell))
        except ValueError:
            cause = f"{cell[:40]!r} is not a number such as 0.5-1.2i"
            if not cell:
                cause = (
                    "a value is missing; is the file cut short, or are commas used for "
                    "decimals too?"
                )
            raise ValueError(f"{table.place(row, column)}: {cause}") from None
        if not cmath.isfinite(found[-1]):
            raise ValueError(f"{table.place(row, column)}: {cell!r} is not finite")
    return found


def check_notation(table: Table) -> None:
    """Beside decimal points, 1,234 is a thousand and more. Beside decimal commas, 1.234 is."""
    cells = [(row, k) for row in table.rows for k in table.columns]
    marked = [next((c for c in cells if mark in c[0].cells[c[1]]), None) for mark in ".,"]
    for row, column in cells if all(marked) else ():
        if re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", row.cells[column]):
            raise ValueError(
                f"{table.place(row, column)}: {row.cells[column]!r} may have a mark for thousands, "
                "since the file has both points and commas; save it without those"
            )
    for row, column in cells:
        if _BRACKETED.fullmatch(row.cells[column]):
            remark(
                f"{table.place(row, column)}: reading {row.cells[column]} and its like as negative"
            )
            break
