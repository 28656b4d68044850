# SPDX-License-Identifier: GPL-3.0-or-later
"""What a running flowgraph looks like from one of its blocks, and which blocks are ours."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from .. import _native
from .._core.frames import FrameFormat
from . import lifetimes


class Part(NamedTuple):
    """One of our blocks. It does not hold the block, so that it keeps nothing alive."""

    kind: str
    frame: FrameFormat
    number: int = 0
    """Its user or relay."""
    writes: tuple[str, ...] = ()


class Mistake(ValueError):
    """The flowgraph cannot work as it is wired. Several blocks end on it, and one logs it."""

    def __init__(self, text: str, ours_to_log: bool = True) -> None:
        super().__init__(text)
        self.ours_to_log = ours_to_log


_parts: dict[str, Part] = {}


def register(block: Any, part: Part) -> None:
    """GNU Radio gives the name of a block that has gone to the next, so these do not pile up."""
    _parts[block.symbol_name()] = part


class Wiring:
    """Blocks go by their symbol names."""

    def __init__(self, block: Any) -> None:
        self.own: str = block.symbol_name()
        self.wires = _native.wires_around(block)
        self.names = {self.own, *(name for w in self.wires for name in (w.source, w.target))}
        self.parts = {name: _parts[name] for name in sorted(self.names) if name in _parts}

    def blocks(self, kind: type) -> list[Any]:
        """Our Python blocks of a class."""
        ours: list[Any] = [block for block in lifetimes.kept() if isinstance(block, kind)]
        return [block for block in ours if block.symbol_name() in self.names]

    def of_kind(self, *kinds: str) -> dict[str, Part]:
        return {name: part for name, part in self.parts.items() if part.kind in kinds}

    def inputs(self, name: str) -> list[str]:
        """The block on each stream input, in the order of the ports."""
        return [wire.source for wire in self.wires if wire.is_stream and wire.target == name]

    def chain(self, name: str) -> Iterator[str]:
        """A block, and those before it for as long as the stream does not merge."""
        yield name
        while len(sources := self.inputs(name)) == 1:
            yield (name := sources[0])

    def before(self, name: str) -> set[str]:
        """The chains on all of a block's inputs."""
        return {block for source in self.inputs(name) for block in self.chain(source)}

    def first(self, name: str, *kinds: str) -> Part | None:
        """The nearest part of these kinds in the chain that ends in a block."""
        return next(filter(None, map(self.of_kind(*kinds).get, self.chain(name))), None)

    def senders(self, port: str, name: str = "") -> set[str]:
        """The blocks that are seen to send to a message port: its own, or that of ``name``."""
        return {w.source for w in self.wires if (w.target, w.input) == (name or self.own, port)}

    def strangers(self) -> list[str]:
        """The kinds of other blocks that stand in a stream between two of ours."""
        between = set()
        for source in (source for name in self.parts for source in self.inputs(name)):
            chain = list(self.chain(source))
            ours = [k for k, name in enumerate(chain) if name in self.parts]
            if ours or self.inputs(chain[-1]):
                between.update(chain[: ours[0] if ours else -1])
        return sorted({name.rstrip("0123456789") for name in between})
