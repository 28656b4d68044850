# SPDX-License-Identifier: GPL-3.0-or-later
"""All that the nodes of one beacon network agree on, and how long their bursts take."""

import math

from .. import _checks, _native
from .._core import frames
from .._core.codes import AdaptiveCode
from .._link.codec import ReedSolomonCodec, codec_of

# Sets of users and of ends are bit masks.
ENDS = FIRST, SECOND = 1, 2
BOTH = FIRST | SECOND

# A USRP needs a gap between two timed bursts.
BURST_GAP_SECONDS = 200e-6
# After a beacon, there is room for the relay's pipeline both ways. A B2xx's takes up to 172 us.
_GUARD_SECONDS = 400e-6
# Two slots that each hold a short lead and a header.
_USUAL_CYCLE_SECONDS, _USUAL_CYCLE_SYMBOLS = 0.014, 200


def is_solo(beacon: _native.Beacon) -> bool:
    """Whether at most one user has a payload in the first slot of a beacon's plan."""
    return beacon.plan.active.bit_count() <= 1 and (
        beacon.second.is_silent or beacon.second_offset > 0
    )


class Link:
    """Times are in samples."""

    def __init__(self, frame: frames.FrameFormat, sample_rate: float, frequency: float) -> None:
        self.frame = frames.checked_ofdm(frame)
        self.frequency = _checks.number("frequency", frequency, 1e6, 1e11)
        self.sample_rate = _checks.number("sample_rate", sample_rate, 1e3, 1e9)
        code = frame.code
        lowest = AdaptiveCode(code.lattice, code.offset, code.seed).at(1)
        self.cycle = _native.BeaconCycle(
            frame.native, lowest.native, self.frequency, self.sample_rate
        )
        self.uplink, self.downlink = self.cycle.uplink, self.cycle.downlink
        self.codec, self.downlink_codec = codec_of(frame), ReedSolomonCodec(self.downlink)
        self.everyone = (1 << frame.users) - 1

        self.symbol = frame.layout["fft"] + frame.layout["prefix"]
        self.most_symbols: int = frame.layout["symbols"]
        self.guard = self.samples(_GUARD_SECONDS)
        usual = max(self.samples(_USUAL_CYCLE_SECONDS), _USUAL_CYCLE_SYMBOLS * self.symbol)
        self.period = min(usual, frame.samples + self.downlink.samples + 2 * self.guard)
        """About a cycle. It is the unit of time in which the filters are tuned."""

    def silence(self) -> _native.Loading:
        """The loading of a burst without a payload."""
        return _native.Loading.silent(self.frame.lanes)

    def samples(self, seconds: float) -> int:
        return math.ceil(seconds * self.sample_rate)

    def whole_symbols(self, symbols: float) -> int:
        """Rounds up to whole codewords, of which there is at least one and at most a frame."""
        step = self.frame.code.dimension
        return max(math.ceil(min(symbols, self.most_symbols) / step - 1e-9), 1) * step

    def uplink_samples(self, symbols: int, control_bytes: int, is_solo: bool = False) -> int:
        return _native.BurstShape(symbols, control_bytes, is_solo).samples(self.uplink)

    def beacon_samples(self, symbols: int, control_bytes: int) -> int:
        return _native.BurstShape(symbols, control_bytes, True).samples(self.downlink)

    def symbols_within(self, samples: float, users: int) -> float:
        """The payload symbols that so many samples hold, beside the pilots of so many users."""
        pilots = users + 1
        return (samples / self.symbol - 1.5 * pilots) / (1 + pilots / self.frame.layout["segment"])
