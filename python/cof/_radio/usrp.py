# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio adapter: it sets up the stock UHD blocks, and checks what the devices made of it."""

import contextlib
import math
import re
import sys
import weakref
from collections.abc import Iterator
from typing import Any

from .. import _checks
from .._core.channel import ASSUMED_FREQUENCY, AssumedFrequency
from .._nodes.node import packet_samples
from . import streamers
from .boards import board_of
from .clock import REFERENCES, RadioError, synchronise
from .sliders import Sliders

RATE_TOLERANCE = 1e-6
LENGTH_TAG = "burst_length"
_BACK_OFF, _RX_SHARE, _IDEAL_GAIN = 12, 0.6, 30
# A B2xx has 16 unless it is opened with more, and overflows if the host stalls for 16 packets.
_RECEIVE_FRAMES = 256
# An AD9361's highest master clock with two channels, and the width of its analogue filters.
_MASTER_CLOCK, _BANDWIDTHS = 30.72e6, (200e3, 56e6)
_HEADER_BYTES, _SAMPLE_BYTES = 16, 4  # of a packet

mixer_offsets: weakref.WeakKeyDictionary[Any, list[float]] = weakref.WeakKeyDictionary()
"""By sink that an adapter has tuned: each channel's shift in its digital mixer, in Hz."""
spare_sinks: weakref.WeakValueDictionary[str, Any] = weakref.WeakValueDictionary()
"""By a sink's name: the block that holds a B210's other channel open, and takes some reports."""


class _Side:
    """The sending or the receiving channels of one device."""

    block: Any = None
    """The stock block, once it is attached."""

    def __init__(
        self,
        key: str,
        args: str,
        channels: int,
        gain: float | None,
        packet: int,
        antenna: str,
        subdev: str,
    ) -> None:
        self.key, self.sends = key, key == "tx"
        self.args, self.channels = args, channels
        self.antenna, self.subdev = antenna.strip(), subdev.strip()
        self.word = "transmit" if self.sends else "receive"
        self._transport = {"num_recv_frames": _RECEIVE_FRAMES}
        try:
            self.probe = self.open([0])
            self.board = board_of(self.probe)
            if self.board.fills_frames:  # the transport is set only when a device is first opened
                del self.probe
                self._transport["recv_frame_size"] = _HEADER_BYTES + _SAMPLE_BYTES * packet
                self.probe = self.open([0])
        except RuntimeError as error:
            raise RadioError(f"cannot open the radio {args}: {_one_line(error)}") from None
        self.name = f"the {self.board.name} at {args}"
        self.serial = self.probe.get_usrp_info()["mboard_serial"]
        self._choose_front_ends()
        self.gain = self.choose_gain(gain)

    def open(self, channels: list[int], streams: bool = True) -> Any:
        from gnuradio import uhd

        stream = uhd.stream_args(cpu_format="fc32", channels=channels)
        more = (f"{key}={x}" for key, x in self._transport.items() if key not in self.args)
        args = ",".join([self.args, *more])
        if self.sends:
            return uhd.usrp_sink(args, stream, LENGTH_TAG)
        return uhd.usrp_source(args, stream, streams)

    def _front_ends(self) -> list[str]:
        boards = range(self.probe.get_num_mboards())
        return [name for board in boards for name in self.probe.get_subdev_spec(board).split()]

    def _drop_empty_slots(self) -> None:
        """UHD lists a slot without a daughterboard too, as a front end that cannot be tuned."""
        if self.probe.get_num_mboards() > 1 or len(listed := self._front_ends()) < 2:
            return
        filled = []
        for name in listed:
            self.probe.set_subdev_spec(name)
            if self.probe.get_freq_range(0).stop() > 0:
                filled.append(name)
        self.probe.set_subdev_spec(" ".join(filled or listed))

    def _choose_front_ends(self) -> None:
        self._drop_empty_slots()
        usual = " ".join(self._front_ends())
        try:
            if self.subdev:
                self.probe.set_subdev_spec(self.subdev)
        except (RuntimeError, ValueError, IndexError):
            raise RadioError(
                f"{self.name} has no subdevice {self.subdev}; its usual ones are {usual}"
            ) from None
        if self.probe.get_freq_range(0).stop() <= 0:
            raise RadioError(f"{self.name} has no daughterboard in {self._front_ends()[0]}")
        self.available = len(self._front_ends())
        self.channels = self.channels or min(self.available, 2)
        if self.available < self.channels:
            raise RadioError(
                f"{self.name} has {_checks.counted(self.available, f'{self.word} channel')} in "
                f"{self.subdev or usual}, but this set-up needs {self.channels}"
            )
        known = list(self.probe.get_antennas(0))
        if self.antenna and self.antenna not in known:
            raise RadioError(
                f"{self.name} has no {self.word} antenna {self.antenna}; it has {', '.join(known)}"
            )
        usual = "TX/RX" if self.sends else "RX2"
        if usual in known:
            self.antenna = self.antenna or usual

    def choose_gain(self, wanted: float | None) -> float:
        span = self.probe.get_gain_range(0)
        low, high = span.start(), span.stop()
        if wanted is None:
            usual = high - _BACK_OFF if self.sends else low + _RX_SHARE * (high - low)
            return _IDEAL_GAIN if self.board.name == "virtual" else max(round(usual), low)
        if not low <= wanted <= high:
            raise ValueError(
                f"{self.key}_gain is {wanted:g}, but {self.name} has {self.word} "
                f"gains from {low:g} to {high:g} dB only"
            )
        return wanted

    def set_gain(self, gain: Any) -> None:
        self.gain = self.choose_gain(_checked_gain(f"{self.key}_gain", gain))
        for channel in range(self.channels) if self.block else ():
            self.block.set_gain(self.gain, channel)

    def rate_near(self, rate: float) -> float:
        # Left to itself, a B210 halves its master clock when two channels start. Its time is a
        # count of ticks, and so would double.
        if self.board.has_ad9361 and "master_clock_rate" not in self.args:
            doublings = min(max(math.floor(math.log2(_MASTER_CLOCK / rate)), 0), 8)
            self.probe.set_clock_rate(rate * 2**doublings)
        self.probe.set_samp_rate(rate)
        return self.probe.get_samp_rate()

    def even_rates(self) -> list[float]:
        """If the present rate is the master clock over an odd number, the two rates beside it.

        An odd ratio leaves only a CIC filter, which takes 8 dB off the edge subcarriers.
        """
        clock = self.probe.get_clock_rate()
        ratio = round(clock / self.probe.get_samp_rate())
        if self.board.name == "virtual" or ratio == 1 or ratio % 2 == 0:
            return []
        return [clock / (ratio + 1), clock / (ratio - 1)]

    def follow(self, block: Any, frequency: float) -> None:
        """Takes the channels of a user's own block, and overrules no frequency with a guess."""
        self.block = block
        ports = block.input_signature() if self.sends else block.output_signature()
        self.channels, tuned = ports.max_streams(), block.get_center_freq(0)
        is_set = tuned > 1.001 * block.get_freq_range(0).start()
        if isinstance(frequency, AssumedFrequency) and is_set and abs(tuned / frequency - 1) > 1e-3:
            raise ValueError(
                f"{self.name} is tuned to {tuned / 1e6:g} MHz; give the adapter that frequency"
            )

    def set_up(self, rate: float, frequency: float, lo_offset: float) -> list[float]:
        """Returns each channel's mixer offset."""
        from gnuradio import uhd

        block = self.block
        block.set_samp_rate(rate)
        offsets = []
        for channel in range(self.channels):
            if self.antenna:
                block.set_antenna(self.antenna, channel)
            request = uhd.tune_request(frequency, lo_offset) if lo_offset else frequency
            offsets.append(block.set_center_freq(request, channel).actual_dsp_freq)
            if abs((tuned := block.get_center_freq(channel)) - frequency) > rate / 1000:
                raise RadioError(
                    f"{self.name} cannot {self.word} at {frequency / 1e6:g} MHz; "
                    f"the nearest is {tuned / 1e6:g} MHz"
                )
            block.set_gain(self.gain, channel)
        streamers.unstarted.add(block)
        if self.board.has_ad9361 and not self.sends:
            width = min(max(rate + 2 * abs(lo_offset), _BANDWIDTHS[0]), _BANDWIDTHS[1])
            streamers.widths[block] = [width] * self.channels
        self.gain = block.get_gain(0)
        return offsets


def _checked_gain(name: str, gain: Any) -> float | None:
    """A flowgraph's command line gives text."""
    if gain is None or gain == "auto":
        return None
    with contextlib.suppress(ValueError):
        gain = float(gain) if isinstance(gain, str) else gain
    return _checks.number(name, gain, -100, 200)


def refuse_real_radios(*devices: str) -> None:
    for args in filter(str.strip, devices):
        if re.findall(r"(?:^|,)\s*type\s*=\s*(\w*)", args)[-1:] != ["cof_virtual"]:
            raise ValueError(
                f"the radio {args} needs a frequency (--frequency), since no band is free to use "
                "everywhere; see Bands in docs/radios.md"
            )


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())


def _rates_near(sides: list[_Side], wanted: float) -> Iterator[float]:
    """The rate that was asked for, since hosts count slots by it, and then the boards' nearest."""
    yield wanted
    for step in range(12):
        offered = set()
        for side in sides:
            for rate in wanted * (1 + step / 400), wanted * (1 - step / 400):
                offered |= {side.rate_near(rate), *side.even_rates()}
        yield from sorted(offered, key=lambda rate: abs(rate - wanted))


def _shared_rate(sides: list[_Side], wanted: float) -> float:
    def is_shared(rate: float) -> bool:
        return all(abs(side.rate_near(rate) / rate - 1) < RATE_TOLERANCE for side in sides)

    names = " and ".join({side.name: 0 for side in sides})
    odd: list[float] = []
    for rate in filter(is_shared, _rates_near(sides, wanted)):
        if any(side.even_rates() for side in sides):
            odd.append(rate)
            continue
        if rate != wanted:
            reason = (
                " without an odd decimation, which weakens the edge subcarriers," if odd else ""
            )
            _checks.remark(
                f"the nearest sample rate that {names} can run at{reason} is {rate:.10g}, so using "
                "that; give every other node the same"
            )
        return rate
    if not (odd and is_shared(odd[0])):
        raise RadioError(f"the radios share no sample rate near {wanted:g}; try 1e6")
    _checks.remark(
        f"using the sample rate {odd[0]:.10g}, at which {names} has an odd decimation; that "
        "weakens the edge subcarriers, so try another rate"
    )
    return odd[0]


class radio_adapter(Sliders):
    """Sets up a host's stock UHD sink and source, and says what their boards cannot do.

    ``tx_args`` and ``rx_args`` are UHD's device arguments; they may name one radio, and either may
    be empty. Frequencies are in Hz, and only a virtual radio does without a ``frequency``. Gains
    are in dB, where None or ``auto`` suits the board. An empty antenna or subdevice is the usual
    one. ``reference`` is the sender's 10 MHz, and with ``pps`` also its time. The nodes of a beacon
    network need no PPS.

    It opens the devices at once, and raises OSError with one sentence if they cannot do all that,
    or with ``exits`` ends the program so. Give the other blocks its ``sample_rate``, which is the
    nearest that the boards share, and call :meth:`attach` before the flowgraph starts.
    """

    def __init__(
        self,
        tx_args: str = "",
        rx_args: str = "",
        tx_channels: int = 1,
        rx_channels: int = 1,
        frequency: float | None = None,
        sample_rate: float = 1e6,
        tx_gain: float | str | None = None,
        rx_gain: float | str | None = None,
        reference: str = "internal",
        tx_antenna: str = "",
        rx_antenna: str = "",
        tx_subdev: str = "",
        rx_subdev: str = "",
        lo_offset: float = 0.0,
        exits: bool = False,
        pps: bool = True,
    ) -> None:
        frequency = frequency or ASSUMED_FREQUENCY
        self.frequency = _checks.number("frequency", frequency, 1e6, 1e11)
        self.reference = _checks.choice("reference", reference, REFERENCES)
        self.lo_offset = _checks.number("lo_offset", lo_offset, -1e8, 1e8)
        self._asked_frequency = frequency
        self._exits, self._pps = bool(exits), bool(pps)
        self._attached: tuple[Any, Any] | None = None
        sample_rate = _checks.number("sample_rate", sample_rate, 1e3, 1e9)
        if not (tx_args.strip() or rx_args.strip()):
            raise ValueError("tx_args or rx_args must name a radio, such as type=cof_virtual")

        def side(name: str, args: str, channels: int, gain: Any, *ports: str) -> _Side | None:
            channels = _checks.whole(f"{name}_channels", channels, 0, 64)
            gain = _checked_gain(f"{name}_gain", gain)
            if not args.strip():
                return None
            return _Side(name, args, channels, gain, packet_samples(sample_rate), *ports)

        with self._explaining():
            if isinstance(frequency, AssumedFrequency):
                refuse_real_radios(tx_args, rx_args)
            self._tx = side("tx", tx_args, tx_channels, tx_gain, tx_antenna, tx_subdev)
            self._rx = side("rx", rx_args, rx_channels, rx_gain, rx_antenna, rx_subdev)
            self._sides = list(filter(None, (self._tx, self._rx)))
            self._check_reference()
            self.sample_rate = _shared_rate(self._sides, sample_rate)

    @contextlib.contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            try:
                yield
            except (RuntimeError, IndexError) as error:
                raise RadioError(f"the radio refuses: {_one_line(error)}") from None
        except (RadioError, ValueError) as error:
            if self._exits:
                sys.exit(f"gr-cof: {error}")
            raise

    def _check_reference(self) -> None:
        if not self._tx or self.reference == "internal":
            return
        name = self._tx.name
        if self._tx.board.one_reference_input:
            if self._pps:
                raise RadioError(
                    f"{name} has one reference input, for 10 MHz or PPS, and no GPSDO, so it "
                    "cannot share both with another radio; use it with a beacon"
                )
            _checks.remark(
                f"{name} only steers its own oscillator to the 10 MHz, which takes out "
                "its frequency error, but not its wander"
            )
        if self.reference not in (known := self._tx.probe.get_clock_sources(0)):
            raise RadioError(f"{name} has no reference {self.reference}; it has {', '.join(known)}")

    def settings(self) -> dict[str, Any]:
        """What the devices really do: ``sample_rate``, and each side's board, gain and antenna."""
        result: dict[str, Any] = {"sample_rate": self.sample_rate, "frequency": self.frequency}
        for side in self._sides:
            key = side.key
            result |= {f"{key}_board": side.board.name, f"{key}_gain": side.gain}
            result |= {f"{key}_antenna": side.antenna, f"{key}_channels": side.channels}
        return result

    def open(self) -> tuple[Any, Any]:
        """A sink and a source, attached. Each is None if its arguments were empty."""
        if self._attached:
            return self._attached
        with self._explaining():
            sink, source = (s and s.open(list(range(s.channels))) for s in (self._tx, self._rx))
        self.attach(sink, source)
        return sink, source

    @property
    def hears_itself(self) -> bool:
        """Whether one radio both sends and receives."""
        return bool(self._tx and self._rx and self._tx.serial == self._rx.serial)

    def attach(self, sink: Any = None, source: Any = None) -> None:
        """Gives these stock blocks their settings, and the sink's radio its clock and time."""
        from gnuradio import uhd

        tuning = self.sample_rate, self.frequency, self.lo_offset
        self._attached = sink, source
        tx, rx = sink and self._tx, source and self._rx
        with self._explaining(), streamers.calibrating():
            for side, block in (tx, sink), (rx, source):
                if side:
                    side.follow(block, self._asked_frequency)
            # The reference comes first. An N310 forgets its tuning when that changes, and a
            # receiver that waits for a timed start is lost if the time is set later.
            if tx:
                synchronise([sink], self.reference, self._pps)
            if rx:
                packet = min(packet_samples(self.sample_rate), rx.board.largest_packet)
                channels = list(range(rx.channels))
                source.set_stream_args(
                    uhd.stream_args(cpu_format="fc32", args=f"spp={packet}", channels=channels)
                )
                rx.set_up(*tuning)
            if tx:
                mixer_offsets[sink] = tx.set_up(*tuning)
            if tx and rx and tx.board.paired and self.hears_itself and tx.channels != rx.channels:
                self._pair(sink, rx if rx.channels == 1 else tx)

    def set_tx_gain(self, gain: float | str | None) -> None:
        """In dB, or ``auto``. It may change while the flowgraph runs."""
        if self._tx:
            self._tx.set_gain(gain)

    def set_rx_gain(self, gain: float | str | None) -> None:
        """In dB, or ``auto``. It may change while the flowgraph runs."""
        if self._rx:
            self._rx.set_gain(gain)

    def _pair(self, sink: Any, side: _Side) -> None:
        """Holds a B210's second channel open. A block makes its streamer when it first starts."""
        if side.available < 2:
            raise RadioError(
                f"{side.name} takes two channels one way only with two the other; name both "
                f"{side.word} subdevices, with the one to use first"
            )
        self._spare = side.open([1], streams=False)
        self._spare.set_samp_rate(self.sample_rate)
        if side.sends:
            spare_sinks[sink.symbol_name()] = self._spare
        # The true source must not be started early, so another stands in for it.
        stand_ins = [] if side.sends else [side.open([0], streams=False)]
        for each in *stand_ins, self._spare, sink:
            each.start(), each.stop()
