# SPDX-License-Identifier: GPL-3.0-or-later
"""The first thing to run on a bench: gains for a pair of radios, and what the channel is like."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from gnuradio import gr

from .. import _native
from .._blocks.burst_scheduler import burst_scheduler
from .._blocks.pattern_source import pattern_source
from .._blocks.probe import Probe
from .._blocks.stream import lattice_encoder, phase_precoder
from .._checks import remark
from .._core.frames import FrameFormat
from .._radio.clock import RadioError, slot_samples
from .._radio.usrp import radio_adapter

# Of full scale. A fade may pass, and a second user may join.
_WANTED_PEAK, _CLIPPING = 0.3, 0.7
_STEP, _BACK_OFF, _LEAST_RX_SHARE = 10, 12, 0.3
_ENOUGH_DB, _POOR_DB = 45, 30
_SETTLE, _LOOK, _SURVEY = 0.08, 0.15, 2.0  # seconds


# The mean square change of a fading power is 2 between unrelated bursts, and flattens off well
# before.
_DECORRELATED = 0.7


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

    def __init__(self, frame: FrameFormat, radio: radio_adapter, lead: float | str) -> None:
        super().__init__("cof_check")
        self._frame, self._radio = frame, radio
        self._sink, self._source = radio.open()
        self._spans = [block.get_gain_range(0) for block in (self._sink, self._source)]
        self._probes = [Probe(frame) for _ in range(radio.settings()["rx_channels"])]
        self._set(self._spans[0].start(), radio.settings()["rx_gain"])
        self._scheduler = burst_scheduler(
            frame, self._sink, frame.users, radio.sample_rate, radio.reference, lead=lead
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
            (self._sink, tx_gain, self._frame.users),
            (self._source, rx_gain, len(self._probes)),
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
        if self._scheduler._failure:
            raise self._scheduler._failure
        # On a bench, only one of the channels may have a cable.
        return max(looks, key=lambda look: look.snr_db)._replace(
            peak=max(look.peak for look in looks)
        )

    def _find_gains(self, tell: Callable[[str], None]) -> None:
        tx, rx = self._spans
        least_rx = rx.start() + _LEAST_RX_SHARE * (rx.stop() - rx.start())
        usual_tx = max(tx.stop() - _BACK_OFF, tx.start())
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
            and self.tx_gain + 3 <= tx.stop()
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

    def measure(self, tell: Callable[[str], None]) -> tuple[dict[str, Any], Look]:
        self.start()
        try:
            deadline = time.monotonic() + 10
            while not self._scheduler.counters()["bursts_sent"] and time.monotonic() < deadline:
                self._look(0)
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
        counts = self._scheduler.counters()
        found = {
            "tx_gain": self.tx_gain,
            "rx_gain": self.rx_gain,
            "snr_db": look.snr_db,
            "peak": look.peak,
        }
        found |= self._describe_channel(look) | {"lead": self._scheduler.lead()}
        return found | {
            "late_share": (counts["late_bursts"] + counts["skipped_slots"]) / counts["bursts"]
        }, look

    def gains(self, look: Look) -> np.ndarray:
        """Of shape (bursts, subcarriers, users)."""
        shape = len(look.bursts), self._frame.lanes, self._frame.segments, self._frame.users
        return np.reshape([burst.gains for burst in look.bursts], shape)[
            :, :, self._frame.segments // 2
        ]

    def _describe_channel(self, look: Look) -> dict[str, float]:
        rate, gains = self._radio.sample_rate, self.gains(look)
        offset = np.median([user.frequency for burst in look.bursts for user in burst.arrivals])
        powers, mean = np.abs(gains) ** 2, np.mean(np.abs(gains) ** 2)
        # Neighbouring subcarriers differ by the rms delay spread, and by the estimates' noise,
        # which the second neighbours have just as much of.
        halves = np.split(gains, 2, axis=1)
        coherence = [
            sum(np.abs(np.sum(h[:, k:] * h[:, :-k].conj(), axis=1)).sum() for h in halves)
            / sum(np.sum(np.abs(h[:, k:]) ** 2 + np.abs(h[:, :-k]) ** 2) / 2 for h in halves)
            for k in (1, 2)
        ]
        spread = (
            math.sqrt(max(coherence[0] - coherence[1], 0) / 1.5)
            * self._frame.layout["fft"]
            / (2 * math.pi)
        )
        # Under Clarke's fading the power changes as 1 - J0^2, whatever the radios' phases do.
        numbers = np.array([burst.frame for burst in look.bursts])
        changes = [
            np.mean(change[ok]) if (ok := numbers[k:] - numbers[:-k] == k).any() else 0.0
            for k in (1, 2)
            for change in [(powers[k:] - powers[:-k]) ** 2 / mean**2]
        ]
        slot = slot_samples(self._frame.samples, rate) / rate
        doppler = math.sqrt(max(changes[1] - changes[0], 0) / 3) / (2 * math.pi * slot)
        if changes[0] > 0.1:
            doppler = math.sqrt(changes[0]) / (2 * math.pi * slot)
        if changes[0] > _DECORRELATED:
            remark(
                f"the channel changes too much from burst to burst to follow, so its Doppler is "
                f"{doppler:.1f} Hz or more; a higher --sample-rate measures it"
            )
        return {
            "carrier_offset": float(offset * rate / (2 * math.pi)),
            "spread": spread,
            "doppler": doppler,
        }


def _room(look: Look) -> float:
    """In dB, below the peak that is wanted."""
    return 20 * math.log10(_WANTED_PEAK / max(look.peak, 1e-6))
