# SPDX-License-Identifier: GPL-3.0-or-later
import pickle
import select
import signal
import subprocess
import sys

import numpy as np
import pmt
import pytest
import zmq
from gnuradio import blocks, cof, gr
from gnuradio.cof._blocks.messages import from_arrays, to_arrays
from gnuradio.cof._link import wire
from gnuradio.cof._link.sockets import Subscriber, endpoint
from helpers import FileLink, Meddler, run, until

FRAME = cof.frame_format(length=64)


def test_a_port_alone_means_loopback():
    assert endpoint(5550) == endpoint("localhost:5550") == "tcp://127.0.0.1:5550"
    with pytest.raises(ValueError, match="address"):
        endpoint("ipc:///tmp/x")


def test_a_port_in_use_is_named(port):
    first = cof.network_sink(FRAME, port)
    with pytest.raises(ValueError, match=str(port)):
        cof.network_sink(FRAME, port)
    assert first.counters()["records"] == 0


@pytest.mark.parametrize(
    "make, lattice, key",
    [(cof.ofdm_frame, "e8", "strain"), (cof.frame_format, "ldpc", "code_rate")],
)
def test_no_key_of_a_real_message_is_lost_between_hosts(make, lattice, key, rng):
    frame = make(cof.lattice_code(lattice, "auto"), "gain", relays=2)
    link, watcher = FileLink(frame, [rng.bytes(30_000)] * 2), Meddler(lambda *_: [])
    link.msg_connect(link.relays[0], "report", watcher, "in")
    link.msg_connect(link.coordinator, "feedback", watcher, "in")
    link.msg_connect(link.coordinator, "assignment", watcher, "in")
    link.msg_connect(link.destination, "ack", watcher, "in")
    run(link)
    sent = [to_arrays(message) for message in watcher.seen]
    assert any(key in fields for fields in sent)
    assert [list(to_arrays(from_arrays(fields))) for fields in sent] == [*map(list, sent)]


def test_junk_from_the_network_is_counted_and_good_records_still_arrive(port, rng):
    good = wire.pack("feedback", {"frame": np.array(7), "indices": np.int32([1, 2])})
    short = wire.pack("equation", {"digits": np.zeros(3, np.uint16)})
    sent = pickle.dumps({"frame": 1}), good[:30], short, rng.bytes(99), good
    flowgraph, source = gr.top_block(), cof.network_source(FRAME, port, equations=True)
    messages, digits = blocks.message_debug(), blocks.vector_sink_s()
    flowgraph.connect(source, digits)
    flowgraph.msg_connect(source, "feedback", messages, "store")
    with zmq.Context() as context, context.socket(zmq.XPUB) as peer:
        peer.bind(f"tcp://127.0.0.1:{port}")
        flowgraph.start()
        try:
            assert peer.poll(10_000)
            for record in sent:
                peer.send(record)
            until(messages.num_messages)
        finally:
            flowgraph.stop(), flowgraph.wait()
    assert list(pmt.to_python(messages.get_message(0))["indices"]) == [1, 2]
    assert source.counters()["bad_messages"] == 4 and not digits.data()


def test_too_large_a_message_is_not_taken_in_and_the_link_goes_on(port):
    good = wire.pack("feedback", {"frame": np.array(7)})
    flowgraph, source, messages = (
        gr.top_block(),
        cof.network_source(FRAME, port),
        blocks.message_debug(),
    )
    flowgraph.msg_connect(source, "feedback", messages, "store")
    with zmq.Context() as context, context.socket(zmq.XPUB) as peer:
        peer.bind(f"tcp://127.0.0.1:{port}")
        flowgraph.start()
        try:
            assert peer.poll(10_000)
            peer.send(good * 200_000)
            until(lambda: source.counters()["peer_losses"], 10)
            assert not source.counters()["records"]
            until(lambda: peer.send(good) or messages.num_messages(), 10)
        finally:
            flowgraph.stop(), flowgraph.wait()


@pytest.mark.slow
def test_a_peer_that_has_fallen_silent_is_noticed(port):
    code = (
        f"import zmq; s = zmq.Context().socket(zmq.XPUB); s.bind('tcp://127.0.0.1:{port}'); "
        "s.recv(); print(flush=True); input()"
    )
    subscriber = Subscriber(port, 1000)
    subscriber.connect()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as peer:
        try:
            until(lambda: subscriber.receive(0.01) or select.select([peer.stdout], [], [], 0)[0])
            peer.send_signal(signal.SIGSTOP)
            with pytest.raises(ConnectionError, match="silent"):
                until(lambda: subscriber.receive(0.05), 15)
        finally:
            peer.kill()
