# SPDX-License-Identifier: GPL-3.0-or-later
"""Our blocks among GNU Radio's own, and under the settings of GRC's Advanced tab."""

import hashlib
import time

import numpy as np
import pytest
from gnuradio import blocks, cof, gr
from helpers import STILL, FileLink, run

FRAME = cof.frame_format(relays=2, length=256)
PAYLOADS = bytes(range(256)) * 9, b"a shorter message"


@pytest.mark.parametrize(
    "setting",
    [
        lambda block: block.set_processor_affinity([0]),
        lambda block: block.set_block_alias(f"alias{id(block)}"),
        lambda block: block.set_min_output_buffer(1 << 17),
        lambda block: block.set_max_output_buffer(4096),
    ],
    ids=["affinity", "alias", "minoutbuf", "maxoutbuf"],
)
def test_each_advanced_setting_leaves_a_transfer_whole(setting):
    link = FileLink(FRAME, PAYLOADS, channels=STILL)
    for block in *link.senders, *link.relays, link.channel, link.coordinator, link.destination:
        setting(block)
    run(link)
    assert tuple(link.delivered()) == PAYLOADS


def test_a_slow_block_changes_no_result():
    class Slow(gr.sync_block):
        """Computes for a second, once."""

        def __init__(self):
            super().__init__("slow", [np.complex64], [np.complex64])
            self.pauses = [1.0]

        def work(self, inputs, outputs):
            busy_until = time.monotonic() + (self.pauses.pop() if self.pauses else 0)
            while time.monotonic() < busy_until:
                hashlib.pbkdf2_hmac("sha256", b"", b"", 20_000)
            outputs[0][:] = inputs[0]
            return len(outputs[0])

    slow = []
    link = FileLink(
        FRAME,
        PAYLOADS,
        channels=STILL,
        before=lambda: slow.append(Slow()) or slow[-1:],
    )
    run(link)
    assert tuple(link.delivered()) == PAYLOADS
    assert [sender.counters()["timeouts"] for sender in link.senders] == [0, 0]


def test_a_stock_adder_goes_on_after_the_shorter_message():
    frame = cof.ofdm_frame(relays=2, symbols=24)
    link = FileLink(frame, PAYLOADS, channels=STILL)
    for user, sender in enumerate(link.senders):
        link.disconnect(sender, (link.channel, user))
    for index, (relay, gains) in enumerate(zip(link.relays, STILL)):
        link.disconnect((link.channel, index), relay)
        adder = blocks.add_cc()
        for user, sender in enumerate(link.senders):
            link.connect(sender, blocks.multiply_const_cc(gains[user]), (adder, user))
        link.connect(adder, relay)
    run(link)
    assert tuple(link.delivered()) == PAYLOADS


def test_a_port_serves_the_next_flowgraph_of_a_notebook(port):
    flowgraphs = []
    for _ in range(2):
        top, sink = gr.top_block(), cof.network_sink(FRAME, port)
        top.msg_connect(cof.coordinator(FRAME), "feedback", sink, "feedback")
        top.start()
        top.stop()
        top.wait()
        flowgraphs.append((top, sink))
    assert [sink.failure for _, sink in flowgraphs] == [None, None]
