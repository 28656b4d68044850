# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios that share nothing: three virtual USRPs, and the slotted channel that stands for them."""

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
    for serial in "ab":
        lab.output(nodes[serial])
    assert_received(files, tmp_path / "out")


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


@pytest.mark.smoke
def test_an_end_is_silent_without_a_beacon(lab):
    result = lab.result(lab.radio("end", "--args", device(lab, "a"), "--seconds", 1), 1)
    assert result["counters"]["station"]["bursts"] == 0 and not result["status"]["locked"]


DATAGRAMS = """
import socket
sent = [bytes([0xC0, 0xDB, n]) * (1 + 9 * n) for n in range(40)]
with socket.socket(type=socket.SOCK_DGRAM) as link:
    link.bind(("127.0.0.1", 52004))
    link.settimeout(0.5)
    # A datagram that has waited too long is dropped, so each is sent until it has arrived.
    for count, data in enumerate(sent, 1):
        link.sendto(data, ("127.0.0.1", 52001))
        arrived = None
        while arrived != data:
            try:
                arrived = link.recv(9999)
                assert arrived in sent[:count]
            except TimeoutError:
                link.sendto(data, ("127.0.0.1", 52001))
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


def test_unrelated_oscillators_give_one_result_on_any_number_of_threads():
    one, two = (
        cof.simulate(cof.ofdm_frame(), 25, frames=200, impairments=APART, threads=n) for n in (1, 2)
    )
    shared = cof.simulate(cof.ofdm_frame(), 25, frames=200)  # the same fades, on one clock
    assert one == two and one.error_rate == pytest.approx(shared.error_rate, rel=0.2)


def test_loopback_takes_unrelated_oscillators(tmp_path):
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
