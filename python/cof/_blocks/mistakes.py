# SPDX-License-Identifier: GPL-3.0-or-later
"""The usual slips in wiring a link, each with its fix.

One that no run could survive ends the run. Where a flowgraph might mean it, it is only logged.
"""

import threading
from collections.abc import Callable, Iterator
from typing import Any

from .. import _native
from .._core.codes import modulus_name
from .._core.frames import FrameFormat
from .._files.output import identity
from .base import PythonBlock
from .wiring import Mistake, Part, Wiring

Finding = tuple[bool, str]
"""Whether it is fatal, and what to say."""

SOURCES, SINKS = ("framer", "pattern source"), ("destination", "two-way end", "error meter")
_NAMED_ALIKE = {"feedback", "ack", "assignment", "report", "slot"}
_saying = threading.Lock()
_ONE_FRAME = "give every block of the link the same frame variable"
# What each kind must share with the relay that it sends to or hears from, and what it should.
_SHARED = {
    "encoder": ("modulus lattice offset", ""),
    "precoder": ("layout access", "codebook"),
    "channel": ("", "layout"),
    "coordinator": ("users relays", "codebook"),
    **dict.fromkeys(SOURCES, ("length", "modulus")),
    **dict.fromkeys(SINKS, ("modulus length users", "")),
}


def _settings(frame: FrameFormat) -> dict[str, Any]:
    code = frame.code
    return {
        "modulus": modulus_name(code),
        "lattice": code.lattice.name,
        "offset": code.offset.replace("dither", f"dither {code.seed}"),
        "length": frame.length,
        "layout": {**frame.layout, **({"users": frame.users} if frame.lanes > 1 else {})},
        "users": frame.users,
        "relays": frame.relays,
        "access": frame.access,
        "codebook": str(frame.codebook),
    }


def _before(flowgraph: Wiring, name: str) -> Iterator[Part]:
    """Our blocks before this one, through our channel but through no other merging of streams."""
    for source in flowgraph.inputs(name):
        *_, last = chain = list(flowgraph.chain(source))
        yield from filter(None, map(flowgraph.parts.get, chain))
        if last in flowgraph.of_kind("channel"):
            yield from _before(flowgraph, last)


def _frames(flowgraph: Wiring) -> Iterator[Finding]:
    relays = flowgraph.of_kind("relay")
    pairs = [(part, relay) for name, relay in relays.items() for part in _before(flowgraph, name)]
    for name, part in flowgraph.of_kind(*SINKS, "coordinator").items():
        heard = [flowgraph.first(source, "relay") for source in flowgraph.inputs(name)]
        heard += map(relays.get, flowgraph.senders("report", name))
        pairs += [(part, relay) for relay in heard if relay]
    for part, relay in pairs:
        for fatal, settings in zip((True, False), _SHARED.get(part.kind, ("", ""))):
            for setting in settings.split():
                ours, theirs = _settings(part.frame)[setting], _settings(relay.frame)[setting]
                if ours != theirs:
                    text = f"the frames differ: the {setting} is {ours} in the {part.kind}"
                    yield fatal, f"{text}, and {theirs} in the relay; {_ONE_FRAME}"


def _transmitters(flowgraph: Wiring) -> Iterator[list[Part | None]]:
    """For each block that adds streams, the precoder on each input."""
    for name in sorted(flowgraph.names):
        if (
            name not in flowgraph.of_kind(*SINKS, "relay")
            and len(sources := flowgraph.inputs(name)) > 1
        ):
            yield [flowgraph.parts.get(name), *(flowgraph.first(s, "precoder") for s in sources)]


def _indices(flowgraph: Wiring) -> Iterator[Finding]:
    def twice(parts: list[Part | None]) -> set[int]:
        numbers = [part.number for part in parts if part]
        return {number for number in numbers if numbers.count(number) > 1}

    for adder, *precoders in _transmitters(flowgraph):
        for user in twice(precoders):
            yield (
                bool(adder),
                f"two transmitters have the same user, {user}; give each its own User",
            )
    for name, precoder in flowgraph.of_kind("precoder").items():
        for kind in (*SOURCES, "encoder") if precoder.frame.code.offset == "dither" else SOURCES:
            if (part := flowgraph.first(name, kind)) and part.number != precoder.number:
                text = (
                    f"the {kind} of user {part.number} feeds the precoder of user {precoder.number}"
                )
                yield True, f"{text}; give both the same User"
    for name, sink in flowgraph.of_kind(*SINKS).items():
        sources = flowgraph.inputs(name)
        relays = [flowgraph.first(source, "relay") for source in sources]
        for relay in twice(relays) if sink.frame.equations == sink.frame.relays else ():
            text = f"two inputs of the {sink.kind} have the same relay, {relay}"
            yield (
                sink.frame.is_coordinated,
                f"{text}; give each relay its own number and its own input",
            )
        for place, source in enumerate(sources[sink.frame.equations :]):
            wanted = sink.number if sink.kind == "two-way end" else place
            if (part := flowgraph.first(source, *SOURCES)) and part.number != wanted:
                text = (
                    f"the {sink.kind} gets the digits of user {part.number} for those of user "
                    f"{wanted}"
                )
                yield True, f"{text}; swap the wires, or mend its User"


def _open_ports(flowgraph: Wiring) -> Iterator[Finding]:
    relays = flowgraph.of_kind("relay")
    reporting = {wire.source for wire in flowgraph.wires if wire.output == "report"}
    mute = [part for name, part in relays.items() if name not in reporting]
    for coordinator in flowgraph.of_kind("coordinator").values():
        frame = coordinator.frame
        for relay in (relay for relay in mute if relay.frame.is_coordinated):
            text = f"the report port of relay {relay.number} is open; connect it to the coordinator"
            yield frame.relays - len(mute) < frame.users, text
    for scheduler in flowgraph.of_kind("burst scheduler"):
        for name, source in flowgraph.of_kind(*SOURCES).items():
            if name in flowgraph.before(scheduler) and not flowgraph.senders("slot", name):
                text = f"the slot port of user {source.number} is open; connect the radio's to it"
                targets = {wire.target for wire in flowgraph.wires if wire.output == "slot"}
                yield targets <= set(flowgraph.parts), text


def _crossed_ports(flowgraph: Wiring) -> Iterator[Finding]:
    for wire in flowgraph.wires:
        is_ours = wire.source in flowgraph.parts and wire.target in flowgraph.parts
        if is_ours and wire.output != wire.input and {wire.output, wire.input} <= _NAMED_ALIKE:
            yield (
                True,
                f"an output {wire.output} goes to an input {wire.input}; join ports of one name",
            )


def _is_first_to_say(flowgraph: Wiring) -> bool:
    """Once a run. No block can be chosen beforehand, since it may be ended before it has looked."""
    with _saying:
        runs = {
            block: _native.run_identity(block.gateway)
            for block in flowgraph.blocks(PythonBlock)
            if block.symbol_name() in flowgraph.parts
        }
        if any(block.reported_run == run for block, run in runs.items()):
            return False
        for block, run in runs.items():
            block.reported_run = run
    return True


def check_files(flowgraph: Wiring) -> None:
    written = [path for part in flowgraph.parts.values() for path in part.writes]
    files = list(map(identity, written))
    for path in written:
        if files.count(identity(path)) > 1:
            text = f"two blocks write {path}, so one would replace the other's"
            raise Mistake(f"{text}; give each its own file", _is_first_to_say(flowgraph))


def check(flowgraph: Wiring, warn: Callable[[str], None]) -> None:
    """Raises the fatal mistakes. Every source and sink calls this, and the first of them logs."""
    check_files(flowgraph)
    checks = _frames, _indices, _crossed_ports, _open_ports
    found = dict.fromkeys(finding for each in checks for finding in each(flowgraph))
    speaks = bool(found) and _is_first_to_say(flowgraph)
    if fatal := [text for is_fatal, text in found if is_fatal]:
        raise Mistake(fatal[0], speaks)
    for _, text in found if speaks else ():
        warn(text)
