# SPDX-License-Identifier: GPL-3.0-or-later
"""The role ``check`` of ``gr_cof radio``."""

from __future__ import annotations

import argparse
import shlex

import numpy as np

from .._files.output import check_writable
from .._flowgraphs.bench_check import BenchCheck
from .._radio.usrp import radio_adapter
from .._studies import plots
from . import link
from .console import Console
from .options import OFDM_SIZES, flag_of

_PASSED_ON = (
    "frequency",
    "tx_antenna",
    "rx_antenna",
    "subdev",
    "relay_subdev",
    "lo_offset",
    "reference",
    *OFDM_SIZES,
    "frame_length",
    "lead",
    "seed",
)
_REPORT = """\
{tx_board} to {rx_board}, at {sample_rate:.10g} samples a second
Gains: transmit {tx_gain:g} dB, receive {rx_gain:g} dB
SNR {snr_db:.1f} dB, peak {peak:.2f} of full scale, carrier offset {carrier_offset:.0f} Hz
Delay spread {spread:.1f} samples, Doppler {doppler:.1f} Hz
This host holds a lead of {lead:.3f} s, with {late_share:.1%} of bursts late

Next, measure the equation errors:
  {next}"""


def run(args: argparse.Namespace, radio: radio_adapter, console: Console) -> None:
    if args.plot is not None:
        check_writable("--plot", args.plot)
        plots.plot_format(args.plot)
    users = radio.settings()["tx_channels"]
    frame = link.make_frame(args, users, 1, None)
    check = BenchCheck(frame, radio, args.lead)
    found, look = check.measure(console.note)
    words = [
        "gr_cof",
        "radio",
        "one-host",
        "--args",
        args.args,
        "--relay-args",
        args.relay_args or args.args,
    ]
    words += ["--users", str(users), "--relays", "1", "--sample-rate", f"{radio.sample_rate:.10g}"]
    words += ["--tx-gain", f"{found['tx_gain']:g}", "--rx-gain", f"{found['rx_gain']:g}"]
    words += [
        f"{flag_of(name)}={getattr(args, name)}"
        for name in _PASSED_ON
        if flag_of(name) in args.typed
    ]
    console.result |= radio.settings() | found | {"next": shlex.join([*words, "--seconds", "10"])}
    console.say(_REPORT.format(**console.result))
    if args.plot is not None:
        burst = look.bursts[-1]
        scales = np.repeat(burst.gains[::users], frame.length // frame.lanes // frame.segments)
        plots.plot_check(
            args.plot,
            look.samples,
            radio.sample_rate,
            check.gains(look)[-1],
            burst.payload / (scales + 1e-30),
        )
