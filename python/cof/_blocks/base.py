# SPDX-License-Identifier: GPL-3.0-or-later
"""What the Python blocks share: errors that never hang a flowgraph, waiting, counters."""

import math
import time
import traceback
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np
import pmt
from gnuradio import gr

from .. import _checks, _native
from .._radio.sliders import Sliders
from . import lifetimes, wiring

WORK_DONE = -1
WORK_CALLED_PRODUCE = -2
TIMEOUT = 5.0
"""The seconds for which a frame waits for a message, unless its block is told otherwise."""
# A block cannot tell stop() from lock(), so wait() gives unlock() so many seconds.
_LONGEST_LOCK = 2.0
Buffers = Sequence[np.ndarray]


def checked_policy(value: Any) -> _native.Policy:
    return getattr(_native.Policy, _checks.choice("policy", value, ("wait", "latest")))


class PythonBlock(gr.basic_block, Sliders):
    """Subclasses implement ``_step``, and read their inputs at their own pace."""

    _COUNTERS: ClassVar[tuple[str, ...]] = ()
    _LEAST_INPUT = 0  # with more, the scheduler ends a block with its first input
    is_unlocked = _checked = False
    reported_run: int | None = None

    def __init__(self, name: str, inputs: Sequence[Any], outputs: Sequence[Any]) -> None:
        lifetimes.release_unused()
        super().__init__(name, list(inputs), list(outputs))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._input_types = [np.dtype(kind) for kind in inputs]
        self._output_types = [np.dtype(kind) for kind in outputs]
        self._log = gr.logger(name)
        self._counts: Counter[str] = Counter(dict.fromkeys(self._COUNTERS, 0))
        self.failure: Exception | None = None
        self._run: int | None = None
        self._ports = ["system"]
        self.gone_at = math.inf

    def to_basic_block(self) -> Any:
        lifetimes.keep(self)
        return super().to_basic_block()

    def is_in_use(self) -> bool:
        # The Python object's own reference, and this call's, do not count.
        return _native.references(self.gateway) > 2

    def _release(self) -> None:
        """Free the buffers now, and not when the garbage collector comes."""
        _native.release_buffers(self.gateway)
        self._run = None if self._run is None else 0

    def counters(self) -> dict[str, int]:
        """Totals since construction, by name."""
        return dict(self._counts)

    def wait(self, timeout: float | None = None) -> bool:
        """Wait until this block has done its job, or has ended. False if the time ran out.

        A radio or a socket keeps the rest of a flowgraph running until it is stopped.
        """
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while not (time.monotonic() >= self.gone_at or self.is_done()):
            if time.monotonic() >= deadline:
                return False
            time.sleep(0.02)
        return True

    def is_done(self) -> bool:
        return False

    def start(self) -> bool:
        self.gone_at, self._checked = math.inf, False
        last, self._run = self._run, _native.run_identity(self.gateway)
        if last is not None:
            # The last run's messages name old frames, or would end this block at once.
            for port in self._ports:
                _native.drop_messages(self.gateway, pmt.intern(port))
            self.is_unlocked = last == self._run
            self._reset()
        _native.forget_buffer_sizes(self.gateway)
        _native.keep_thread_state(True)
        return True

    def stop(self) -> bool:
        try:
            self._close()
        except OSError as error:
            self._fail(error)
        self.gone_at = time.monotonic() + (0 if _native.has_ended(self.gateway) else _LONGEST_LOCK)
        _native.keep_thread_state(False)
        return True

    def _close(self) -> None:
        """The block has ended, or the flowgraph was stopped or locked."""

    def _reset(self) -> None:
        """Begin again: the flowgraph was stopped or locked, and what its buffers held is gone."""

    def _survey(self, around: wiring.Wiring) -> None:
        """Once a run, before the first step: a look at the flowgraph that this block is in."""

    def _step(self, inputs: Buffers, outputs: Buffers) -> int:
        raise NotImplementedError

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [self._LEAST_INPUT] * ninputs

    def handle_general_work(
        self, room: int, available: list[int], inputs: list[Any], outputs: list[Any]
    ) -> int:
        # GNU Radio's own version defines a class for each buffer on each call.
        view = _native.buffer_view
        try:
            if not self._checked:
                self._checked = True
                self._survey(wiring.Wiring(self.gateway))
            return self._step(
                list(map(view, inputs, self._input_types, available)),
                [view(items, kind, room) for items, kind in zip(outputs, self._output_types)],
            )
        except Exception as error:  # a thread that dies leaves its neighbours waiting
            self._fail(error)
            return WORK_DONE

    def _fail(self, error: Exception) -> None:
        """Only an error that nobody has foreseen is logged with its traceback."""
        self.failure = error
        if getattr(error, "ours_to_log", True):
            is_foreseen = isinstance(error, (OSError, wiring.Mistake))
            self._log.error(str(error) if is_foreseen else traceback.format_exc())

    def _sleep(self, seconds: float = 1.0) -> int:
        _native.wait_for_activity(self.gateway, seconds)
        return 0

    def _ended(self, port: int) -> bool:
        return _native.input_ended(self.gateway, port, 1)

    def _warn(self, counter: str, message: str) -> None:
        """Count a kind of trouble, and log it the 1st, 10th, 100th... time."""
        self._counts[counter] += 1
        count = self._counts[counter]
        if str(count).rstrip("0") == "1":
            self._log.warn(message + (f" ({count} times so far)" if count > 1 else ""))

    def _must_wait(self, patience: _native.Patience, has_arrived: bool, trouble: str) -> bool:
        """Whether a frame waits on for its message. Timeouts in a row end the run."""
        verdict = patience.ask(has_arrived)
        if verdict in (_native.Verdict.timed_out, _native.Verdict.give_up):
            self._warn("timeouts", trouble)
        if verdict == _native.Verdict.give_up:
            raise wiring.Mistake(f"three frames in a row timed out, so the run ends: {trouble}")
        return verdict == _native.Verdict.wait

    def _listen(self, port: str, handler: Callable[[Any], None], lasting: bool = False) -> None:
        """The messages of a ``lasting`` port, such as the user's own data, outlast a run."""

        def guarded(message: Any) -> None:
            try:
                handler(message)
            except Exception as error:
                self._warn("bad_messages", f"ignored a malformed {port} message: {error}")

        # GNU Radio looks a handler up on the block, by name.
        guarded.__name__ = f"_on_{port}_message"
        setattr(self, guarded.__name__, guarded)
        if port not in self._ports:
            self.message_port_register_in(pmt.intern(port))
        if not lasting:
            self._ports.append(port)
        self.set_msg_handler(pmt.intern(port), guarded)

    def _has_listeners(self, port: str) -> bool:
        return pmt.is_pair(self.message_subscribers(pmt.intern(port)))

    def _outlet(self, port: str) -> Callable[[Any], None]:
        symbol, gateway = pmt.intern(port), self.gateway
        self.message_port_register_out(symbol)
        return lambda message: _native.publish(gateway, symbol, message)
