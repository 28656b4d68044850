# SPDX-License-Identifier: GPL-3.0-or-later
"""The role ``check`` of ``gr_cof radio``."""

import shlex

from .._core.channel import Channel
from .._core.design import Design
from .._core.settings import Given
from .._flowgraphs.bench_check import BenchCheck
from .._radio.usrp import radio_adapter
from .._studies import plots
from .console import Console, flag_of
from .radio_options import Options, usual_of

_REPORT = """\
{tx_board} to {rx_board}, at {sample_rate:.10g} samples a second
Gains: transmit {tx_gain:g} dB, receive {rx_gain:g} dB
SNR {snr_db:.1f} dB, peak {peak:.2f} of full scale, carrier offset {carrier_offset:.0f} Hz
Path loss about {path_loss_db:.0f} dB, LO leakage {leakage_db:.0f} dB
Delay spread {spread:.1f} samples, Doppler {doppler:.1f} Hz
This host holds a lead of {lead:.3f} s, with {late_share:.1%} of bursts late
Over the feedback's age of {feedback_age:.3f} s, the phase wanders by {wander:.1f} degrees rms"""
_APART = "Two users that wander apart so would keep {precoding_left:.0%} of what precoding gains"
_ALONE = "This radio hears itself; give --relay-args another one to see how free oscillators wander"
_USERS = """\
User 2 leads user 1 by {phase:.0f} degrees, where precoding gains {precoding_gain:.1f} bits
With --phase {best_turn:g} it gains the most, {best_gain:.1f} bits"""
_LEAK = """\
So weak a path may be only the board's own leak from TX/RX to RX2. Check the cables, or take \
attenuation out: if the SNR stays when you unplug them, it is the leak"""
_LEAST_LEAK_LOSS_DB = 44  # 6 dB short of what a board's own isolation is taken as
_NEXT = "Next, measure the equation errors:\n  {next}"


def run(args: Options, given: Given, radio: radio_adapter, console: Console) -> None:
    if args.plot:
        plots.plot_format(args.plot)
    users = radio.settings()["tx_channels"]
    frame = Design.of(given).frame(Channel.of(given), users, 1)
    check = BenchCheck(frame, radio, args.lead, args.phase, (args.tx_gain, args.rx_gain))
    found, look, survey = check.measure(console.note)
    if "best_turn" in found:
        found["best_turn"] = round((found["best_turn"] + args.phase) % 90, 1)
    chosen = {name: x for name, x in given.items() if name not in ("plot", *usual_of("check"))}
    chosen |= {"relay_args": args.relay_args or args.args, "users": users, "relays": 1}
    chosen |= {name: f"{found[name]:g}" for name in ("tx_gain", "rx_gain")}
    chosen |= {"sample_rate": f"{radio.sample_rate:.10g}", "seconds": 10}
    words = [word for name, value in chosen.items() for word in (flag_of(name), str(value))]
    console.result |= (
        radio.settings() | found | {"next": shlex.join(["gr_cof", "radio", "one-host", *words])}
    )
    lines = [_REPORT, _ALONE if radio.hears_itself else _APART]
    lines += [_USERS, _NEXT] if users > 1 else [_NEXT]
    is_weak = found["path_loss_db"] > _LEAST_LEAK_LOSS_DB
    console.result["may_be_leak"] = radio.hears_itself and is_weak
    if console.result["may_be_leak"]:
        console.note(_LEAK)
    console.say("\n".join(lines).format(**console.result))
    if args.plot:
        plots.plot_check(
            args.plot, look.samples, radio.sample_rate, survey.gains[-1], survey.points()
        )
