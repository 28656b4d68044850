# SPDX-License-Identifier: GPL-3.0-or-later
"""What UHD does not tell of a board: how much it buffers, and which set-ups it refuses."""

from typing import Any, NamedTuple


class Board(NamedTuple):
    name: str
    buffer: int = 1 << 17
    """Samples that may wait to be sent before the sink blocks."""
    paired: bool = False
    """Its channels share that buffer, and two one way need two or none the other."""
    one_reference_input: bool = False
    has_ad9361: bool = False
    """Its master clock and its analogue filters are ours to set."""
    largest_packet: int = 1 << 16
    """In samples. A board that is named here sends a longer one all the same, and it is lost."""
    fills_frames: bool = False
    """Its packets are as long as the transport's frames, whatever a stream asks for."""
    full_dbm: float = 23
    """Roughly what it sends at full scale and full gain."""


_B2XX = Board("B200", 60_000, has_ad9361=True, full_dbm=16)


# By the start of UHD's mboard_id. docs/radios.md has the sources.
_BOARDS = (
    *(_B2XX._replace(name=f"B20{k}mini", one_reference_input=True) for k in "056"),
    _B2XX,
    _B2XX._replace(name="B210", paired=True),
    Board("X3", fills_frames=True),
    Board("n3", full_dbm=16),
    Board("N2", 1 << 18, largest_packet=363),
    Board("USRP2", 1 << 18, largest_packet=363),
    Board("virtual", 1 << 18),
)


def board_of(block: Any) -> Board:
    """Of a UHD sink or source."""
    name = block.get_usrp_info()["mboard_id"]
    known = next((board for board in _BOARDS if name.startswith(board.name)), Board(name))
    return known._replace(name=name)


def report_channel(sink: Any) -> int:
    """What the reports call a sink's first channel. A B210's name its front end."""
    return int(board_of(sink).paired and sink.get_subdev_spec(0).startswith("A:B"))
