# SPDX-License-Identifier: GPL-3.0-or-later
"""The long runs, which CI leaves out: ./run test tests/soak.py -s"""

import statistics
import sys
import time
from pathlib import Path

import pmt
import pytest
from gnuradio import cof
from helpers import Meddler, random_files, until
from radios import OFFICE, assert_received, office_link, sending_end
from test_ip import Link
from test_scheduler import Chain

pytestmark = pytest.mark.alone
FRAMES = 1_000_000
SECONDS = 600


def resident_megabytes(pid="self"):
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * 4096 / 1e6


@pytest.mark.timeout(3600)
def test_a_million_frames_behind_a_slow_consumer():
    frame = cof.frame_format(length=4, sounding=8, pilots=8)
    chain, slow = (
        Chain(frame, FRAMES, 30),
        Meddler(lambda index, message: slow.seen.clear() or time.sleep(0.05) or []),
    )
    chain.disconnect(chain.relay, chain.sink)
    chain.msg_connect(chain.relay, "status", slow, "in")
    # By default this buffer holds the tags of up to 16,384 such tiny frames, some 40 MB, and how
    # many it holds varies. That would hide a small leak.
    chain.relay.set_max_output_buffer(2048)
    chain.start()
    sizes, queued = [], []
    while not chain.meter.wait(5):
        sizes += [resident_megabytes()] * (chain.relay.counters()["frames"] > FRAMES / 10)
        queued.append(slow.to_basic_block().nmsgs(pmt.intern("in")))
    slow.change = lambda index, message: []
    chain.stop(), chain.wait()
    measured = chain.meter.measurement()
    print(
        f"\n{measured}; memory {min(sizes):.1f} to {max(sizes):.1f} MB; queue at most {max(queued)}"
    )
    assert (
        measured.frames == FRAMES
        and measured.errors == cof.simulate(frame, 30, frames=FRAMES, csi="pilots").errors
    )
    assert sizes[-1] < sizes[0] + 5 and max(queued) <= 1024


@pytest.mark.timeout(3600)
def test_ten_minutes_on_faulty_radios(lab, tmp_path):
    """In the office. One end is killed once, and starts again."""
    files = random_files(tmp_path, 125_000_000, 125_000_000)
    faults = {"drift": 1, "overflow": 7, "late": 50, "drop": 0.03, "dc": 0.005}
    faults |= OFFICE
    words = [["beacon", *office_link(True), "--args", lab.device("r", ppm=1, **faults)]]
    for n, path in enumerate(files):
        words.append(
            sending_end(n, lab.device(n, ppm=10 * n - 5, **faults), path, *office_link(False))
        )
    nodes, start, sizes = [lab.radio(*line) for line in words], time.monotonic(), []
    time.sleep(200)
    nodes[2].kill()
    nodes[2] = lab.radio(*words[2])
    while not time.sleep(10) and nodes[1].poll() is None and nodes[2].poll() is None:
        sizes.append([resident_megabytes(node.pid) for node in nodes])
    counters = [lab.result(node)["counters"]["station"] for node in nodes[1:]]
    seconds = time.monotonic() - start
    print(f"\n{seconds:.0f} s; memory {sizes[1]} to {sizes[-2]} MB; {counters}")
    assert_received(files, tmp_path / "out")
    assert seconds >= SECONDS and all(late < early + 5 for early, late in zip(sizes[1], sizes[-2]))


def test_ip_in_the_office(lab):
    with Link(lab, office=True) as link:
        link.await_echo()
        idle, loaded, rate = link.load(30, 30)
        medians = [*map(statistics.median, (idle, loaded))]
        print(f"\n{len(idle)} of 300 pings; medians {medians}, at most {max(loaded)}; {rate:.0f}")
        assert len(idle) > 297 and medians[0] < 0.1 and medians[1] < 0.5


LISTENER = """
import socket
peer, _ = socket.create_server(("10.7.0.2", 5000)).accept()
with open("copy", "wb") as file:
    while data := peer.recv(9999):
        file.write(data), file.flush()
"""
SENDER = """
import socket
with socket.create_connection(("10.7.0.2", 5000)) as peer:
    peer.sendall(open("file0.bin", "rb").read())
"""
FLOOD = """
import socket, time
out, start = socket.socket(type=socket.SOCK_DGRAM), time.monotonic()
for k in range(30_000):
    out.sendto(bytes(1400), ("10.7.0.2", 9))
    time.sleep(max(start + k / 1000 - time.monotonic(), 0))
"""


def test_tcp_outlasts_the_relay_and_a_flood_leaves_no_trace(lab, tmp_path):
    (file,), copy = random_files(tmp_path, 1_500_000), tmp_path / "copy"
    with Link(lab, office=True) as link:
        link.await_echo()
        listener = link.hosts[1].start(sys.executable, "-c", LISTENER)
        time.sleep(0.5)
        link.near(sys.executable, "-c", SENDER)
        until(lambda: copy.exists() and copy.stat().st_size > 300_000)
        link.relay.kill(), time.sleep(3), link.start_relay()
        lab.output(listener, seconds=90)
        assert copy.read_bytes() == file.read_bytes()

        flood, sizes = link.near(sys.executable, "-c", FLOOD), []  # 11 Mbit/s
        while not time.sleep(0.1) and flood.poll() is None:
            sizes.append(resident_megabytes(link.ends[0].pid))
        del sizes[:20]
        time.sleep(1.9)
        after = link.round_trips(link.ping(3))
        print(f"\nmemory {sizes[0]:.1f} to {sizes[-1]:.1f} MB; then at most {max(after)} s")
        assert sizes[-1] < sizes[0] + 2 and len(after) >= 29 and max(after[:3]) < 0.4
