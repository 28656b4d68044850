# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio adapter: it sets up the stock UHD blocks, and checks what the devices made of it."""

from __future__ import annotations

import contextlib
import sys
import weakref
from collections.abc import Iterator
from typing import Any

from .. import _checks
from .._nodes.network import packet_samples
from .boards import board_of
from .clock import REFERENCES, RadioError, synchronise
from .fixed import FixedSettings

RATE_TOLERANCE = 1e-6
LENGTH_TAG = "burst_length"
_BACK_OFF, _RX_SHARE, _IDEAL_GAIN = 12, 0.6, 30
_mixers: dict[str, list[float]] = {}
_spare_sinks: weakref.WeakValueDictionary[str, Any] = weakref.WeakValueDictionary()


def spare_sink(sink: Any) -> Any:
    """The block that holds a B210's other channel open, or None. It takes some of the reports."""
    return _spare_sinks.get(sink.symbol_name())


def mixer_offsets(sink: Any) -> list[float]:
    """For each channel of a sink that an adapter has tuned, the digital mixer's shift in Hz."""
    return _mixers.get(sink.symbol_name(), [])


class _Side:
    """The sending or the receiving channels of one device."""

    def __init__(
        self, sends: bool, args: str, channels: int, gain: float | None, antenna: str, subdev: str
    ) -> None:
        self.sends, self.args, self.channels = sends, args, channels
        self.antenna, self.subdev = antenna.strip(), subdev.strip()
        self.word = "transmit" if sends else "receive"
        try:
            self.probe = self.open([0])
        except RuntimeError as error:
            raise RadioError(f"cannot open the radio {args}: {_one_line(error)}") from None
        self.board = board_of(self.probe)
        self.name = f"the {self.board.name} at {args}"
        self.serial = self.probe.get_usrp_info()["mboard_serial"]
        self._choose_front_ends()
        self.gain = self.choose_gain(gain)

    def open(self, channels: list[int], **more: int) -> Any:
        from gnuradio import uhd

        extra = ",".join(f"{key}={value}" for key, value in more.items())
        stream = uhd.stream_args(cpu_format="fc32", args=extra, channels=channels)
        if self.sends:
            return uhd.usrp_sink(self.args, stream, LENGTH_TAG)
        return uhd.usrp_source(self.args, stream)

    def _front_ends(self) -> list[str]:
        boards = range(self.probe.get_num_mboards())
        return [name for board in boards for name in self.probe.get_subdev_spec(board).split()]

    def _choose_front_ends(self) -> None:
        usual = " ".join(self._front_ends())
        try:
            if self.subdev:
                self.probe.set_subdev_spec(self.subdev)
        except (RuntimeError, ValueError, IndexError):
            raise RadioError(
                f"{self.name} has no subdevice {self.subdev}; its usual ones are {usual}"
            ) from None
        self.available = len(self._front_ends())
        self.channels = self.channels or min(self.available, 2)
        if self.available < self.channels:
            raise RadioError(
                f"{self.name} has {self.available} {self.word} channel"
                f"{'s' * (self.available > 1)}{f' in {self.subdev}' * bool(self.subdev)}"
                f", but this set-up needs {self.channels}"
            )
        known = list(self.probe.get_antennas(0))
        if self.antenna and self.antenna not in known:
            raise RadioError(
                f"{self.name} has no {self.word} antenna {self.antenna}; it has {', '.join(known)}"
            )
        usual = "TX/RX" if self.sends else "RX2"
        self.antenna = self.antenna or usual * (usual in known)

    def choose_gain(self, wanted: float | None) -> float:
        span = self.probe.get_gain_range(0)
        low, high = span.start(), span.stop()
        if wanted is None:
            usual = high - _BACK_OFF if self.sends else low + _RX_SHARE * (high - low)
            return _IDEAL_GAIN if self.board.name == "virtual" else max(round(usual), low)
        if not low <= wanted <= high:
            _checks.remark(f"{self.name} has {self.word} gains from {low:g} to {high:g} dB only")
        return min(max(wanted, low), high)

    def rate_near(self, rate: float) -> float:
        self.probe.set_samp_rate(rate)
        return self.probe.get_samp_rate()

    def set_up(self, block: Any, rate: float, frequency: float, lo_offset: float) -> list[float]:
        """Returns each channel's mixer offset."""
        from gnuradio import uhd

        block.set_samp_rate(rate)
        offsets = []
        for channel in range(self.channels):
            if self.antenna:
                block.set_antenna(self.antenna, channel)
            request = uhd.tune_request(frequency, *[lo_offset] * bool(lo_offset))
            offsets.append(block.set_center_freq(request, channel).actual_dsp_freq)
            if abs((tuned := block.get_center_freq(channel)) - frequency) > rate / 1000:
                raise RadioError(
                    f"{self.name} cannot {self.word} at {frequency / 1e6:g} MHz; "
                    f"the nearest is {tuned / 1e6:g} MHz"
                )
            block.set_gain(self.gain, channel)
        self.gain = block.get_gain(0)
        return offsets


def _checked_gain(name: str, gain: Any) -> float | None:
    """A flowgraph's command line gives text."""
    if gain is None or gain == "auto":
        return None
    with contextlib.suppress(ValueError):
        gain = float(gain) if isinstance(gain, str) else gain
    return _checks.number(name, gain, -100, 200)


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())


def _shared_rate(sides: list[_Side], wanted: float) -> float:
    """The rate that was asked for if all come close enough, since hosts count slots by it."""

    def is_shared(rate: float) -> bool:
        return all(abs(side.rate_near(rate) / rate - 1) < RATE_TOLERANCE for side in sides)

    if is_shared(wanted):
        return wanted
    tried = {wanted}
    for step in range(12):
        nearby = wanted * (1 + step / 400), wanted * (1 - step / 400)
        offered = {side.rate_near(rate) for side in sides for rate in nearby} - tried
        for rate in sorted(offered, key=lambda rate: abs(rate - wanted)):
            if is_shared(rate):
                _checks.remark(
                    f"the nearest sample rate that {' and '.join({s.name: 0 for s in sides})} can "
                    f"run at is {rate:.10g}, so using that; give every other node the same"
                )
                return rate
        tried |= offered
    raise RadioError(f"the radios share no sample rate near {wanted:g}; try 1e6")


class radio_adapter(FixedSettings):
    """Sets up a host's stock UHD sink and source, and says what their boards cannot do.

    ``tx_args`` and ``rx_args`` are UHD's device arguments; they may name one radio, and either may
    be empty. Frequencies are in Hz and gains in dB, where None or ``auto`` suits the board. An
    empty antenna or subdevice is the usual one. ``reference`` is the sender's clock and time.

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
        frequency: float = 915e6,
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
    ) -> None:
        self.frequency = _checks.number("frequency", frequency, 1e6, 1e11)
        self.reference = _checks.choice("reference", reference, REFERENCES)
        self._lo_offset = _checks.number("lo_offset", lo_offset, -1e8, 1e8)
        self._exits = bool(exits)
        self._spares: list[Any] = []
        self._attached: dict[str, Any] = {}
        sample_rate = _checks.number("sample_rate", sample_rate, 1e3, 1e9)
        if not (tx_args.strip() or rx_args.strip()):
            raise ValueError("tx_args or rx_args must name a radio, such as type=cof_virtual")

        def side(name: str, args: str, channels: int, gain: Any, *ports: str) -> _Side | None:
            channels = _checks.whole(f"{name}_channels", channels, 0, 64)
            gain = _checked_gain(f"{name}_gain", gain)
            return _Side(name == "tx", args, channels, gain, *ports) if args.strip() else None

        with self._explaining():
            self._tx = side("tx", tx_args, tx_channels, tx_gain, tx_antenna, tx_subdev)
            self._rx = side("rx", rx_args, rx_channels, rx_gain, rx_antenna, rx_subdev)
            self._check_reference()
            self.sample_rate = _shared_rate([s for s in (self._tx, self._rx) if s], sample_rate)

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
        if self._tx.board.one_reference_input:
            raise RadioError(
                f"{self._tx.name} has one reference input, for 10 MHz or PPS, and no GPSDO, so it "
                "cannot share both with another radio; use it with a beacon"
            )
        if self.reference not in (known := list(self._tx.probe.get_clock_sources(0))):
            raise RadioError(
                f"{self._tx.name} has no reference {self.reference}; it has {', '.join(known)}"
            )

    def settings(self) -> dict[str, Any]:
        """What the devices really do: ``sample_rate``, and each side's board, gain and antenna."""
        result: dict[str, Any] = {"sample_rate": self.sample_rate, "frequency": self.frequency}
        for key, side in ("tx", self._tx), ("rx", self._rx):
            if side:
                result |= {f"{key}_board": side.board.name, f"{key}_gain": side.gain}
                result |= {f"{key}_antenna": side.antenna, f"{key}_channels": side.channels}
        return result

    def open(self) -> tuple[Any, Any]:
        """A sink and a source, attached. Each is None if its arguments were empty."""
        with self._explaining():
            sink, source = (s and s.open(list(range(s.channels))) for s in (self._tx, self._rx))
        self.attach(sink, source)
        return sink, source

    def attach(self, sink: Any = None, source: Any = None) -> None:
        """Gives these stock blocks their settings, and the sink's radio its clock and time."""
        from gnuradio import uhd

        tuning = self.sample_rate, self.frequency, self._lo_offset
        self._attached = {"tx": sink, "rx": source}
        with self._explaining():
            if source is not None and self._rx:
                packet = packet_samples(self.sample_rate)
                channels = list(range(self._rx.channels))
                source.set_stream_args(
                    uhd.stream_args(cpu_format="fc32", args=f"spp={packet}", channels=channels)
                )
                self._rx.set_up(source, *tuning)
            if sink is not None and self._tx:
                # Setting the time later would lose a receiver that waits for a timed start.
                synchronise([sink], self.reference)
                _mixers[sink.symbol_name()] = self._tx.set_up(sink, *tuning)
            if sink is not None and source is not None:
                self._pair(sink, source)

    def _set_gain(self, name: str, side: _Side | None, gain: Any) -> None:
        if side:
            side.gain = side.choose_gain(_checked_gain(f"{name}_gain", gain))
            for channel in range(side.channels) if self._attached.get(name) else ():
                self._attached[name].set_gain(side.gain, channel)

    def set_tx_gain(self, gain: float | str | None) -> None:
        """In dB, or ``auto``. It may change while the flowgraph runs."""
        self._set_gain("tx", self._tx, gain)

    def set_rx_gain(self, gain: float | str | None) -> None:
        """In dB, or ``auto``. It may change while the flowgraph runs."""
        self._set_gain("rx", self._rx, gain)

    def _pair(self, sink: Any, source: Any) -> None:
        """Holds a B210's second channel open. A block makes its streamer when it first starts."""
        tx, rx = self._tx, self._rx
        if not (tx and rx and tx.board.paired and tx.serial == rx.serial):
            return
        if tx.channels != rx.channels:
            side, block = (rx, source) if rx.channels == 1 else (tx, sink)
            if side.available < 2:
                raise RadioError(
                    f"{side.name} takes two channels one way only with two the other; name both "
                    f"{side.word} subdevices, with the one to use first"
                )
            self._spares = [side.open([1])]
            self._spares[0].set_samp_rate(self.sample_rate)
            if side.sends:
                _spare_sinks[sink.symbol_name()] = self._spares[0]
            for each in block, *self._spares:
                each.start(), each.stop()
