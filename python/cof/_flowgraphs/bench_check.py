# SPDX-License-Identifier: GPL-3.0-or-later
"""The first thing to run on a bench: gains for a pair of radios, and what the channel is like."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from gnuradio import gr

from .. import _native
from .._blocks.burst_scheduler import burst_scheduler
from .._blocks.pattern_source import pattern_source
from .._blocks.probe import Probe
from .._blocks.stream import lattice_encoder, phase_precoder
from .._core.frames import FrameFormat
from .._core.survey import Survey
from .._radio.clock import RadioError, slot_samples
from .._radio.lead import frames_of_lead
from .._radio.usrp import radio_adapter

# Of full scale. A fade may pass, and a second user may join.
_WANTED_PEAK, _CLIPPING = 0.3, 0.7
_STEP, _BACK_OFF, _LEAST_RX_SHARE = 10, 12, 0.3
_ENOUGH_DB, _POOR_DB = 45, 30
_SETTLE, _LOOK, _SURVEY = 0.08, 0.15, 2.0  # seconds


_PATIENCE = 10.0  # seconds, for the first burst and the first samples


class Look(NamedTuple):
    peak: float
    bursts: list[_native.Reception]
    samples: np.ndarray

    @property
    def snr_db(self) -> float:
        snrs = [user.snr for burst in self.bursts for user in burst.arrivals]
        return 10 * math.log10(max(float(np.mean(snrs)), 1e-3)) if snrs else -math.inf


class BenchCheck(gr.top_block):
    """Sends the test pattern, and raises the gain from its least while the receiver has room."""

    def __init__(
        self,
        frame: FrameFormat,
        radio: radio_adapter,
        lead: float | str,
        phase: float,
        ceilings: Sequence[float | None],
    ) -> None:
        """The ``ceilings`` are the highest transmit and receive gains that the user allows."""
        super().__init__("cof_check")
        self._frame, self._radio = frame, radio
        self._sink, self._source = radio.open()
        self._spans = [block.get_gain_range(0) for block in (self._sink, self._source)]
        self._most_tx, self._most_rx = (
            span.stop() if most is None else most for span, most in zip(self._spans, ceilings)
        )
        self._probes = [Probe(frame) for _ in range(radio.settings()["rx_channels"])]
        self._set(self._spans[0].start(), radio.settings()["rx_gain"])
        self._scheduler = burst_scheduler(
            frame,
            self._sink,
            frame.users,
            radio.sample_rate,
            radio.reference,
            lead=lead,
            phase=phase,
        )
        self.msg_connect(self._sink, "async_msgs", self._scheduler, "async_msgs")
        for user in range(frame.users):
            source = pattern_source(frame, user, paced=True)
            chain = lattice_encoder(frame, user), phase_precoder(frame, user, "latest")
            self.connect(source, *chain, (self._scheduler, user), (self._sink, user))
            self.msg_connect(self._scheduler, "slot", source, "slot")
        for port, probe in enumerate(self._probes):
            self.connect((self._source, port), probe)

    def _set(self, tx_gain: float, rx_gain: float) -> None:
        # Whichever goes down goes first.
        sides = [
            (self._sink, min(tx_gain, self._most_tx), self._frame.users),
            (self._source, min(rx_gain, self._most_rx), len(self._probes)),
        ]
        for block, gain, channels in sorted(sides, key=lambda side: side[1] > side[0].get_gain(0)):
            for channel in range(channels):
                block.set_gain(float(gain), channel)
        self.tx_gain, self.rx_gain = self._sink.get_gain(0), self._source.get_gain(0)

    def _look(self, seconds: float = _LOOK) -> Look:
        least = 4 * self._frame.samples / self._radio.sample_rate
        for wait in _SETTLE + self._scheduler.lead(), max(seconds, least):
            time.sleep(wait)
            looks = [Look(*probe.take()) for probe in self._probes]
        if self._scheduler.failure:
            raise self._scheduler.failure
        # On a bench, only one of the channels may have a cable.
        return max(looks, key=lambda look: look.snr_db)._replace(
            peak=max(look.peak for look in looks)
        )

    def _find_gains(self, tell: Callable[[str], None]) -> None:
        tx, rx = self._spans
        least_rx = rx.start() + _LEAST_RX_SHARE * (rx.stop() - rx.start())
        usual_tx = min(max(tx.stop() - _BACK_OFF, tx.start()), self._most_tx)
        while True:
            look = self._look()
            seen = f"SNR {look.snr_db:.1f} dB" if look.bursts else "no burst"
            tell(
                f"transmit gain {self.tx_gain:g}, receive gain {self.rx_gain:g}: "
                f"peak {look.peak:.3f}, {seen}"
            )
            room = _room(look)
            if room < -3 and self.rx_gain > rx.start():
                self._set(self.tx_gain, self.rx_gain + (room if look.peak < _CLIPPING else -_STEP))
                continue
            if look.peak > _CLIPPING:
                raise RadioError("the receiver is overdriven at the least gains; add attenuation")
            step = math.floor(
                min(_STEP, usual_tx - self.tx_gain, room + max(self.rx_gain - least_rx, 0))
            )
            if step < 1 or look.snr_db > _ENOUGH_DB:
                break
            self._set(self.tx_gain + step, self.rx_gain + math.floor(min(room - step, 0)))
        look = self._fill_converter(look)
        # Beyond here the amplifier distorts, so go on only while that pays.
        while (
            look.snr_db < _POOR_DB
            and self.tx_gain + 3 <= self._most_tx
            and self.rx_gain - 3 >= least_rx
        ):
            before = self.tx_gain, self.rx_gain
            self._set(self.tx_gain + 3, self.rx_gain + math.floor(min(_room(look) - 3, 0)))
            if (louder := self._look()).bursts and louder.snr_db < look.snr_db + 1.5:
                self._set(*before)
                break
            look = louder

    def _fill_converter(self, look: Look) -> Look:
        for _ in range(8):
            before = self.rx_gain
            self._set(self.tx_gain, before + math.floor(min(_room(look), _STEP)))
            if abs(self.rx_gain - before) < 2:
                break
            look = self._look()
        return look

    def measure(self, tell: Callable[[str], None]) -> tuple[dict[str, Any], Look, Survey]:
        self.start()
        try:
            deadline = time.monotonic() + _PATIENCE
            while not self._scheduler.counters()["bursts_sent"] and time.monotonic() < deadline:
                self._look(0)
            if not all(probe.has_samples.wait(_PATIENCE) for probe in self._probes):
                raise RadioError(
                    "the receiver delivers no samples at all, so no gain was raised; see UHD's "
                    "messages, and check the radio's link to this host"
                )
            self._find_gains(tell)
            if (look := self._look(_SURVEY)).peak > 2 * _WANTED_PEAK:
                self._set(self.tx_gain, self.rx_gain + math.floor(_room(look)))
                look = self._look(_SURVEY)
        finally:
            self.stop(), self.wait()
        if not look.bursts:
            raise RadioError(
                "no burst came through at any gain; check the cables, antennas and attenuation"
            )
        counts, lead, rate = (
            self._scheduler.counters(),
            self._scheduler.lead(),
            self._radio.sample_rate,
        )
        slot = slot_samples(self._frame.samples, rate) / rate
        survey, slots = Survey(self._frame, look.bursts, rate, slot), frames_of_lead(lead, slot)
        found = {
            "tx_gain": self.tx_gain,
            "rx_gain": self.rx_gain,
            "snr_db": look.snr_db,
            "peak": look.peak,
            "carrier_offset": survey.carrier_offset(),
            "spread": survey.spread(),
            "doppler": survey.doppler(),
            "lead": lead,
            "late_share": (counts["late_bursts"] + counts["skipped_slots"]) / counts["bursts"],
            "feedback_age": slots * slot,
            "wander": math.degrees(math.sqrt(np.mean(survey.wander(slots) ** 2))),
        }
        return found | survey.precoding(slots), look, survey


def _room(look: Look) -> float:
    """In dB, below the peak that is wanted."""
    return 20 * math.log10(_WANTED_PEAK / max(look.peak, 1e-6))
