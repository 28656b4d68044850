# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of the blocks that match frames across several digit inputs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _checks, _native
from .._core.frames import FrameFormat
from .._link.ordering import Gatherer
from . import mistakes
from .base import WORK_DONE, Buffers, PythonBlock
from .wiring import Mistake, Wiring

RELAY = -1
_UNTAGGED_FRAMES = 4


class FrameSink(PythonBlock):
    """``senders`` says what each input carries: a user's own frames, or a RELAY's."""

    def __init__(
        self,
        name: str,
        frame: FrameFormat,
        senders: Sequence[int],
        outputs: Sequence[Any],
        timeout: float,
    ) -> None:
        super().__init__(name, [np.uint16] * len(senders), outputs)
        # GNU Radio ends a block without outputs once any input has ended and is empty. An item of
        # history keeps each from ever being so.
        self.set_history(1 if outputs else 2)
        self._format, self._senders, self._timeout = frame, senders, _checks.timeout(timeout)
        self._readers: list[_native.FrameReader] = []
        self._gatherer: Gatherer[_native.EquationFrame] = Gatherer(0, self._timeout)
        FrameSink._reset(self)

    def _reset(self) -> None:
        self._counts.update(self._counts_of_this_run())
        core = self._format.native
        self._readers = [_native.FrameReader(core, *entry) for entry in enumerate(self._senders)]
        self._gatherer = Gatherer(len(self._senders), self._timeout)

    def _survey(self, around: Wiring) -> None:
        self._history = [_native.history_held(self.gateway, k) for k in range(len(self._senders))]
        mistakes.check(around, self._log.warn)
        self._suspects = ", ".join(around.strangers()) or "a block"

    def counters(self) -> dict[str, int]:
        """Totals since construction, by name."""
        totals = self._counts.copy()
        totals.update(self._counts_of_this_run())
        return dict(totals)

    def _counts_of_this_run(self) -> dict[str, int]:
        bad_tags = sum(reader.bad_tags for reader in self._readers)
        return {"bad_tags": bad_tags, "timeouts": self._gatherer.timeouts}

    def _read(self, inputs: Buffers) -> None:
        self._busy = False
        self._inputs_ended = True
        for port, (reader, items) in enumerate(zip(self._readers, inputs)):
            data = items[self._history[port] :]
            room = self._gatherer.room(port)
            if room and len(data):
                self._busy = True
                for item in reader.read(self.gateway, data, room):
                    self._gatherer.add(port, item.frame, item)
            if reader.untagged > _UNTAGGED_FRAMES or (reader.untagged and self._ended(port)):
                raise Mistake(
                    f"input {port} has no equation tags: it is not from a relay, or "
                    f"{self._suspects} "
                    "in between drops tags; remove that, or let it pass tags"
                )
            if self._ended(port):
                self._gatherer.end(port)
            else:
                self._inputs_ended = False

    def _ended(self, port: int) -> bool:
        return _native.input_ended(self.gateway, port, 1 + self._history[port])

    def _idle(self) -> int:
        """What to return when no frame is ready."""
        if self._inputs_ended and not self._gatherer:
            return WORK_DONE
        return 0 if self._busy else self._sleep()
