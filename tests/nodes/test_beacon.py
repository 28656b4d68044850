# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios that share nothing: three virtual USRPs, and the same loops in simulation."""

import ast
import re
import sys
import time

import pytest
from gnuradio import cof
from helpers import assert_loopback_delivers, compile_example, random_files, until
from radios import assert_received, sending_end

CLOCKS = {
    "r": {"ppm": 1, "delay": 60},
    "a": {"ppm": 5, "delay": 45},
    "b": {"ppm": -5, "delay": 172},
}


def device(lab, serial, **more):
    return lab.device(serial, channels=1, **{"drift": 0.5, **CLOCKS[serial], **more})


def commands(lab, files, **relay):
    ends = {
        serial: sending_end(user, device(lab, serial), files[user])
        for user, serial in enumerate("ab")
    }
    return {"r": ["beacon", "--args", device(lab, "r", **relay)], **ends}


@pytest.mark.parametrize("order", ["rab", "bar"])
def test_the_shipped_flowgraphs_lock_and_exchange_files(order, lab, tmp_path):
    files, nodes = random_files(tmp_path, 120_000, 70_001), {}
    compile_example("usrp_beacon_relay", tmp_path), compile_example("usrp_two_way_end", tmp_path)
    for serial in order:
        user = int(serial == "b")
        end = [
            "usrp_two_way_end",
            "--user",
            user,
            "--file",
            files[user],
            "--out",
            f"out/user{2 - user}.bin",
        ]
        nodes[serial] = lab.example(
            *(["usrp_beacon_relay"] if serial == "r" else end), "--args", device(lab, serial)
        )
        time.sleep(0.7)
    reports = [
        ast.literal_eval(re.search(r"station (\{.*\})", lab.output(nodes[serial]))[1])
        for serial in "ab"
    ]
    assert_received(files, tmp_path / "out")
    # Whichever end came first has also been waiting for the other.
    assert min(report["beacons_to_join"] for report in reports) <= 50


@pytest.mark.alone
def test_a_fifth_of_the_beacons_may_be_lost(lab, tmp_path):
    files = random_files(tmp_path, 150_000, 100_000)
    nodes = {serial: lab.radio(*words) for serial, words in commands(lab, files, drop=0.2).items()}
    counters = [lab.result(nodes[serial])["counters"]["station"] for serial in "ab"]
    assert_received(files, tmp_path / "out")
    assert counters[0]["beacons"] < 0.92 * counters[0]["bursts"] and counters[0]["repeats"] > 10


@pytest.mark.parametrize("victim", "ra")
def test_a_node_may_start_again_in_mid_transfer(victim, lab, tmp_path):
    files = random_files(tmp_path, 200_000, 200_000)
    words = commands(lab, files)
    nodes = {serial: lab.radio(*line) for serial, line in words.items()}
    until(lambda: lab.arriving(60_000))
    nodes[victim].kill()
    nodes[victim].wait()
    arguments = words[victim].index("--args") + 1
    words[victim][arguments] = device(lab, victim, delay=110, start=77)
    nodes[victim] = lab.radio(*words[victim])
    counters = [lab.result(nodes[serial])["counters"]["station"] for serial in "ab"]
    assert_received(files, tmp_path / "out")
    assert counters[1]["lock_losses" if victim == "r" else "restarts"] >= 1


def measure(lab, *options, **air):
    common = ["--modulus", 4, *options]
    ends = [
        lab.radio("end", "--index", n + 1, "--args", device(lab, s, **air), *common)
        for n, s in enumerate("ab")
    ]
    result = lab.result(
        lab.radio("beacon", "--pattern", "--args", device(lab, "r", **air), "--seconds", 7, *common)
    )
    return result, [lab.stop(end) for end in ends]


@pytest.mark.alone
def test_bursts_arrive_together_and_precoding_gains_on_a_static_channel(lab):
    precoded, _ = measure(lab, snr=28, drift=0)
    unprecoded, _ = measure(lab, "--codebook", "none", snr=28, drift=0)
    assert max(map(abs, precoded["status"]["lateness"])) < 1 and not precoded["status"]["stale"]
    assert precoded["mean_rate"] > unprecoded["mean_rate"] + 0.7
    assert precoded["frame_error_rate"] < unprecoded["frame_error_rate"] / 2


@pytest.mark.alone
def test_on_a_moving_channel_the_status_says_that_feedback_is_stale(lab):
    result, _ = measure(lab, "--predictor", "none", "--lead", 0.1, doppler=0.5)
    assert result["counters"]["station"]["stale_beacons"] > result["frames"] / 2 > 30


def test_an_end_is_silent_without_a_beacon(lab):
    result = lab.result(lab.radio("end", "--args", device(lab, "a"), "--seconds", 1), 1)
    assert result["counters"]["station"]["bursts"] == 0 and not result["status"]["locked"]


DATAGRAMS = """
import socket, time
sent = [bytes([0xC0, 0xDB, n]) * (1 + 9 * n) for n in range(40)]
with socket.socket(type=socket.SOCK_DGRAM) as link:
    link.bind(("127.0.0.1", 52004))
    link.settimeout(0.5)
    while True:
        link.sendto(b"hello", ("127.0.0.1", 52001))
        try:
            link.recv(9999)
            break
        except TimeoutError:
            pass
    link.settimeout(20)
    for data in sent:
        link.sendto(data, ("127.0.0.1", 52001))
    arrived = (data for data in iter(lambda: link.recv(9999), None) if data != b"hello")
    assert [next(arrived) for _ in sent] == sent
"""


def test_stock_socket_blocks_attach_to_the_ends(lab):
    lab.example("usrp_beacon_relay", "--args", device(lab, "r"))
    lab.example("usrp_two_way_udp", "--args", device(lab, "a"))
    lab.example(
        "usrp_two_way_udp",
        "--args",
        device(lab, "b"),
        "--user",
        1,
        "--listen",
        52003,
        "--forward",
        52004,
    )
    lab.output(lab.start(sys.executable, "-c", DATAGRAMS))


APART = cof.Impairments(ppm=(5, -5), delay=(0, 20))


@pytest.mark.parametrize(
    "two_way, snr_db, reference", [(False, 20, 0.301), (False, 30, 1.58e-2), (True, 30, 0.133)]
)
def test_unrelated_oscillators_cost_less_than_two_db(two_way, snr_db, reference):
    measured = cof.simulate(
        cof.ofdm_frame(codebook="none", two_way=two_way), snr_db + 2, frames=1500, impairments=APART
    )
    assert reference / 4 < measured.error_rate and measured.interval[1] < reference


def test_the_loops_give_one_result_on_any_number_of_threads():
    one, two = (
        cof.simulate(cof.ofdm_frame(), 25, frames=200, impairments=APART, threads=n) for n in (1, 2)
    )
    shared = cof.simulate(cof.ofdm_frame(), 25, frames=200)  # the same fades, on one clock
    assert one == two and one.error_rate == pytest.approx(shared.error_rate, rel=0.2)


def test_loopback_runs_the_loops(tmp_path):
    assert_loopback_delivers(
        random_files(tmp_path, 60_000, 20_000),
        "--waveform",
        "ofdm",
        "--ppm",
        7,
        -3,
        "--delay",
        25,
        0,
    )


STALLED = """
import sys, time, pmt
from gnuradio import blocks, cof, gr, uhd
frame, flowgraph, count = cof.ofdm_frame(two_way=True), gr.top_block(), 4000
nodes = [cof.beacon_relay(frame), cof.beacon_end(frame, 0), cof.beacon_end(frame, 1)]
for node, device in zip(nodes, sys.argv[1:]):
    stream = uhd.stream_args(cpu_format="fc32", channels=[0])
    sink = uhd.usrp_sink(device, stream, "burst_length")
    flowgraph.connect(uhd.usrp_source(device, stream), node, sink)
class Consumer(gr.basic_block):
    def __init__(self):
        super().__init__("consumer", [], [])
        self.got = []
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.take)
    def take(self, message):
        time.sleep(0 if self.got else 2)
        self.got.append(int(bytes(pmt.u8vector_elements(pmt.cdr(message)))))
consumer = Consumer()
flowgraph.msg_connect(nodes[2], "received", consumer, "in")
for k in range(count):
    data = list(b"%d" % k)
    nodes[1]._post(pmt.intern("send"), pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(data), data)))
flowgraph.start()
deadline = time.monotonic() + 20
while len(consumer.got) < count and time.monotonic() < deadline:
    time.sleep(0.1)
flowgraph.stop(), flowgraph.wait()
assert consumer.got == list(range(count)), len(consumer.got)
"""


@pytest.mark.alone
def test_a_consumer_of_pdus_that_stalls_loses_none(lab):
    lab.output(lab.start(sys.executable, "-c", STALLED, *(device(lab, s, snr=50) for s in "rab")))
