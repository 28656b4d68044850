# SPDX-License-Identifier: GPL-3.0-or-later
"""The loaded link on virtual USRPs, in a room. docs/scripts/room.py has the long form."""

import ast
import re
import sys

import pytest
from helpers import compile_example, gr_cof, need_qt, random_files, until
from radios import LOADED, ROOM, assert_received, sending_end


def exchange(lab, files, *options, **air):
    """Returns the relay's result."""
    air = {**ROOM, "snr": 25, **air}
    relay = lab.radio("beacon", "--args", lab.device("r", **air), *LOADED, *options)
    air.pop("drop", None)
    ends = [
        lab.radio(*sending_end(n, lab.device(n, **air), path, *LOADED))
        for n, path in enumerate(files)
    ]
    until(lambda: len(list(lab.folder.glob("out/*.bin"))) == len(ends), 40)
    assert_received(files, lab.folder / "out")
    return lab.stop(relay)


@pytest.mark.parametrize("options", [(), ("--plain",), ("--xor",)], ids=["cof", "plain", "xor"])
def test_each_scheme_exchanges_files(options, lab, tmp_path):
    relay = exchange(lab, random_files(tmp_path, 150_000, 100_001), *options)
    assert relay["status"]["together"] == (not options) and max(relay["status"]["levels"]) > 1
    assert 0 < relay["feedback_age"] < 0.065 + 2 * relay["lead"]


def test_on_a_fast_channel_with_lost_beacons_the_ends_take_turns(lab, tmp_path):
    relay = exchange(lab, random_files(tmp_path, 60_000, 60_000), doppler=10, snr=30, drop=0.2)
    counters = relay["counters"]["station"]
    assert counters["beacons_in_turns"] > counters["bursts"] / 2


def test_nodes_of_different_versions_say_so(lab):
    lab.radio("beacon", "--args", lab.device("r"), *LOADED)
    end = lab.radio("end", "--args", lab.device("a"), "--seconds", 2)
    assert lab.result(end, 1)["counters"]["station"]["bursts"] == 0
    assert "another node sends format version 2" in lab.errors(end)


@pytest.mark.alone
def test_the_shipped_flowgraph_receives_two_files_on_two_antennas(lab, tmp_path):
    files = random_files(tmp_path, 500_000, 500_001)
    radios = "--tx-args", lab.device("u"), "--rx-args", lab.device("r", snr=30, **ROOM)
    words = "--in0", files[0], "--in1", files[1], "--out0", "user1.bin", "--out1", "user2.bin"
    text = lab.output(lab.example("usrp_two_antennas", *radios, *words))
    assert_received(files, tmp_path)
    ours = ast.literal_eval(re.search(r"destination (\{.*\})", text)[1])["packets"] / 2
    words = "--antennas", 2, "--access", "tdma", "--modulus", "auto", "--send", *files, "--out", "."
    turns = lab.result(
        lab.radio("one-host", "--args", radios[1], "--relay-args", radios[3], *words)
    )
    assert turns["counters"]["destination"]["packets"] > 1.5 * ours


@pytest.mark.parametrize("options", ["--antennas 2", "", "--relays 1 --access tdma"])
def test_a_loaded_recording_decodes_to_the_files(options, lab, tmp_path):
    files = random_files(tmp_path, 40_000, 20_000)
    radios = "--args", lab.device("u"), "--relay-args", lab.device("r", snr=30, **ROOM)
    words = "--modulus", "auto", "--send", *files, "--out", "live", "--record", "air"
    lab.output(lab.radio("one-host", *radios, *words, *options.split()))
    gr_cof("decode", *sorted(tmp_path.glob("air*-meta")), "--out", tmp_path / "later")
    assert_received(files, tmp_path / "live"), assert_received(files, tmp_path / "later")


def test_loading_runs_across_hosts(lab, tmp_path):
    files, auto = random_files(tmp_path, 100_000, 60_000), ("--modulus", "auto")
    for n, path in enumerate(files, 1):
        lab.radio("transmitter", "--index", n, "--args", lab.device(f"u{n}"), "--send", path, *auto)
    radio = "--args", lab.device("r", snr=30, **ROOM)
    lab.output(lab.radio("relay", *radio, "--antennas", 2, "--out", "out", *auto))
    assert_received(files, tmp_path / "out")


WINDOW = """
import sys, time, numpy as np
from gnuradio import blocks
from PyQt5 import Qt
from cof_usrp_room import cof_usrp_room
application, window = Qt.QApplication([]), cof_usrp_room(room=sys.argv[1])
goodput = blocks.probe_signal_f()
window.connect((window.monitor, 2), goodput)
window.start(), window.show()
for on in True, False:
    window.set_prediction(on), window.set_gain_feedback(on)
    end = time.monotonic() + 4
    while time.monotonic() < end:
        application.processEvents(), time.sleep(0.01)
    print("RESULT", goodput.level(), window.relay.status()["fallen_back"])
window.stop(), window.wait()
"""


@pytest.mark.alone
def test_the_rooms_switches_reach_the_link(lab, tmp_path):
    need_qt()
    compile_example("usrp_room", tmp_path)
    air = lab.device("x", snr=30, **ROOM).replace(",serial=x", "")
    text = lab.output(lab.start("xvfb-run", "-a", sys.executable, "-c", WINDOW, air))
    (on, _), (off, fallen_back) = re.findall(r"RESULT (\S+) (\S+)", text)
    assert float(on) > 700 and 0 < float(off) < float(on) and fallen_back == "True"
