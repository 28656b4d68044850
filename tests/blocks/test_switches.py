# SPDX-License-Identifier: GPL-3.0-or-later
"""Settings that change during a run, or that one block has and another must follow."""

import math
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, cof, gr
from gnuradio.cof._blocks.messages import dictionary
from helpers import run, until


def users(flowgraph, frame, channel, decider, frames=0):
    for user in range(frame.users):
        precoder = cof.phase_precoder(frame, user)
        chain = cof.pattern_source(frame, user, frames), cof.lattice_encoder(frame, user), precoder
        flowgraph.connect(*chain, (channel, user))
        flowgraph.msg_connect(decider, "feedback", precoder, "feedback")


def test_fixed_gains_change_while_the_channel_runs():
    frame, flowgraph = cof.frame_format(codebook="none"), gr.top_block()
    channel, relay = cof.fading_channel(frame, 30, [[1, 1]]), cof.relay(frame)
    monitor, rate = cof.monitor(frame), blocks.probe_signal_f()
    users(flowgraph, frame, channel, relay)
    flowgraph.connect(channel, relay, blocks.null_sink(2))
    flowgraph.msg_connect(relay, "status", monitor, "status")
    for port in range(7):
        flowgraph.connect((monitor, port), blocks.null_sink(4) if port else rate)
    flowgraph.start()
    for gains in [1, 1], [1, 0.9 + 0.3j]:
        channel.set_gains([gains])
        until(lambda: abs(rate.level() - cof.best_equation(gains, 30).rate) < 0.1)  # noqa: B023
    flowgraph.stop(), flowgraph.wait()
    with pytest.raises(ValueError, match="one fixed matrix"):
        cof.fading_channel(frame).set_gains([[1, 1]])


def test_a_coordinator_follows_its_relays_switch():
    def mean_rate(at_relays, at_coordinator):
        frame, flowgraph = cof.frame_format(relays=2, length=64), gr.top_block()
        channel, decider = cof.fading_channel(frame), cof.coordinator(frame, at_coordinator)
        meter = cof.error_meter(frame, pattern=0)
        users(flowgraph, frame, channel, decider, 60)
        for k in 0, 1:
            relay = cof.relay(frame, k, precoding=at_relays)
            flowgraph.connect((channel, k), relay, (meter, k))
            flowgraph.msg_connect(relay, "report", decider, "report")
            flowgraph.msg_connect(decider, "assignment", relay, "assignment")
        flowgraph.connect(meter, blocks.null_sink(4))
        run(flowgraph)
        return meter.measurement().mean_rate

    assert mean_rate(False, True) == mean_rate(True, False) < mean_rate(True, True) - 0.5


def test_no_frames_give_no_error_rate():
    assert math.isnan(cof.error_meter(cof.frame_format()).measurement().error_rate)


def test_a_monitor_that_cannot_keep_up_still_gives_out_rows():
    """Each message that it takes is replaced at once, as a free-running relay would do."""
    frame, flowgraph = cof.frame_format(), gr.top_block()
    monitor, rate, port = cof.monitor(frame), blocks.probe_signal_f(), pmt.intern("status")
    status = dictionary(rate=np.array([3.0]), coefficients=np.array([1, 1j]))
    take, deadline = monitor._take_status, time.monotonic() + 20

    def flood(message):
        take(message)
        for _ in range(min(2, 1024 - monitor.nmsgs(port)) if time.monotonic() < deadline else 0):
            monitor._post(port, status)

    monitor._listen("status", flood)
    for output in range(7):
        flowgraph.connect((monitor, output), blocks.null_sink(4) if output else rate)
    flowgraph.start()
    monitor._post(port, status)
    until(lambda: rate.level() == 3)
    assert time.monotonic() < deadline
    flowgraph.stop(), flowgraph.wait()
