# SPDX-License-Identifier: GPL-3.0-or-later
"""One point of the paper's experiment on a cabled bench, with Rayleigh fading at the transmitter.

Feedback takes several slots. So a round of bursts sounds as many channels, and the next round meets
the same channels again, precoded. Only that one is scored, and each of its frames is a fresh draw.
"""

import time

import numpy as np
from gnuradio import gr

from .._blocks.base import TIMEOUT, Buffers
from .._blocks.coordinator import coordinator
from .._blocks.frame_sink import RELAY, FrameSink
from .._blocks.hier import connect_transmitter
from .._blocks.pattern_source import pattern_source
from .._blocks.stream import relay_decoder
from .._blocks.usrp_channel import RadioChannel
from .._core.frames import FrameFormat
from .._core.statistics import Measurement
from .._link.ordering import frames_ahead
from .._link.scoring import Score
from .._radio.clock import RadioError, slot_samples
from .._radio.lead import frames_of_lead
from .._radio.usrp import radio_adapter
from .bench_check import FADING_AMPLITUDE, Level
from .running import run_to_end

_SLACK_SECONDS = 0.1  # for the relay and the coordinator, on a busy host


class _Trials(FrameSink):
    """In rounds of so many ``bursts``. A draw is missed unless both its bursts were heard."""

    def __init__(self, frame: FrameFormat, bursts: int, seed: int, balance: np.ndarray) -> None:
        super().__init__("cof_trials", frame, [RELAY], [], TIMEOUT)
        self.score = Score(frame, seed)
        self._bursts, self._seed, self._balance = bursts, seed, balance
        self._first: int | None = None
        self._sounded: set[int] = set()

    def _place(self, number: int) -> tuple[int, bool]:
        """The draw that a frame meets, and whether it is scored."""
        self._first = number if self._first is None else self._first
        pair, rest = divmod(frames_ahead(number, self._first), 2 * self._bursts)
        return pair * self._bursts + rest % self._bursts, rest >= self._bursts

    def gains(self, number: int) -> np.ndarray:
        """Every curve meets the same ones."""
        random = np.random.default_rng([self._seed, self._place(number)[0]])
        return random.normal(0, 0.5**0.5, (len(self._balance), 2)) @ [1, 1j] * self._balance

    def _step(self, inputs: Buffers, outputs: Buffers) -> int:
        self._read(inputs)
        while ready := self._gatherer.pop():
            number, equations = ready
            draw, is_scored = self._place(number)
            if not is_scored:
                self._sounded.add(draw)
            elif draw in self._sounded:
                outcome = self.score.assess(number, list(filter(None, equations)))
                self.score.count(draw, outcome, self.score.gap_before(draw))
        return self._idle()


def measure_point(
    frame: FrameFormat, radio: radio_adapter, level: Level, lead: float, seconds: float, seed: int
) -> tuple[Measurement, int]:
    """Also gives the draws that do not count, because the host was late."""
    slot = slot_samples(frame.samples, radio.sample_rate) / radio.sample_rate
    bursts = frames_of_lead(lead + _SLACK_SECONDS, slot)
    radio.set_tx_gain(level.tx_gain)
    channel = RadioChannel(frame, radio, lead=lead, amplitude=FADING_AMPLITUDE)
    relay, decider = relay_decoder(frame), coordinator(frame, lead=bursts)
    trials, flowgraph = _Trials(frame, bursts, seed, level.balance), gr.top_block("cof_sweep")
    channel.scheduler.gains, trials.score.late = trials.gains, channel.scheduler.late_frames
    flowgraph.connect(channel, relay, trials)
    flowgraph.msg_connect(relay, "report", decider, "report")
    for user in range(frame.users):
        source = pattern_source(frame, user, seed=seed)
        connect_transmitter(flowgraph, source, (channel, user), frame, user, decider)
        flowgraph.msg_connect(channel, "slot", source, "slot")
    end = time.monotonic() + seconds
    run_to_end(
        flowgraph,
        [channel.scheduler, trials],
        is_over=lambda: time.monotonic() > end or bool(relay.counters()["overdriven"]),
    )
    measured = Measurement.of(trials.score.totals(), frame)
    if relay.counters()["overdriven"] or not measured.frames:
        raise RadioError(
            "the relay was overdriven, or heard nothing; try radio check, or more --seconds"
        )
    return measured, trials.score.late_frames
