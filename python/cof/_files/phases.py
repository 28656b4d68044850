# SPDX-License-Identifier: GPL-3.0-or-later
"""A file of phases: one a line, in radians unless marked as degrees."""

from __future__ import annotations

import math
import os
import re

from .text import PathLike, is_comment, is_heading, numbered_lines, read_text

_MAX_BYTES = 1 << 20
_DEGREES = re.compile(r"°|(?<![a-z])deg(rees?|s)?(?![a-z])")
_RADIANS = re.compile(r"(?<![a-z])rad(ians?|s)?(?![a-z])")
_NUMBER = r"(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?"
_PHASE = re.compile(
    rf"(?P<sign>[-+]?)\s*(?:(?P<value>{_NUMBER})\s*(?P<unit>°|deg(?:rees?|s)?|rad(?:ians?|s)?)?"
    rf"|(?:(?P<times>{_NUMBER})\s*\*?\s*)?(?:pi|π)(?:\s*/\s*(?P<over>[1-9]\d*))?)"
)


def _phase(line: str, in_degrees: bool) -> float:
    cell = re.split(r"\s[#%]", line)[0].strip().rstrip(";,\t ").lstrip(";\t ").strip("\"' ")
    remark = "".join(re.split(r"\s[#%]", line.lower())[1:]).strip()
    in_degrees = bool(_DEGREES.fullmatch(remark)) or (in_degrees and not _RADIANS.fullmatch(remark))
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


def read_phases(path: PathLike) -> list[float]:
    phases: list[float] = []
    in_degrees = has_columns = False
    for number, line in numbered_lines(read_text(path, _MAX_BYTES)):
        try:
            if not phases and (is_comment(line) or is_heading(line)):
                words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", line).lower()
                degrees, radians = _DEGREES.search(words), _RADIANS.search(words)
                if re.search(r"\d[ -]*(°|deg)", words):
                    raise ValueError("is this the unit? Write just 'degrees' or 'radians'")
                has_columns = not is_comment(line) and bool(re.fullmatch(r"[^\s,]*,[^\s,]+", line))
                if degrees and radians:
                    raise ValueError("it names both degrees and radians; name one")
                in_degrees = bool(degrees) or (in_degrees and not radians)
            elif has_columns and "," in line and not is_comment(line):
                raise ValueError("it has several columns; keep only the phases")
            elif not is_comment(line):
                phases.append(_phase(line, in_degrees))
        except ValueError as error:
            raise ValueError(f"{os.fspath(path)}, line {number}, {line[:40]!r}: {error}") from None
    if not phases:
        raise ValueError(f"{os.fspath(path)}: it holds no phases")
    return phases
