# SPDX-License-Identifier: GPL-3.0-or-later
"""The long runs, which CI leaves out: ./run test tests/soak.py -s"""

import time
from pathlib import Path

import pmt
import pytest
from gnuradio import cof
from helpers import Meddler, random_files
from test_scheduler import Chain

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
    """The relay and one end run throughout. The other end is killed once, and starts again."""
    files = random_files(tmp_path, 22_000_000, 22_000_000)
    faults = {"channels": 1, "drift": 1, "overflow": 7, "late": 50, "drop": 0.03, "dc": 0.005}
    words = [["beacon", "--args", lab.device("r", ppm=1, **faults)]] + [
        [
            "end",
            "--index",
            n + 1,
            "--args",
            lab.device(n, ppm=10 * n - 5, **faults),
            "--send",
            path,
            "--out",
            "out",
        ]
        for n, path in enumerate(files)
    ]
    nodes, start, sizes = [lab.radio(*line) for line in words], time.monotonic(), []
    time.sleep(200)
    nodes[2].kill()
    nodes[2] = lab.radio(*words[2])
    while not time.sleep(10) and nodes[1].poll() is None and nodes[2].poll() is None:
        sizes.append([resident_megabytes(node.pid) for node in nodes])
    counters = [lab.result(node)["counters"]["station"] for node in nodes[1:]]
    seconds = time.monotonic() - start
    print(f"\n{seconds:.0f} s; memory {sizes[1]} to {sizes[-2]} MB; {counters}")
    for user, path in enumerate(files, 1):
        assert (tmp_path / f"out/user{user}.bin").read_bytes() == path.read_bytes()
    assert seconds >= SECONDS and all(late < early + 5 for early, late in zip(sizes[1], sizes[-2]))
