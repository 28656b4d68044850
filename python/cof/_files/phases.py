# SPDX-License-Identifier: GPL-3.0-or-later
"""A file of phases: one a line, or a column or row of a table. Radians, unless marked."""

import math
import os
import re
from collections.abc import Sequence

from .paths import PathLike
from .table import INDEX, Column, Table, plain, read_table
from .text import read_text

_MAX_BYTES = 1 << 20
_DEGREES, _RADIANS = r"°|(?<![a-z])deg(rees?|s)?(?![a-z])", r"(?<![a-z])rad(ians?|s)?(?![a-z])"
_NUMBER = r"(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?"
_PHASE = re.compile(
    rf"(?P<sign>[-+]?)(?:(?P<value>{_NUMBER})(?P<unit>{_DEGREES}|{_RADIANS})?"
    rf"|(?P<times>{_NUMBER})?\*?(?:pi|π)(?:/(?P<over>[1-9]\d*))?)"
)
# The spaces within one phase, and a comment after it that is not its unit.
_SPACES = (
    rf"(?im)(?<=\d) +[#%]? *(?=(pi\b|π|({_DEGREES}|{_RADIANS})\W*$))| +(?=[*/])|(?<=[*/]) +|"
    r"(?<=\S) +[#%] .*"
)


def _is_in_degrees(table: Table) -> bool:
    units = set()
    for line, cells in table.headings:
        words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", " ".join(cells)).lower()
        units |= {unit for unit in (_DEGREES, _RADIANS) if re.search(unit, words)}
        if len(units) > 1 or re.search(r"\d[ -]*(°|deg)|^\w+ [-\d.,]+$|[(\[][^\w\s°-]", words):
            raise ValueError(
                f"{table.name}, line {line}, {words[:40]!r}: is this a phase, or their unit? "
                "Head them with just 'degrees' or 'radians'"
            )
    return _DEGREES in units


def _phase(table: Table, row: int, column: Column, in_degrees: bool) -> float:
    if not (match := _PHASE.fullmatch(plain(column.cells[row]).lower())):
        raise table.refusal(
            row, column, "it is not one finite phase, such as 0.32, pi/4 or 18.4 deg"
        )
    size = float((match["value"] or match["times"] or "1").replace(",", "."))
    if not match["value"]:
        size *= math.pi / float(match["over"] or 1)
    elif re.match(_DEGREES, match["unit"]) if match["unit"] else in_degrees:
        size = math.radians(size)
    if not size <= 2 * math.pi:
        raise table.refusal(row, column, "it is more than a full turn; mark degrees with 'deg'")
    return -size if match["sign"] == "-" else size


def _counts(cells: Sequence[str]) -> bool:
    """Whether they number the rows, from 0 or from 1."""
    numbers = [
        float(cell.replace(",", ".")) for cell in cells if re.fullmatch(_NUMBER, cell.lower())
    ]
    return numbers in ([*range(len(cells))], [*range(1, len(cells) + 1)])


def _is_index(table: Table, column: Column) -> bool:
    """One without a name must count the rows, beside another column."""
    if column.name:
        return bool(re.fullmatch(INDEX, column.name) and table.numbers(column).size)
    return column.number < table.columns[-1].number and _counts(column.cells)


def read_phases(path: PathLike) -> list[float]:
    table = read_table(os.fspath(path), re.sub(_SPACES, "", read_text(path, _MAX_BYTES)), True)
    first, *others = table.columns
    is_row = len(table.lines) == 1 and not first.name
    columns = [one for one in table.columns if is_row or not _is_index(table, one)]
    if not (is_row or len(columns) == 1):
        row = next((k for k, cell in enumerate(table.columns[-1].cells) if cell), 0)
        raise table.refusal(row, first, "beside an index, the table must have one column of phases")
    wholes = [cell.partition(",")[0] for cell in first.cells if "," in cell]
    if not others and len(wholes) == len(table.lines) > 2 and _counts(wholes):
        raise table.refusal(0, first, "is this an index and a phase? Name the columns in a header")
    in_degrees = _is_in_degrees(table)
    return [
        _phase(table, row, one, in_degrees) for one in columns for row in range(len(table.lines))
    ]
