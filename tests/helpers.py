# SPDX-License-Identifier: GPL-3.0-or-later
"""Running the command and small flowgraphs."""

import fcntl
import functools
import json
import os
import shutil
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, cof, gr
from gnuradio.cof._link.codec import DigitPacking
from gnuradio.cof._link.packets import read_packet, write_packet

ROOT = Path(__file__).parents[1]
BUILD = Path(shutil.which("gr_cof")).parents[1]
CONDA = Path(sys.base_prefix) if Path(sys.base_prefix, "conda-meta").is_dir() else None


def unavailable(reason):
    """A user's host may lack what a test needs. In CI that would hide the test for good."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def need_qt():
    stock = "from PyQt5 import Qt; from gnuradio import qtgui; a = Qt.QApplication([]); "
    stock += "qtgui.time_sink_f(9, 1, '', 1, None)"
    if CONDA and subprocess.run(["xvfb-run", "-a", sys.executable, "-c", stock]).returncode:
        pytest.skip("GNU Radio's own Qt sinks abort in this environment; see docs/install.md")


def normal(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def command(*words, status=0, env=None, timeout=200, **more):
    done = subprocess.run(
        [str(word) for word in words],
        capture_output=True,
        text=True,
        timeout=timeout,
        env={**os.environ, **(env or {})},
        **more,
    )
    assert done.returncode == status, done.stdout[-2000:] + done.stderr[-2000:]
    return done


def gr_cof(*words, **more):
    return json.loads(command("gr_cof", *words, "--json", **more).stdout)


def random_files(folder, *sizes):
    paths = [folder / f"file{user}.bin" for user in range(len(sizes))]
    for user, (path, size) in enumerate(zip(paths, sizes)):
        path.write_bytes(np.random.default_rng(user).bytes(size))
    return paths


def assert_loopback_delivers(paths, *options):
    out = paths[0].parent / "out"
    result = gr_cof("loopback", *paths, "--out", out, "--no-baseline", *options)
    for user, path in enumerate(paths, 1):
        assert (out / f"user{user}" / path.name).read_bytes() == path.read_bytes()
    return result


def assert_consistent(measured, reference, slack):
    """The interval, widened from 95% to 99.9%, meets the reference's own."""
    low, high = (measured.error_rate + 1.7 * (x - measured.error_rate) for x in measured.interval)
    assert low <= reference * (1 + slack) and high >= reference * (1 - slack), measured


def loaded_bytes(user, frame, packet, size):
    return write_packet(2, user, frame, packet, size)


def loaded_packet(user, frame, data):
    return read_packet(2, user, frame, data)


class PacketCodec:
    """A packet of version 1 as digits."""

    def __init__(self, size, length):
        self.packing = DigitPacking(size, length)

    def encode(self, user, frame, packet):
        return self.packing.pack(write_packet(1, user, frame, packet, self.packing.capacity))

    def decode(self, user, frame, digits):
        return read_packet(1, user, frame, self.packing.unpack(digits))


def finish(flowgraph, seconds=60):
    waiter = threading.Thread(target=flowgraph.wait, daemon=True)
    waiter.start()
    waiter.join(seconds)
    hung = waiter.is_alive()
    flowgraph.stop()
    waiter.join(10)
    assert not hung, "the flowgraph did not end by itself"


def run(flowgraph, *arguments):
    flowgraph.start(*arguments)
    finish(flowgraph)


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)


def through(source, *chain, sink=blocks.vector_sink_c):
    flowgraph, end = gr.top_block(), sink()
    flowgraph.connect(source, *chain, end)
    run(flowgraph)
    return end


def tags(sink, key):
    return [pmt.to_python(tag.value) for tag in sink.tags() if str(tag.key) == key]


def post(block, port, message):
    block.to_basic_block()._post(pmt.intern(port), message)


def heard(frame, frames, snr_db=50, **channel):
    """What the first relay hears of the users' test patterns, without feedback."""
    flowgraph, air = gr.top_block(), cof.fading_channel(frame, snr_db, **channel)
    for user in range(frame.users):
        chain = cof.pattern_source(frame, user, frames), cof.lattice_encoder(frame, user)
        flowgraph.connect(*chain, cof.phase_precoder(frame, user, "latest"), (air, user))
    sink = blocks.vector_sink_c()
    flowgraph.connect(air, sink)
    run(flowgraph)
    return np.array(sink.data(), np.complex64)


class Meddler(gr.basic_block):
    """Passes on the list that ``change(index, message)`` gives for each message."""

    def __init__(self, change):
        super().__init__("meddler", None, None)
        self.change, self.seen = change, []
        self.message_port_register_in(pmt.intern("in"))
        self.message_port_register_out(pmt.intern("out"))
        self.set_msg_handler(pmt.intern("in"), self.handle)

    def handle(self, message):
        self.seen.append(message)
        for changed in self.change(len(self.seen) - 1, message):
            self.message_port_pub(pmt.intern("out"), changed)


class FileLink(gr.top_block):
    """Bytes from stock sources through the hierarchical blocks to a destination."""

    def __init__(
        self,
        frame,
        payloads,
        snr_db=45,
        acks=True,
        files=(),
        channels=None,
        before=list,
        after=list,
        precoder=None,
        **options,
    ):
        super().__init__()
        self.channel = cof.fading_channel(frame, snr_db, channels)
        self.coordinator, self.destination = (
            cof.coordinator(frame, precoder=precoder),
            cof.destination(frame, files=files),
        )
        self.senders = [
            cof.transmitter(frame, user, file=data if isinstance(data, Path) else None, **options)
            for user, data in enumerate(payloads)
        ]
        self.relays = [cof.relay(frame, relay) for relay in range(frame.relays)]
        self.sinks = [blocks.vector_sink_b() for _ in payloads]
        for user, sender in enumerate(self.senders):
            if not isinstance(payloads[user], Path):
                self.connect(blocks.vector_source_b(list(payloads[user])), sender)
            self.connect(sender, (self.channel, user))
            if not files:
                self.connect((self.destination, user), self.sinks[user])
            self.msg_connect(self.coordinator, "feedback", sender, "feedback")
            if acks:
                self.msg_connect(self.destination, "ack", sender, "ack")
        for index, relay in enumerate(self.relays):
            self.connect(
                (self.channel, index), *before(), relay, *after(), (self.destination, index)
            )
            self.msg_connect(relay, "report", self.coordinator, "report")
            self.msg_connect(self.coordinator, "assignment", relay, "assignment")

    def delivered(self):
        return [bytes(sink.data()) for sink in self.sinks]


@functools.cache
def _compiled_examples():
    """grcc takes seconds to start with an empty HOME, so it compiles all at once, for each run."""
    folder, sources = BUILD / "compiled-examples", sorted((ROOT / "examples").glob("*.grc"))
    this_run = os.environ.get("PYTEST_XDIST_TESTRUNUID", str(os.getpid()))
    with open(f"{folder}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / this_run).exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            command("grcc", "-o", folder, *sources, env={"HOME": str(folder)})
            (folder / this_run).touch()
    return folder


def compile_example(name, folder):
    """The program that grcc makes of an example."""
    program = folder / f"cof_{name}.py"
    if not program.exists():
        for part in _compiled_examples().glob(f"cof_{name}*.py"):  # with its embedded blocks
            shutil.copy(part, folder)
    return program


def peak_kilobytes(*words, status=0):
    """Through GNU time, because a child of this process would start from this one's peak."""
    return int(command("time", "-f", "%M", "gr_cof", *words, status=status).stderr.split()[-1])


STILL = [[1, 0.6 + 0.7j], [0.8j, -0.9 + 0.2j]]


def pattern_errors(frame, samples):
    """The measurement and the relay's counters."""
    relay, meter = cof.relay_decoder(frame, policy="latest"), cof.error_meter(frame, pattern=0)
    through(blocks.vector_source_c(samples.ravel()), relay, meter, sink=blocks.vector_sink_f)
    return meter.measurement(), relay.counters()
