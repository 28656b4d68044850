# SPDX-License-Identifier: GPL-3.0-or-later
"""What UHD does not tell of a board: how much it buffers, and which set-ups it refuses."""

from __future__ import annotations

from typing import Any, NamedTuple


class Board(NamedTuple):
    name: str
    buffer: int = 1 << 17
    """Samples that may wait to be sent before the sink blocks."""
    paired: bool = False
    """Its channels share that buffer, and two one way need two or none the other."""
    one_reference_input: bool = False


# By the start of UHD's mboard_id. docs/radios.md has the sources.
_BOARDS = (
    Board("B200mini", 60_000, one_reference_input=True),
    Board("B205mini", 60_000, one_reference_input=True),
    Board("B200", 60_000),
    Board("B210", 60_000, paired=True),
    Board("N2", 1 << 18),
    Board("virtual", 1 << 18),
)


def board_of(block: Any) -> Board:
    """Of a UHD sink or source."""
    name = block.get_usrp_info()["mboard_id"]
    known = next((board for board in _BOARDS if name.startswith(board.name)), Board(name))
    return known._replace(name=name)
