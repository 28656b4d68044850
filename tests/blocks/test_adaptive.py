# SPDX-License-Identifier: GPL-3.0-or-later
"""The modulus that follows the channel."""

import pytest
from gnuradio import blocks, cof, gr
from helpers import FileLink, Meddler, assert_loopback_delivers, post, random_files, run


def adaptive(lattice="e8", **more):
    return cof.frame_format(cof.lattice_code(lattice, "auto"), "optimised", **more)


@pytest.mark.parametrize("lattice, gap, frames", [("e8", 2.5, 2000), ("leech", 1.95, 600)])
@pytest.mark.parametrize("snr_db", [30, 40, 50])
@pytest.mark.slow
def test_goodput_follows_the_computation_rate(lattice, gap, frames, snr_db):
    measured = cof.simulate(adaptive(lattice), snr_db, frames=frames)
    # A frame's shortfall has a deviation below 2 bits.
    assert 1 < measured.mean_rate - measured.goodput < gap - 1.65 * 2 / frames**0.5
    assert snr_db != 40 or measured.goodput > 7


@pytest.mark.parametrize("network", [{}, {"relays": 3}, {"two_way": True}])
def test_the_engines_agree(network):
    kernel, flowgraph = (
        cof.simulate(adaptive(length=64, **network), 35, frames=300, csi="pilots", engine=engine)
        for engine in ("kernel", "flowgraph")
    )
    assert (flowgraph.frames, flowgraph.errors, flowgraph.goodput) == (
        300,
        kernel.errors,
        kernel.goodput,
    )


@pytest.mark.parametrize(
    "options", ["--snr 50", "--snr 50 --two-way", "--snr 50 --lattice bw16 --offset dither"]
)
def test_a_strong_channel_carries_files_faster(options, tmp_path):
    files = random_files(tmp_path, 100_000, 70_000)
    assert assert_loopback_delivers(files, "--modulus", "auto", *options.split())["goodput"] > 5


def test_lost_feedback_is_detected_and_the_frame_repeated(rng):
    payloads = [rng.bytes(60_000), rng.bytes(60_000)]
    link = FileLink(adaptive(relays=2), payloads, timeout=0.05)
    lossy = Meddler(lambda index, message: [message] * (index % 4 > 0))
    link.msg_disconnect(link.coordinator, "feedback", link.senders[0], "feedback")
    link.msg_connect(link.coordinator, "feedback", lossy, "in")
    link.msg_connect(lossy, "out", link.senders[0], "feedback")
    run(link)
    assert link.delivered() == payloads
    assert (
        link.relays[0].counters()["modulus_mismatches"] > 3
        and link.senders[0].counters()["repeats"] > 3
    )


def test_the_long_code_goes_back_to_its_first_loading_when_feedback_stops():
    frame = cof.frame_format(cof.lattice_code("ldpc", "auto"), "none")

    def link(frames, policy, plans=()):
        """Given ``plans`` are all there before the first frame, so that no user races ahead."""
        flowgraph, sent = gr.top_block(), blocks.message_debug()
        air, relay = cof.fading_channel(frame, 45, [[1, 1]]), cof.relay_decoder(frame)
        meter = cof.error_meter(frame, pattern=0)
        flowgraph.connect(air, relay, meter, blocks.null_sink(4))
        flowgraph.msg_connect(relay, "feedback", sent, "store")
        for user in range(2):
            source = cof.pattern_source(frame, user, frames, policy=policy)
            precoder = cof.phase_precoder(frame, user, policy)
            flowgraph.connect(source, cof.lattice_encoder(frame, user), precoder, (air, user))
            for block in source, precoder:
                if not plans:
                    flowgraph.msg_connect(relay, "feedback", block, "feedback")
                for plan in plans:
                    post(block, "feedback", plan)
        run(flowgraph)
        return meter, sent

    _, sent = link(6, "wait")
    meter, _ = link(30, "latest", [sent.get_message(k) for k in range(3)])
    assert meter.measurement().frames == 30 and meter.measurement().frame_errors == 0
