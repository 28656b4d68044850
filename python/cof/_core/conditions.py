# SPDX-License-Identifier: GPL-3.0-or-later
"""A frame format on a simulated channel, as the channel block and the simulator share it."""

from __future__ import annotations

import copy
import random
from dataclasses import asdict

import numpy as np

from .. import _checks, _native
from .._files.containers import MAX_VALUES
from .channel import Channel
from .frames import FrameFormat, checked
from .measured import MeasuredChannel
from .settings import no_effect, refuse


def _earlier_rows(times: np.ndarray, delay: float) -> np.ndarray:
    """The row nearest to ``delay`` before each. The first rows have none, and look as far ahead."""
    spacing = times[-1] / max(len(times) - 1, 1)
    if delay and not spacing / 2 < delay <= times[-1] / 2:
        raise ValueError(
            f"feedback_delay on plain symbols must be above {spacing / 2:g} s, which is half the "
            f"spacing of the rows, and at most {times[-1] / 2:g} s"
        )
    wanted = np.where(times < delay, times + delay, times - delay)
    return np.rint(np.interp(wanted, times, range(len(times)))).astype(int)


class Conditions:
    """With ``has_downlink``, the channel's gains may have a further row, which is the downlink."""

    def __init__(self, frame: FrameFormat, channel: Channel, has_downlink: bool = False) -> None:
        self.frame, self.channel = checked(frame), channel
        self.impairments, self.seed = channel.impairments, channel.seed
        self.csi = channel.csi or ("pilots" if frame.waveform == "ofdm" else "perfect")
        if frame.waveform != "ofdm":
            given = self.impairments.changed()
            refuse(given, list(given), "needs the waveform ofdm")
            if channel.feedback_delay and channel.channel_times is None:
                raise ValueError("feedback_delay needs the waveform ofdm, or channel_times")
        if channel.trust_feedback and frame.waveform == "ofdm":
            raise ValueError("trust_feedback needs plain symbols: OFDM tracks the precoded pilots")
        if not frame.codebook.bits or frame.access != "cof":
            no_effect(
                channel.changed(), ("feedback_errors", "feedback_loss"), "a scheme has no precoding"
            )
        if frame.two_way and channel.backhaul:
            raise ValueError("backhaul needs a destination, which the two-way relay does not have")
        if frame.access == "qf" and not channel.backhaul:
            raise ValueError("access qf needs the backhaul that it is to fill")
        self.gains = self._gains(has_downlink)
        self.times = channel.times(self.gains)
        """Of each row of ``gains``, which then are one channel that moves."""
        self.earlier: np.ndarray | None = None
        """On plain symbols, the row whose sounding plans each row."""
        if frame.waveform != "ofdm" and self.times is not None:
            self.earlier, self.times = _earlier_rows(self.times, channel.feedback_delay), None
        if has_downlink and self.gains is not None and self.times is None:
            if len(self.gains) > 1:
                raise ValueError("the two-way link runs in time, so channels needs channel_times")
            self.times = np.zeros(1)
        self.frames: int | None = None
        """Of a run that is too short for the gains' rows to count alike by themselves."""
        self._measured = None
        if self.gains is not None and self.times is not None:
            self._measured = MeasuredChannel.fit(self.gains, self.times, frame.layout)
        self.native().check(frame.native)
        self._remark(has_downlink)

    def _gains(self, has_downlink: bool) -> np.ndarray | None:
        rows, users = self.frame.relays * self.frame.antennas, self.frame.users
        if (gains := self.channel.stored_gains(None if has_downlink else rows, users)) is None:
            return None
        if has_downlink and gains.shape[2] == rows:
            _checks.remark("channels has no second relay, so the downlink is the uplink reversed")
        elif has_downlink:
            rows += 1
            if gains.shape[2] > rows:
                _checks.remark(
                    f"channels: the link takes the first {rows} entries of the relay axis"
                )
            gains = np.ascontiguousarray(gains[:, :, :rows])
        if gains.shape[2:] != (rows, users):
            raise ValueError(
                f"channels has {gains.shape[2]} relays and {gains.shape[3]} users, but the network "
                f"has {rows} and {users}; if its axes are in another order, name them in axes"
            )
        return self.channel.scaled(gains)

    def _remark(self, has_beacon: bool) -> None:
        """On a setting that has no effect, and on impairments at which the link must fail."""
        faults, layout = self.impairments, self.frame.layout
        delay = self.channel.feedback_delay if self.earlier is None else 0
        if delay and self.has_unrelated_rows:
            raise ValueError(
                "feedback_delay needs the times of the channel's rows; see channel_times"
            )
        if delay and not self.moves:
            _checks.remark(
                "feedback_delay has no effect on a still channel; see doppler and profile"
            )
        is_ranged = has_beacon or self.has_own_clocks
        if np.ptp(faults.delay or [0]) > layout.get("prefix", 0) and not is_ranged:
            _checks.remark(
                f"the delays differ by more than the prefix of {layout['prefix']} samples"
            )
        offset = max(map(abs, faults.ppm), default=0) * 1e-6 * faults.frequency
        if offset and offset > 2 * faults.sample_rate / layout["fft"]:
            _checks.remark("the carrier offset is beyond the two spacings that a receiver follows")

    def with_seed(self, seed: int) -> Conditions:
        """The seed wraps around."""
        other = copy.copy(self)
        other.seed = seed % (_checks.MAX_SEED + 1)
        return other

    @property
    def trace_seconds(self) -> float:
        """The length of a measured channel that moves, or 0."""
        return 0.0 if self.times is None else float(self.times[-1])

    def of_run(self, run: int, runs: int, seconds: float) -> Conditions:
        """Each run has its own seed, and its own part of a measured channel.

        The parts are evenly spaced over one round, forwards and backwards, so that together they
        cover the trace. One that is too short for that lies at random within its share.
        """
        other, share = self.with_seed(self.seed + run), self.trace_seconds / runs
        if self._measured and share:
            slack = random.Random(other.seed).uniform(0, max(share - seconds, 0))
            other._measured = self._measured.from_time(2 * share * run + slack)
        return other

    @property
    def has_unrelated_rows(self) -> bool:
        return self.gains is not None and self.times is None and len(self.gains) > 1

    @property
    def moves(self) -> bool:
        """Whether the gains that a relay sees change with time."""
        faults = self.impairments
        return faults.fades_in_time or faults.clock != "ideal" or self.times is not None

    @property
    def has_own_clocks(self) -> bool:
        return len(set(self.impairments.ppm)) > 1

    @property
    def needs_beacon(self) -> bool:
        """Whether handing each plan over at once would be kinder than radios are.

        It is not where the users share a clock, or where a still channel carries a fixed modulus
        with phases alone, for which late feedback is as good as any.
        """
        frame = self.frame
        is_plain = not frame.adaptive and frame.codebook.name != "gain" and frame.access != "tdma"
        return self.has_own_clocks and (self.moves or not is_plain) and not frame.is_limit

    @property
    def period(self) -> int:
        """The frames after which the table of gains begins again; 1 without one."""
        if self.gains is None:
            return 1
        if self.times is not None:
            return max(int(self.times[-1] * self.impairments.sample_rate / self.frame.samples), 1)
        return len(self.gains) * (1 if self.frame.waveform == "ofdm" else self.gains.shape[1])

    def _path_gains(self) -> list[float]:
        """As amplitudes, of each user or else of each antenna and user."""
        frame, gains = self.frame, 10 ** (np.array(self.channel.path_gain, float) / 20)
        if gains.shape in ((0,), (frame.users,)):
            return gains.tolist()
        if gains.shape not in ((frame.relays * frame.users,), (frame.relays, frame.users)):
            raise ValueError(
                f"path_gain must have a value for each of the {frame.users} users, or the shape "
                f"(relays, users) = ({frame.relays}, {frame.users})"
            )
        return gains.reshape(frame.relays, -1).repeat(frame.antennas, axis=0).ravel().tolist()

    def _table(self, gains: np.ndarray) -> np.ndarray:
        """A pass that the run's ``frames`` will not finish takes evenly spaced rows."""
        if self.frames is None or not (rest := self.frames % self.period):
            return gains
        rows = gains if self.frame.waveform == "ofdm" else gains.reshape(-1, 1, *gains.shape[2:])
        if self.frames * rows[0].size > MAX_VALUES:
            raise ValueError(f"frames must be whole passes through the {self.period} of channels")
        spaced = np.arange(rest) * self.period // rest
        return rows[np.concatenate([np.arange(self.frames - rest) % self.period, spaced])]

    def native(self, predicts: bool = False) -> _native.ChannelSettings:
        channel, settings = self.channel, _native.ChannelSettings()
        settings.path_gains = self._path_gains()
        if channel.backhaul:
            settings.backhaul = channel.backhaul
            # Users in turns get their relays for a whole round, so the channel must last as long.
            settings.frames_held = self.frame.users if self.frame.access == "tdma" else 1
        settings.rician = 0 if channel.rician is None else 10 ** (channel.rician / 10)
        if self._measured:
            settings.set_taps(self._measured.times.tolist(), self._measured.taps)
        elif self.gains is not None:
            settings.set_gains(self._table(self.gains))
            if self.earlier is not None and channel.feedback_delay:
                settings.set_earlier(self._table(self.gains[self.earlier]))
        settings.seed = self.seed
        settings.predicts = predicts
        settings.perfect_csi = self.csi == "perfect"
        settings.feedback_delay = channel.feedback_delay
        settings.feedback_errors = channel.feedback_errors
        settings.feedback_loss = channel.feedback_loss
        settings.trusts_feedback = channel.trust_feedback
        for name, value in asdict(self.impairments).items():
            if value is not None:
                setattr(settings.faults, name, value)
        return settings
