# SPDX-License-Identifier: GPL-3.0-or-later
"""One choice of precoder and equations for several relays."""

from typing import Any

from .. import _checks, _native
from .._core.frames import FrameFormat, checked
from .._core.own_functions import Planning
from .._link.ordering import Gatherer
from .base import TIMEOUT, PythonBlock
from .burst_scheduler import burst_scheduler
from .messages import dictionary, optional_field, whole_field
from .wiring import Part, Wiring, register


class coordinator(PythonBlock):
    """Turns the relays' ``report`` messages into ``feedback`` and an ``assignment``.

    A relay that keeps a frame waiting for ``timeout`` seconds, while the others report
    further frames, is left out until it reports again.

    Radios need a ``lead``: each decision is then for that many frames later, so that
    transmitters and relays change over at the same frame. A burst scheduler in the same
    flowgraph sets it, unless it is given, and so do ``slot`` messages. With the ``predictor``
    ``wiener``, each plan is for the channel as it will be by then. With OFDM and the modulus
    ``auto``, ``ack`` messages tell of the errors.

    ``predictor``, ``precoder`` and ``loader`` may be functions, as in :func:`simulate`; the
    ``sample_rate``, in Hz, gives such a predictor its times. A lone relay can have a coordinator
    too, for any of these.
    """

    _COUNTERS = ("frames", "bad_messages")

    def __init__(
        self,
        frame: FrameFormat,
        precoding: bool = True,
        timeout: float = TIMEOUT,
        lead: int = 0,
        predictor: Any = "none",
        precoder: Any = None,
        loader: Any = None,
        sample_rate: float = 1e6,
    ) -> None:
        self._format = checked(frame)
        super().__init__("cof_coordinator", [], [])
        register(self, Part("coordinator", frame))
        self._lead = _checks.whole("lead", lead, 0, 200)
        planning = Planning(predictor, precoder, loader)
        self._predicts = planning.predicts
        rate = _checks.number("sample_rate", sample_rate, 1e3, 1e9)
        self._predictor, self._precoder, self._loader = planning.functions(frame, rate)
        if self._precoder and not (frame.codebook.bits or frame.adaptive):
            raise ValueError(
                "precoder needs a frame with a codebook: with none, nothing waits for feedback"
            )
        self._timeout = _checks.timeout(timeout)
        self.set_precoding(precoding)
        self._send_feedback = self._outlet("feedback")
        self._send_assignment = self._outlet("assignment")
        self._listen("report", self._take_report)
        self._listen("slot", self._take_slot)
        self._listen("ack", lambda message: self.planner.take_ack(message))
        self._listen("system", self._take_end)
        self._reset()

    def _reset(self) -> None:
        self.planner = _native.Coordinator(
            self._format.native, self._predicts, self._predictor, self._loader
        )
        self._gatherer: Gatherer[_native.Report] = Gatherer(self._format.relays, self._timeout)
        self._relays_ended, self.failure = 0, None
        self._unprecoded: dict[int, int] = {}  # by relay, whether its own switch is off
        self._schedulers: list[burst_scheduler] | None = None

    def _take_end(self, message: Any) -> None:
        """The scheduler would end this block with the first relay that ends."""
        self._relays_ended += 1
        relays = len(Wiring(self.gateway).senders("report")) or self._format.relays
        if self._relays_ended >= relays:
            _native.system_handler(self.gateway, message)

    def set_precoding(self, on: bool) -> None:
        """Switched off, here or at any relay, the feedback changes no phase."""
        self._precoding = bool(on)

    def lead(self) -> int:
        """The frames from a sounding to the one that it plans."""
        return self._lead

    def _take_slot(self, message: Any) -> None:
        self._lead = whole_field(message, "lead", 0, 200)

    def _take_report(self, message: Any) -> None:
        report = _native.Report(self._format.native, message)
        self._unprecoded[report.relay] = optional_field(message, "unprecoded")
        if self._schedulers is None:
            self._schedulers = [] if self._lead else Wiring(self.gateway).blocks(burst_scheduler)
        for scheduler in self._schedulers:
            self._lead = scheduler.lead_frames()
        precoding = self._precoding and not any(self._unprecoded.values())
        self._gatherer.add(report.relay, report.frame, report)
        while not self.failure and (ready := self._gatherer.pop()):
            number, reports = ready
            try:
                feedback, assignment = self.planner.decide(
                    number, list(filter(None, reports)), self._lead, precoding, self._precoder
                )
            except Exception as error:  # whatever planned in its place would be measured as it
                self._log.error(f"a function of yours failed, so the run ends: {error!r}")
                self.failure = error
                self._send_feedback(dictionary(failed=1))
                return
            self._counts["frames"] += 1
            self._send_assignment(assignment)
            self._send_feedback(feedback)
