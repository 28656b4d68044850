# SPDX-License-Identifier: GPL-3.0-or-later
import pickle

import numpy as np
import pmt
import pytest
from gnuradio import blocks, cof, gr, zeromq
from gnuradio.cof._blocks.network import endpoint
from gnuradio.cof._link import wire
from helpers import until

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


def test_junk_from_the_network_is_counted_and_good_records_still_arrive(port, rng):
    good = wire.pack(wire.Record("feedback", {"frame": np.array(7), "indices": np.int32([1, 2])}))
    short = wire.pack(wire.Record("equation", {"digits": np.zeros(3, np.uint16)}))
    stream = pickle.dumps({"frame": 1}) + good[:30] + short + rng.bytes(99) + good
    flowgraph, source = gr.top_block(), cof.network_source(FRAME, port, equations=True)
    messages, digits = blocks.message_debug(), blocks.vector_sink_s()
    publisher = zeromq.pub_sink(1, 1, f"tcp://127.0.0.1:{port}", 100, False, 10)
    flowgraph.connect(
        blocks.vector_source_b(list(stream), True), blocks.throttle(1, 5e4), publisher
    )
    flowgraph.connect(source, digits)
    flowgraph.msg_connect(source, "feedback", messages, "store")
    flowgraph.start()
    try:
        until(lambda: messages.num_messages() > 3)
    finally:
        flowgraph.stop()
        flowgraph.wait()
    assert list(pmt.to_python(messages.get_message(0))["indices"]) == [1, 2]
    assert source.counters()["bad_messages"] > 3 and not digits.data()
