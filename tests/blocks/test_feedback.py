# SPDX-License-Identifier: GPL-3.0-or-later
"""Feedback that goes wrong costs gain, and nothing else."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, cof, gr
from helpers import FileLink, Meddler, post, run, tags

FRAME = cof.frame_format(length=64)
FRAMES = 40
JUNK = [
    pmt.PMT_NIL,
    pmt.intern("x"),
    pmt.cons(pmt.PMT_T, pmt.PMT_F),
    pmt.list2(pmt.PMT_T, pmt.PMT_T),
    pmt.to_pmt({"frame": -1}),
    pmt.to_pmt({"frame": 0, "indices": "a", "user": 0}),
    pmt.to_pmt({"frame": 0, "indices": np.array([99, 99], np.int32)}),
]


def feedback_run(change, policy="wait", timeout=0.3, sent_frames=FRAMES):
    flowgraph, channel = gr.top_block(), cof.fading_channel(FRAME, 65)
    relay, meter, meddler = cof.relay_decoder(FRAME), cof.error_meter(FRAME), Meddler(change)
    flowgraph.connect(channel, relay, meter, blocks.null_sink(gr.sizeof_float))
    flowgraph.msg_connect(relay, "feedback", meddler, "in")
    sent = blocks.vector_sink_c()
    for user in range(2):
        source = cof.pattern_source(FRAME, user, FRAMES)
        precoder = cof.phase_precoder(FRAME, user, policy, timeout)
        flowgraph.connect(source, cof.lattice_encoder(FRAME, user), precoder, (channel, user))
        flowgraph.connect(source, (meter, 1 + user))
        if change:
            flowgraph.msg_connect(meddler, "out", precoder, "feedback")
    flowgraph.connect(precoder, sent)
    run(flowgraph)
    per_frame = FRAME.length // 4
    assert meter.measurement().errors <= (FRAMES - sent_frames) * per_frame

    # The pilots are the sounding again, so their ratio is the phase really applied.
    frames = np.reshape(sent.data()[: sent_frames * FRAME.samples], (sent_frames, -1))
    applied = np.angle(frames[:, 64] / frames[:, 0])
    np.testing.assert_allclose(applied, np.ravel(tags(sent, "phases"))[:sent_frames], atol=1e-5)
    asked = [pmt.to_python(message)["phases"][1] for message in meddler.seen]
    return applied, np.array(asked), precoder.counters()


@pytest.mark.parametrize("change", [lambda k, m: [m], lambda k, m: [m, m], lambda k, m: [*JUNK, m]])
def test_each_frame_takes_its_own_feedback_despite_repeats_and_junk(change):
    applied, asked, counters = feedback_run(change, timeout=20)
    np.testing.assert_allclose(applied, asked, atol=1e-5)
    assert len(set(asked)) > 4 and counters["stale_feedback"] == 0


def test_old_feedback_never_replaces_newer():
    seen = []

    def with_the_past(index, message):
        seen.append(message)
        return seen[:-4:-1]

    applied, asked, _ = feedback_run(with_the_past, timeout=20)
    np.testing.assert_allclose(applied, asked, atol=1e-5)


@pytest.mark.parametrize(
    "fault, policy",
    [
        ("lost", "wait"),
        ("wrong", "wait"),
        *((f, "latest") for f in ("lost", "late", "stops", "wrong")),
    ],
)
def test_faulty_feedback_causes_no_errors(fault, policy):
    seen = []

    def change(index, message):
        seen.append(message)
        wrong = pmt.dict_add(message, pmt.intern("indices"), pmt.init_s32vector(2, [1, index % 8]))
        return {
            "lost": [message] * (index % 13 > 0),
            "late": seen[-3:-2],
            "stops": [message] * (index < 5),
            "wrong": [wrong],
        }[fault]

    applied, asked, _ = feedback_run(change, policy)
    assert not np.allclose(applied[: len(asked)], asked, atol=1e-5)


def test_three_timeouts_in_a_row_end_the_run_and_name_the_cause(capfd):
    applied, _, counters = feedback_run(None, timeout=0.05, sent_frames=2)
    assert np.allclose(applied, 0, atol=1e-5) and counters["timeouts"] == 3
    assert "is the feedback port connected" in "".join(capfd.readouterr())


def test_junk_on_every_port_is_counted_and_harmless(rng):
    payloads = [rng.bytes(3000), rng.bytes(100)]
    link = FileLink(cof.frame_format(relays=2), payloads)
    ports = {
        link.coordinator: "report",
        link.relays[0].decoder: "assignment",
        link.senders[0].framer: "ack",
        link.senders[0].precoder: "feedback",
    }
    for block, port in ports.items():
        for message in JUNK:
            post(block, port, message)
    run(link)
    assert link.delivered() == payloads
    assert [block.counters()["bad_messages"] for block in ports] == [len(JUNK)] * 4


def test_unconnected_acks_end_the_run_and_are_named(rng, capfd):
    payloads = [rng.bytes(3000), rng.bytes(100)]
    link = FileLink(cof.frame_format(relays=2), payloads, 70, acks=False, timeout=0.3)
    run(link)
    assert "is the ack port connected" in "".join(capfd.readouterr())
    assert not link.senders[0].framer.complete()
