# SPDX-License-Identifier: GPL-3.0-or-later
"""A text table: columns of values under titles and column names, beside columns of notes.

What is left out, but for comments and empty rows, is remarked on. What might be a value is never
left out, so a total or a slip gets a message with its line.
"""

import csv
import io
import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._checks import parse_complex, remark

MAX_COLUMNS = 4096
INDEX = (
    r"|#|n[or]?\.?|id|idx|index|row|(frame|packet|sample)s?[ _]?(n[or]?\.?|id|index|number)?|"
    r"unnamed: 0"
)
_NOTES = r"(note|comment|remark|description|label)s?"
_TOTAL = re.compile(
    r"(grand |sub)?(total|sum|mean|average|avg|median|std\w*|min\w*|max\w*|count)s?:?", re.I
)
# What is meant as a value: a number, perhaps with a slip in it, a formula, or a mark for none. A
# date, a time of day and a number before a word are not.
_VALUE = re.compile(
    r"(?!\d{1,4}([-/.])\d\d?\1\d\d|\d\d?:\d\d)"
    r"[-+(='\s]*([.,]?\d(?!\d*[ -]*(?!deg|rad|pi)[^\W\d]{3})|(nan|inf|(\w+\.)?pi|π|[ij]|n/a|null|"
    r"none)\b|#\w)",
    re.I,
)
_COMMENT = re.compile(r"[#%](?!N/A|[A-Z/0]+[!?]|[,;\t])|```")
_BRACKETED = re.compile(r"\(([\d.]+(e[-+]?\d+)?)\)")
_SAMPLE = 1 << 14  # characters at each end, from which the separator is told


class Column(NamedTuple):
    name: str
    """In lower case, or empty."""
    number: int
    cells: Sequence[str]


class Table(NamedTuple):
    name: str
    lines: Sequence[int]
    """Of each row of values."""
    columns: list[Column]
    headings: list[tuple[int, Sequence[str]]]
    """Each row above the values, with its line."""

    def refusal(self, row: int, column: Column, cause: str) -> ValueError:
        place = f"line {self.lines[row]}, column {column.number}"
        return ValueError(f"{self.name}, {place}, {column.cells[row][:40]!r}: {cause}")

    def numbers(self, column: Column) -> np.ndarray:
        text = "\0".join(column.cells).lower().replace(",", ".").replace("i", "j")
        text, negatives = _BRACKETED.subn(r"-\1", text)
        if negatives:
            remark(
                f"{self.name}: taking numbers in brackets as negative, as spreadsheets mean them"
            )
        cells = text.split("\0")
        try:  # ten times as fast as the reader that knows every spelling
            values = np.array([*map(complex, cells)])
        except ValueError:
            values = np.array([*map(_number, cells)])
        if "_" in text or not np.isfinite(values).all():
            row = next(k for k, cell in enumerate(cells) if not np.isfinite(_number(cell)))
            cause = (
                "it is no finite number such as 0.5-1.2i; is the file cut short, or is this a "
                "total?"
            )
            raise self.refusal(row, column, cause)
        return values


def _number(cell: str) -> complex:
    try:
        return parse_complex(plain(cell))
    except ValueError:
        return np.nan


def plain(cell: str) -> str:
    """Without what spreadsheets put around a value to keep it text, or to make it negative."""
    return re.sub(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", cell.strip("=\"' "))


def _separator(text: str, may_be_single: bool) -> str:
    """One that most rows of values have, since a title or a note may hold any."""
    lines = re.sub(r'"[^"]*"', "0", text[:_SAMPLE] + "\n" + text[-_SAMPLE:]).splitlines()
    lines = [line for line in lines if not _COMMENT.match(line)]
    rows = [line for line in lines if any(map(_VALUE.match, re.split(r"[;\t|, ]", line)))]
    for separator in ";\t|":
        if 2 * sum(separator in row for row in rows) > len(rows):
            return separator
    values = "\n".join(rows)
    names_columns = any(re.search(r",[^\s,]", line) for line in set(lines) - set(rows))
    is_single = may_be_single and not (
        '","' in text or names_columns or re.search(r"\.|\D,|,\D|,\d+,", values)
    )
    has_decimal_commas = is_single or re.search(r"\d,\d\S*[ij]\)? +[-+(]?\d", values)
    return "," if "," in values and not has_decimal_commas else " "


def _rows(name: str, text: str, separator: str) -> dict[int, Sequence[str]]:
    """Those that hold something, by line."""
    if separator == " ":  # "1 + 2i" is one value
        text = re.sub(r"\t| ([-+]) ", lambda found: found[1] or " ", text)
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    try:
        return {reader.line_num: tuple(row) for row in reader if any(row)}  # noqa: B035
    except csv.Error as error:
        raise ValueError(f"{name}, line {reader.line_num}: it is not a table: {error}") from None


def _is_text(row: Sequence[str]) -> bool:
    return bool(_COMMENT.match(row[0])) or not any(map(_VALUE.match, row))


def _numbers_columns(first: Sequence[str], second: Sequence[str]) -> bool:
    """Whether the first row is 0, 1, 2, ..., as pandas heads columns that have no names."""
    has_index = not first[0]
    counts = [*map(str, range(len(second) - 1 if has_index else len(second)))]
    is_complex = bool(re.search(r"\d[ij]", "".join(second)))
    return [*filter(None, first)] == counts and (has_index or is_complex)


def read_table(name: str, text: str, may_be_single: bool) -> Table:
    """If the table ``may_be_single``, with one value in a row, its commas may be decimal ones."""
    separator = _separator(text, may_be_single)
    rows = _rows(name, text, separator)
    if (width := max(map(len, rows.values()), default=0)) > MAX_COLUMNS:
        raise ValueError(f"{name}: it has more than the limit of {MAX_COLUMNS} columns")
    for line, after in itertools.pairwise(list(rows)[:2]):
        if _numbers_columns(rows[line], rows[after]):
            rows[line] = [cell and f"h{cell}" for cell in rows[line]]
    headings = list(itertools.takewhile(lambda row: _is_text(row[1]), rows.items()))
    header = [cell.strip("#% ").lower() for cell in headings[-1][1]] if headings else []
    repeated = headings[-1][1] if headings else None  # as in files that were joined
    body = {
        line: row
        for line, row in itertools.islice(rows.items(), len(headings), None)
        if row != repeated and not _COMMENT.match(row[0])
    }
    if not body:
        raise ValueError(f"{name}: it holds no rows of numbers")
    lines, cells = list(body), body.values()
    columns = [[row[k] if k < len(row) else "" for row in cells] for k in range(width)]
    if separator == " " and header[:1] == [""]:
        del header[0]
    has_header = len(header) >= sum(map(any, columns)) - 1 and (
        len(columns) == 1 or any(header[1:])
    )
    names = itertools.chain(header if has_header else (), itertools.repeat(""))
    table = Table(name, lines, [], headings)
    for line, row in headings[:-1] if has_header else headings:
        if not _COMMENT.match(row[0]):
            remark(f"{name}: left out line {line} as a title: {' '.join(row).strip()[:40]!r}")
    for column in map(Column, names, itertools.count(1), columns):
        if not re.fullmatch(_NOTES, column.name) and any(map(_VALUE.match, column.cells)):
            table.columns.append(column)
        elif any(column.cells) or column.name:
            remark(
                f"{name}: left out column {column.number} as notes: "
                f"{column.name or max(column.cells)[:40]!r}"
            )
            for index, cell in enumerate(column.cells):
                if _TOTAL.fullmatch(cell.strip()):
                    raise table.refusal(index, column, "this row is a total; delete it")
    if not table.columns:
        raise ValueError(f"{name}: it holds no columns of numbers")
    return table
