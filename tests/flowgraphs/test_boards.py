# SPDX-License-Identifier: GPL-3.0-or-later
"""The models of real boards, and the adapter that meets them."""

import shlex
import sys

import pytest
from helpers import random_files
from radios import assert_received, sending_end


def pair(lab, sender, hearer=None, **air):
    own = lab.device("u", model=sender, **air)
    return "--args", own, "--relay-args", lab.device("r", model=hearer, **air) if hearer else own


def heard_frames(result):
    """How many bursts arrived, and the share of them with an error. A busy host sends fewer."""
    missed = result["counters"]["meter"].get("missed_frames", 0)
    return result["frames"] - missed, (result["frame_errors"] - missed) / (
        result["frames"] - missed
    )


def gains(found):
    return "--tx-gain", found["tx_gain"], "--rx-gain", found["rx_gain"]


@pytest.mark.parametrize(
    "sender, hearer, rate, loss", [("b210", None, 1.2e6, 60), ("x310", "b210", 0.6e6, 30)]
)
@pytest.mark.alone
def test_the_gains_of_the_check_carry_files(sender, hearer, rate, loss, lab, tmp_path):
    radios, files = pair(lab, sender, hearer, loss=loss), random_files(tmp_path, 60_000, 30_001)
    found = lab.result(lab.radio("check", *radios, "--sample-rate", rate, "--plot", "check.png"))
    assert found["snr_db"] > 28 and 0.1 < found["peak"] < 0.7 and found["doppler"] < 0.3
    assert found["sample_rate"] == pytest.approx(rate, rel=0.01)
    assert (tmp_path / "check.png").stat().st_size > 10_000
    assert f"{found['tx_gain']:g}" in shlex.split(found["next"])
    words = "--sample-rate", rate, *gains(found), "--send", *files, "--out", "out"
    lab.result(lab.radio("one-host", *radios, *words))
    assert_received(files, tmp_path / "out")


@pytest.mark.alone
def test_the_check_describes_a_room(lab):
    found = lab.result(lab.radio("check", *pair(lab, "b210", "n210", spread=2, doppler=3)))
    assert 0.9 < found["spread"] < 2.8 and 1.8 < found["doppler"] < 4.5


@pytest.mark.alone
def test_one_b210_is_both_users_and_one_relay(lab):
    result = lab.result(lab.radio("one-host", *pair(lab, "b210"), "--relays", 1, "--seconds", 2))
    count, wrong = heard_frames(result)
    assert count > 0 and wrong < 0.1 and result["feedback_age"] > 0


@pytest.mark.alone
def test_a_lead_beyond_the_buffer_is_cut_to_fit(lab):
    words = "--relays", 1, "--seconds", 2, "--lead", 0.3
    result = lab.result(lab.radio("one-host", *pair(lab, "b210", "b200mini"), *words))
    assert result["lead"] < 0.03 and heard_frames(result)[1] < 0.1


@pytest.mark.alone
def test_the_precoders_phase_outlasts_a_mixer_that_restarts(lab):
    radios = *pair(lab, "b210", "x310"), "--relays", 1, "--seconds", 2, "--lo-offset", 1.234e6
    precoded, plain = (
        lab.result(lab.radio("one-host", *radios, "--codebook", book))["mean_rate"]
        for book in ("deep-hole", "none")
    )
    assert precoded > plain + 0.7


def test_unlike_boards_follow_a_beacon(lab, tmp_path):
    files, rate = random_files(tmp_path, 90_000, 50_001), ("--sample-rate", 100e6 / 84)
    lab.radio("beacon", "--args", lab.device("r", model="x310"), *rate)
    ends = [
        lab.radio(*sending_end(n, lab.device(n, model=model), files[n], *rate))
        for n, model in enumerate(["b200mini", "n210"])
    ]
    assert [lab.result(end)["radio"]["tx_board"] for end in ends] == ["B200mini", "N210r4"]
    assert_received(files, tmp_path / "out")


def test_unlike_boards_on_one_reference_run_the_shipped_flowgraphs(lab, tmp_path):
    files = random_files(tmp_path, 50_000, 20_000)
    for n, (user, relay) in enumerate([("n210", "b200mini"), ("b210", "x310")]):
        words = "--args", lab.device(f"u{n}", model=user), "--user", n, "--file", files[n]
        lab.example("usrp_transmitter", *words)
        words = "--args", lab.device(f"r{n}", model=relay), "--relay", n, "--listen", 5551 + n
        lab.example("usrp_relay", *words)
    lab.output(lab.example("usrp_destination"))
    for n, path in enumerate(files):
        assert (tmp_path / f"out{n}.bin").read_bytes() == path.read_bytes()


SLOW_START = """
import sys, time
from gnuradio import blocks, cof, gr, uhd
source = uhd.usrp_source(sys.argv[1], uhd.stream_args(cpu_format="fc32", channels=[0, 1]))
class Slow(gr.sync_block):
    def start(self):
        return time.sleep(1) or True
    def work(self, inputs, outputs):
        return -1
flowgraph, slow = gr.top_block(), Slow("slow", ["complex64"] * 2, [])
flowgraph.connect(source, slow), flowgraph.connect((source, 1), (slow, 1))
flowgraph.run()
"""


def test_a_timed_start_outlasts_a_host_that_is_slow_to_read(lab):
    lab.output(
        lab.start(sys.executable, "-c", SLOW_START, lab.device("a", model="b210")), seconds=15
    )


REFUSALS = [
    ("one-host", "b200mini", "", "has 1 transmit channel in A:A, but this set-up needs 2"),
    ("one-host", "b210", "--relays 3", "has 2 receive channels"),
    ("one-host", "b210", "--subdev B:0", "has no subdevice B:0"),
    ("transmitter", "b200mini", "", "one reference input"),
    ("transmitter", "n210", "--reference gpsdo", "has no reference gpsdo"),
    ("end", "x310", "--rx-antenna LNAW", "has no receive antenna LNAW"),
    ("beacon", "b210", "--frequency 20e6", "cannot receive at 20 MHz"),
]


@pytest.mark.smoke
def test_what_a_board_cannot_do_gets_one_sentence(lab):
    nodes = [
        lab.radio(role, *pair(lab, model)[: 4 if role == "one-host" else 2], *words.split())
        for role, model, words, _ in REFUSALS
    ]
    for node, (*_, text) in zip(nodes, REFUSALS):
        error = lab.result(node, 1)["error"]
        assert text in error and "\n" not in error and "Traceback" not in lab.errors(node)
    flowgraph = lab.example("usrp_one_host", "--tx-args", lab.device("u", model="n210"))
    lab.output(flowgraph, 1)
    assert "has 1 transmit" in lab.errors(flowgraph) and "Traceback" not in lab.errors(flowgraph)


def test_a_given_gain_is_a_ceiling_and_one_beyond_the_board_is_refused(lab):
    radios = pair(lab, "b210", loss=35)
    found = lab.result(lab.radio("check", *radios, "--tx-gain", 25, "--rx-gain", 50))
    assert found["tx_gain"] == 25 and found["rx_gain"] <= 50
    assert "to 89.75 dB" in lab.result(lab.radio("check", *radios, "--tx-gain", 95), 2)["error"]


def test_an_overdriven_receiver_ends_the_run(lab):
    radios = pair(lab, "b210", loss=35, cable=0)
    relay = lab.radio("one-host", *radios, "--relays", 1, "--seconds", 20)
    assert "overdriven" in lab.result(relay, 1)["error"]


@pytest.mark.alone
def test_two_relays_carry_files_in_fewer_bursts_than_turns(lab, tmp_path):
    radios = pair(lab, "b210", "b210", link_snr=30, profile="tgn-d")
    files, bursts = random_files(tmp_path, 1_500_000, 1_500_000), []
    link = "--sample-rate", 2e6, "--modulus", "auto", "--lattice", "ldpc", "--codebook", "gain"
    for access in "cof", "tdma":
        words = *link, "--access", access, "--send", *files, "--out", access
        bursts.append(
            lab.result(lab.radio("one-host", *radios, *words))["counters"]["radio"]["bursts"]
        )
        assert_received(files, tmp_path / access)
    print(bursts)
    assert bursts[0] < bursts[1]
