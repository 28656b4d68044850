# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening and setting up the stock UHD blocks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .clock import RadioError


@dataclass(frozen=True)
class RadioSettings:
    frequency: float
    sample_rate: float
    tx_gain: float
    rx_gain: float
    reference: str
    lead: float

    def open(self, transmit: bool, device: str, channels: int) -> Any:
        from gnuradio import uhd

        stream = uhd.stream_args(cpu_format="fc32", channels=list(range(channels)))
        try:
            radio = (
                uhd.usrp_sink(device, stream, "burst_length")
                if transmit
                else uhd.usrp_source(device, stream)
            )
            radio.set_samp_rate(self.sample_rate)
            for channel in range(channels):
                radio.set_center_freq(self.frequency, channel)
                radio.set_gain(self.tx_gain if transmit else self.rx_gain, channel)
        except (RuntimeError, IndexError) as error:
            raise RadioError(f"cannot open {channels} channels of {device}: {error}") from None
        return radio
