# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel gains as CSV: a row for each frame, with relay 1's users, then relay 2's, and so on."""

import math
import re
from collections.abc import Sequence

import numpy as np

from .._checks import remark
from .table import INDEX, Column, Table, read_table
from .text import read_text

_MAX_BYTES = 128 << 20
_OTHER_COLUMNS = re.compile(
    r"(?<![a-z])(time\w*|snr|mag(nitude)?|abs|amplitude|phase|angle|db\w?|deg\w*)(?![a-z])"
)
_PARTS = re.compile(
    r"(?<![a-z])(?:(real|re|i)|(imaginary|imag|im|q))(?![a-z])|^(?:(re)|(im))(?=h)|"
    r"(?<=^h)(?:(re|r)|(im))(?![a-z])"
)
_UNIT = re.compile(r"|[\[(].*[\])]|-+|[mµμk]?v(/v)?|lin\w*|units?|\w+less|a\.?u\.?", re.I)
_RELAY, _USER = r"relay|receiver|rx|r", r"user|transmitter|tx|u|t"
_ANTENNA = r"antenna|ant|rxant"
_PLACES = {
    "frames": INDEX[1:],
    "subcarriers": r"(sub)?carrier|sc",
    "relays": _RELAY,
    "users": _USER[:-2],
}


def _text(name: str) -> str:
    """Nested brackets, as fplll, Sage and NumPy print a matrix, become its lines."""
    text = read_text(name, _MAX_BYTES)
    if not re.match(r"\s*\[[\[\s]*[-+(.\d]", text):
        return text
    rows = re.findall(r"\[([^\[\]]*)\]", text)
    if re.sub(r"\[[^\[\]]*\]|[,\s]", "", text) not in ("", "[]"):
        raise ValueError(f"{name}: its brackets do not hold one matrix, or it is cut short")
    return "".join(" ".join(row.split()) + "\n" for row in rows)


def read_column(name: str, heading: str) -> np.ndarray:
    table = read_table(name, _text(name), False)
    for column in table.columns:
        if column.name == heading.strip().lower():
            return np.real_if_close(table.numbers(column))
    raise ValueError(
        f"{name}: it has no column of numbers called {heading!r}; give times in seconds"
    )


def _read(name: str, may_be_single: bool, times: str | None = None) -> Table:
    table = read_table(name, text := _text(name), may_be_single)
    if times:
        table.columns[:] = [one for one in table.columns if one.name != times.strip().lower()]
    if not table.columns:
        raise ValueError(f"{name}: it has no column of gains")
    for column in table.columns:
        if _OTHER_COLUMNS.search(column.name):
            raise ValueError(
                f"{name}: the column {column.name!r} is no complex gain; keep only gains, such as "
                "0.5-1.2i, and name a column of times in --channel-times"
            )
    for line, row in table.headings[1:]:
        if all(map(_UNIT.fullmatch, row)):
            raise ValueError(f"{name}, line {line}: it is a row of units; delete it")
    cells = ["".join(column.cells) for column in table.columns]
    if all(any(mark in joined for joined in cells) for mark in ".,"):
        raise ValueError(
            f"{name}: its numbers have both points and commas; save them without marks for "
            "thousands"
        )
    last = table.columns[-1]
    is_complex = [bool(re.search("[ijIJ]", cell)) for cell in last.cells[-3:]]
    if text.endswith(last.cells[-1]) and is_complex in ([True, False], [True, True, False]):
        raise table.refusal(-1, last, "the file is cut short; if not, end it with a new line")
    return table


def _gain_columns(table: Table, columns: Sequence[Column]) -> dict[str, np.ndarray]:
    """By name, in the file's order. Real and imaginary parts pair up wherever they stand."""
    names = [column.name for column in columns]
    parts = [_PARTS.search(name) for name in names]
    read = [table.numbers(column) for column in columns]
    if not any(parts) or (not all(parts) and all(column.imag.any() for column in read)):
        unique = len(set(names)) == len(names)
        if not any(re.search("[ijIJ]", "".join(column.cells)) for column in columns):
            read = [column.real for column in read]
        return dict(zip(names if unique else map(str, range(len(names))), read))
    halves: list[dict[str, np.ndarray]] = [{}, {}]
    for name, part, column in zip(names, parts, read):
        if not part or column.imag.any():
            raise ValueError(
                f"{table.name}: the column {name!r} is neither a real nor an imaginary part"
            )
        half = halves[((part.lastindex or 0) + 1) % 2]
        key = re.sub(r"[\W_]+", " ", _PARTS.sub("", name, 1)).strip()
        half[key if key and key not in half else f"{key} {len(half)}"] = column.real
    if odd := halves[0].keys() ^ halves[1].keys():
        raise ValueError(f"{table.name}: {min(odd)!r} has only one of a real and an imaginary part")
    return {key: real + 1j * halves[1][key] for key, real in halves[0].items()}


def _link(name: str) -> tuple[tuple[int, ...], int] | None:
    """A column's row of the channel, as its relay and antenna, and its user."""
    relay, antenna, user = (
        re.search(rf"(?<![a-z])h?(?:{word})[\W_]*(\d+)", name) for word in (_RELAY, _ANTENNA, _USER)
    )
    pair = re.fullmatch(r"\D*(\d+)\D+(\d+)\D*", name) or re.fullmatch(r"\D+(\d)(\d)\D*", name)
    if user and (relay or antenna):
        return tuple(int(found[1]) for found in (relay, antenna) if found), int(user[1])
    if not pair or (relay and antenna):
        return None
    row = relay or antenna
    if (user and user.span(1) == pair.span(1)) or (row and row.span(1) == pair.span(2)):
        return (int(pair[2]),), int(pair[1])
    return (int(pair[1]),), int(pair[2])


def _links(names: Sequence[str]) -> list[tuple[tuple[int, ...], int]] | None:
    """Each column's, if its name says them and all links are there."""
    links = [link for link in map(_link, names) if link]
    if len(links) < len(names):
        return None
    grid = math.prod(len(set(axis)) for axis in zip(*links))
    return links if grid == len(set(links)) == len(links) else None


def _ordered(table: Table, columns: Sequence[Column]) -> tuple[np.ndarray, int | None]:
    """The gains in the order that their names give, and the number of users if they say it."""
    gains = _gain_columns(table, columns)
    if not gains:
        raise ValueError(f"{table.name}: it has no column of gains")
    names = list(gains)
    links, order = _links(names), names
    stems = {re.sub(r"\d+|(?<![a-z])[a-z]$", "#", name) for name in names}
    if (
        links
        and re.fullmatch(r"[a-z]+\W?\d+[\W_]*[a-z]+\W?\d+", first := names[0])
        and not re.search(rf"(?<![a-z])h?({_RELAY}|{_ANTENNA}|{_USER})[\W_]*\d", first)
    ):
        raise ValueError(
            f"{table.name}: in {first!r} it is unclear which number is the relay's, and which the "
            "user's; name the columns as in rx1_tx2"
        )
    if links:
        order = [name for _, name in sorted(zip(links, names))]
    elif len(stems) == 1:
        order = sorted(names, key=lambda name: ([*map(int, re.findall(r"\d+", name))], name))
    if order != names:
        remark(f"{table.name}: taking the columns by name, in the order {', '.join(order)}")
    return np.column_stack([gains[name] for name in order]), len(
        {u for _, u in links}
    ) if links else None


def _is_whole(values: np.ndarray) -> bool:
    return np.array_equal(values, values.real.round())


def _data_columns(table: Table) -> list[Column]:
    """Without an index. One that has no name stands first, beside columns that have."""
    is_named = any(column.name for column in table.columns)
    return [
        column
        for column in table.columns
        if not (is_named and re.fullmatch(INDEX, column.name) and _is_whole(table.numbers(column)))
    ]


def _long_form(table: Table) -> np.ndarray | None:
    """A row for each gain, with columns that number its frame, subcarrier, relay and user."""
    found = {
        axis: column
        for axis, words in _PLACES.items()
        for column in table.columns
        if re.fullmatch(words, column.name)
    }
    if not found.keys() - {"frames"}:
        return None
    gains, _ = _ordered(table, [column for column in table.columns if column not in found.values()])
    places = [
        np.unique(
            table.numbers(found[axis]).real if axis in found else np.zeros(len(gains)),
            return_inverse=True,
        )[1]
        for axis in _PLACES
    ]
    shape = [int(place.max()) + 1 for place in places]
    if not gains.size == len(gains) == math.prod(shape) == len(set(zip(*places))):
        raise ValueError(
            f"{table.name}: with a column that numbers users, relays or subcarriers, each row must "
            "be one gain"
        )
    result = np.empty(shape, gains.dtype)
    result[tuple(places)] = gains[:, 0]
    return result


def read_square(name: str) -> np.ndarray:
    table = _read(name, False)
    return _ordered(table, _data_columns(table))[0]


def read_csv(
    name: str, relays: int | None, users: int | None, axes: tuple[str, ...], times: str | None
) -> tuple[np.ndarray, tuple[str, ...]]:
    """The gains and their axes: those that the columns name, or else ``axes``."""
    table = _read(
        name, "parts" not in axes and axes[0] == "frames" and users == (relays or 1) == 1, times
    )
    if (gains := _long_form(table)) is not None:
        return gains, tuple(_PLACES)
    gains, named = _ordered(table, _data_columns(table))
    if named and "parts" not in axes:
        if axes != (usual := ("frames", "relays", "users")):
            remark(f"{name}: its columns name their relays and users, so --axes has no effect")
        axes = usual
    if "subcarriers" in axes or "frames" not in (axes[0], axes[-1]):
        raise ValueError(
            f"{name}: axes of a table must begin or end with frames, and have no subcarriers"
        )
    gains = gains if axes[0] == "frames" else gains.T
    users, parts, columns = named or users or 2, 2 if "parts" in axes else 1, gains.shape[1]
    # Without imaginary parts, twice the columns might be pairs or more relays.
    is_unclear = not (named or parts == 2 or gains.imag.any())
    if columns % (users * parts) or (
        columns != users * parts * (relays or 1) and (is_unclear or (relays and not named))
    ):
        raise ValueError(
            f"{name}, line {table.lines[0]}: it has {columns} gains, not "
            f"{users * (relays or 1)} for "
            f"{relays or 1} relays and {users} users; write each gain as one value such as "
            "0.5-1.2i, or name the columns re and im in a header"
        )
    sizes = {"relays": columns // (users * parts), "users": users, "parts": parts}
    inner = [axis for axis in axes if axis != "frames"]
    gains = gains.reshape(len(gains), *(sizes[axis] for axis in inner))
    return gains if axes[0] == "frames" else np.moveaxis(gains, 0, -1), axes
