# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's blocks on a USRP Channel, and its experiment on a cabled bench."""

import csv
import json
import sys

import pytest
from gnuradio import cof

FIGURE_2 = """
import json, sys
from gnuradio import blocks, cof, gr
frame = eval(sys.argv[3])
top, channel = gr.top_block(), cof.usrp_channel(frame, *sys.argv[1:3], lead=0.02)
meter, relays = cof.error_meter(frame), [cof.relay(frame, k) for k in range(frame.relays)]
decider = cof.coordinator(frame) if frame.relays > 1 else relays[0]
waiting = [meter, *relays]
for user in 0, 1:
    source, precoder = cof.pattern_source(frame, user, 200), cof.phase_precoder(frame, user)
    top.connect(source, cof.lattice_encoder(frame, user), precoder, (channel, user))
    top.connect(source, (meter, frame.relays + user))
    waiting += source, precoder
    if sys.argv[4:] != ["open"]:
        top.msg_connect(channel, "slot", source, "slot")
    for block in source, precoder:
        top.msg_connect(decider, "feedback", block, "feedback")
for k, relay in enumerate(relays):
    top.connect((channel, k), relay, (meter, k))
    if frame.relays > 1:
        top.msg_connect(relay, "report", decider, "report")
        top.msg_connect(decider, "assignment", relay, "assignment")
top.connect(meter, blocks.null_sink(4))
top.run()
found = vars(meter.measurement()) | meter.counters() | channel.counters()
found["timeouts"] = sum(block.counters().get("timeouts", 0) for block in waiting)
print(json.dumps(found))
"""


def figure_2(lab, frame, *more, **faults):
    radios = lab.device("u", **faults), lab.device("r")
    text = lab.output(lab.start(sys.executable, "-c", FIGURE_2, *radios, frame, *more))
    return json.loads(text.splitlines()[-1]), text + lab.errors(lab.processes[-1])


@pytest.mark.alone
@pytest.mark.parametrize(
    "frame",
    [
        "cof.ofdm_frame()",
        "cof.ofdm_frame(relays=2)",
        "cof.ofdm_frame(cof.lattice_code('ldpc', 'auto'), relays=2)",
    ],
)
def test_blocks_with_their_defaults_run_on_a_usrp_channel_and_end(frame, lab):
    found, _ = figure_2(lab, frame)
    assert found["timeouts"] == 0
    assert found["frames"] > 150 and found["error_rate"] < 0.03


@pytest.mark.alone
def test_a_late_burst_is_no_error_and_a_lost_one_is(lab):
    late, _ = figure_2(lab, "cof.ofdm_frame()", late=5)
    lost, _ = figure_2(lab, "cof.ofdm_frame()", drop=0.2)
    assert late["late_frames"] >= 38 and late["error_rate"] < 0.02 and lost["error_rate"] > 0.1


def test_an_open_slot_port_is_named(lab):
    assert "slot port of user" in figure_2(lab, "cof.ofdm_frame()", "open")[1]


def test_a_symbol_frame_is_refused_with_the_remedy():
    with pytest.raises(ValueError, match="put an OFDM Frame"):
        cof.usrp_channel(cof.frame_format(), "")


@pytest.mark.alone
def test_the_command_gives_late_bursts_beside_the_error_rate(lab):
    words = "--args", lab.device("u", late=5), "--relay-args", lab.device("r"), "--relays", 1
    found = lab.result(lab.radio("one-host", *words, "--seconds", 3))
    assert found["late_frames"] > found["frames"] / 6 and found["error_rate"] < 0.02


@pytest.mark.alone
def test_a_sweep_follows_the_simulation(lab, tmp_path):
    words = "--args", lab.device("a", model="b210", loss=35, cable=0), "--frequency", "2.45G"
    words += "--snr", 20, "--codebook", "none", "deep-hole", "--seconds", 6
    plain, precoded = lab.result(lab.radio("sweep", *words, "--csv", "a.csv", "--plot", "a.png"))[
        "points"
    ]
    for point, expected in (plain, 0.301), (precoded, 0.134):  # as the reference simulators have it
        assert point["snr_db"] == pytest.approx(20, abs=1)
        assert point["error_rate"] == pytest.approx(expected, abs=0.08)
        assert point["simulated_error_rate"] == pytest.approx(expected, abs=0.06)
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [row["codebook"] for row in rows] == ["none", "deep-hole"]
    assert (tmp_path / "a.png").stat().st_size > 10_000


@pytest.mark.alone
@pytest.mark.parametrize("loss", [35, 150])
def test_the_check_says_when_it_may_hear_only_the_leak(loss, lab):
    found = lab.result(
        lab.radio("check", "--args", lab.device("a", model="b210", loss=loss, cable=0))
    )
    assert found["may_be_leak"] == (loss > 50) and found["leakage_db"] < -25
    assert found["path_loss_db"] == pytest.approx(min(loss, 50), abs=3)
