# SPDX-License-Identifier: GPL-3.0-or-later
"""The first thing to run on a bench: gains for a pair of radios, and what the channel is like."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from gnuradio import gr

from .. import _native
from .._blocks.pattern_source import pattern_source
from .._blocks.probe import Probe
from .._blocks.stream import lattice_encoder, phase_precoder
from .._blocks.usrp_channel import RadioChannel
from .._core.frames import FrameFormat
from .._core.survey import Survey
from .._nodes.node import AMPLITUDE
from .._radio.boards import board_of
from .._radio.clock import RadioError, slot_samples
from .._radio.lead import frames_of_lead
from .._radio.usrp import radio_adapter

# Of full scale. A fade may pass, and a second user may join.
_WANTED_PEAK, _CLIPPING = 0.3, 0.7
_STEP, _BACK_OFF, _LEAST_RX_SHARE = 10, 12, 0.3
_ENOUGH_DB, _POOR_DB = 45, 30
_SETTLE, _LOOK, _SURVEY = 0.08, 0.15, 2.0  # seconds


_PATIENCE = 10.0  # seconds, for the first burst and the first samples
_NO_BURST = "no burst came through at any gain; check the cables, antennas and attenuation"
_SPECTRUM_SECONDS = 0.004  # so short that an LO's wander stays in one bin
_LEVEL_STEPS, _LEVEL_SECONDS, _LEVEL_TOLERANCE_DB = 4, 0.4, 1.5

FADING_AMPLITUDE = AMPLITUDE / 2.5
"""Under Rayleigh fading, 2 bursts in 1000 are then stronger than those that were checked."""


class Level(NamedTuple):
    """How the bench gives an SNR, at ``FADING_AMPLITUDE``."""

    snr_db: float
    """As measured."""
    tx_gain: float
    balance: np.ndarray
    """The amplitudes at which all users arrive equally strong."""


class Look(NamedTuple):
    peak: float
    bursts: list[_native.Reception]
    samples: np.ndarray

    @property
    def snr_db(self) -> float:
        snrs = [user.snr for burst in self.bursts for user in burst.arrivals]
        return _decibels(np.mean(snrs)) if snrs else -math.inf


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
        channel = RadioChannel(frame, radio, phase, lead)
        self._sink, self._source, self._scheduler = channel.sink, channel.source, channel.scheduler
        self._spans = [block.get_gain_range(0) for block in (self._sink, self._source)]
        self._most_tx, self._most_rx = (
            span.stop() if most is None else most for span, most in zip(self._spans, ceilings)
        )
        self._probes = [Probe(frame) for _ in range(radio.settings()["rx_channels"])]
        self._set(self._spans[0].start(), radio.settings()["rx_gain"])
        for user in range(frame.users):
            source, chain = pattern_source(frame, user), (lattice_encoder, phase_precoder)
            self.connect(source, *(block(frame, user) for block in chain), (channel, user))
            self.msg_connect(channel, "slot", source, "slot")
        for port, probe in enumerate(self._probes):
            self.connect((channel, port), probe)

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

    def _find_level(self, snr_db: float, most_gain: float) -> Level:
        """Lowers the transmit gain, so that the noise is the receiver's own."""
        balance = np.ones(self._frame.users)
        self._scheduler.gains = lambda slot: balance
        for steps_left in reversed(range(_LEVEL_STEPS)):
            bursts = self._look(_LEVEL_SECONDS).bursts
            if not bursts:
                raise RadioError(f"no burst came through on the way to an SNR of {snr_db:g} dB")
            snrs = np.mean([[user.snr for user in burst.arrivals] for burst in bursts], axis=0)
            if snrs.min() < 1:
                raise RadioError(f"user {snrs.argmin() + 1} is not heard; check its cable")
            if steps_left:
                balance *= np.sqrt(snrs.min() / snrs)
                balance /= balance.max()
                gain = self.tx_gain + snr_db - _decibels(snrs.min())
                self._set(min(gain, most_gain), self.rx_gain)
        if abs((found := _decibels(snrs.mean())) - snr_db) > _LEVEL_TOLERANCE_DB:
            raise RadioError(
                f"the nearest SNR to {snr_db:g} dB that this bench gives is {found:.1f} dB; "
                "change --snr, or the attenuation"
            )
        return Level(round(found, 1), self.tx_gain, balance)

    def _path_loss(self, look: Look) -> float:
        """In dB, roughly: at a receive gain of 0 dB, full scale is taken as 0 dBm."""
        if board_of(self._sink).name == "virtual":
            return 0.0
        back_off = self._spans[0].stop() - self.tx_gain
        sent = board_of(self._sink).full_dbm - back_off + _decibels(AMPLITUDE**2)
        heard = _decibels(np.mean(np.abs(look.samples) ** 2) / self._frame.users) - self.rx_gain
        return sent - heard

    def _leakage(self, look: Look, carrier_offset: float) -> float:
        """The power at the transmitter's LO, in dB of all that is heard."""
        rate = self._radio.sample_rate
        if abs(hertz := carrier_offset + self._radio.lo_offset) > rate / 2:
            return -math.inf
        size = int(_SPECTRUM_SECONDS * rate)
        rows = look.samples[: len(look.samples) // size * size].reshape(-1, size)
        tones = rows @ np.exp(-2j * np.pi * hertz / rate * np.arange(size)) / size
        return _decibels(np.mean(np.abs(tones) ** 2) / np.mean(np.abs(rows) ** 2))

    def find_levels(self, tell: Callable[[str], None], snrs_db: Sequence[float]) -> list[Level]:
        with self._running(tell):
            most_gain = self.tx_gain
            self._scheduler.set_amplitude(FADING_AMPLITUDE)
            return [self._find_level(snr_db, most_gain) for snr_db in snrs_db]

    @contextlib.contextmanager
    def _running(self, tell: Callable[[str], None]) -> Iterator[None]:
        """At the gains that it has found."""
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
            if not self._look().bursts:
                raise RadioError(_NO_BURST)
            yield
        finally:
            self.stop(), self.wait()

    def measure(self, tell: Callable[[str], None]) -> tuple[dict[str, Any], Look, Survey]:
        with self._running(tell):
            if (look := self._look(_SURVEY)).peak > 2 * _WANTED_PEAK:
                self._set(self.tx_gain, self.rx_gain + math.floor(_room(look)))
                look = self._look(_SURVEY)
        if not look.bursts:
            raise RadioError(_NO_BURST)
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
            "path_loss_db": self._path_loss(look),
            "leakage_db": self._leakage(look, survey.carrier_offset()),
            "spread": survey.spread(),
            "doppler": survey.doppler(),
            "lead": lead,
            "late_share": (counts["late_bursts"] + counts["skipped_slots"]) / counts["bursts"],
            "feedback_age": slots * slot,
            "wander": math.degrees(math.sqrt(np.mean(survey.wander(slots) ** 2))),
        }
        return found | survey.precoding(slots), look, survey


def _decibels(power: Any) -> float:
    return 10 * math.log10(max(float(power), 1e-30))


def _room(look: Look) -> float:
    """In dB, below the peak that is wanted."""
    return 20 * math.log10(_WANTED_PEAK / max(look.peak, 1e-6))
