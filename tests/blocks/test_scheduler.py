# SPDX-License-Identifier: GPL-3.0-or-later
"""Whatever the scheduler and the user do to a running flowgraph."""

import threading
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, cof, gr
from helpers import FileLink, Meddler, finish, heard, random_files, run, tags, through, until

SYMBOLS = cof.frame_format(cof.lattice_code(offset="dither"), length=100)
OFDM = cof.ofdm_frame(cof.lattice_code(offset="dither"), symbols=8)


class Chain(gr.top_block):
    def __init__(self, frame, frames, snr_db=24, sources=None, most=None):
        super().__init__()
        self.channel, self.relay = (
            cof.fading_channel(frame, snr_db),
            cof.relay_decoder(frame, timeout=30),
        )
        self.meter, self.sink = cof.error_meter(frame), blocks.vector_sink_s()
        self.connect(self.channel, self.relay, self.meter, blocks.null_sink(4))
        self.connect(self.relay, self.sink)
        self.sources = sources or [cof.pattern_source(frame, user, frames) for user in range(2)]
        for user, source in enumerate(self.sources):
            encoder, precoder = (
                cof.lattice_encoder(frame, user),
                cof.phase_precoder(frame, user, timeout=30),
            )
            self.connect(source, encoder, precoder, (self.channel, user))
            self.connect(source, (self.meter, 1 + user))
            self.msg_connect(self.relay, "feedback", precoder, "feedback")
            for block in (encoder, precoder, self.channel, self.relay) * bool(most):
                block.set_max_output_buffer(512)


@pytest.mark.parametrize("frame", [SYMBOLS, OFDM], ids=["symbols", "ofdm"])
@pytest.mark.parametrize("most", [1, 7, 333])
def test_output_does_not_depend_on_how_the_stream_is_cut(frame, most):
    usual, cut = Chain(frame, 12), Chain(frame, 12, most=most)
    run(usual), run(cut, most)
    assert len(usual.sink.data()) == 12 * frame.length and cut.sink.data() == usual.sink.data()


@pytest.mark.parametrize("modulus", [4, "auto"])
@pytest.mark.parametrize("most", [5, 1001])
def test_files_cross_in_tiny_and_odd_pieces(most, modulus, rng):
    payloads = [rng.bytes(3000), rng.bytes(1111)]
    link = FileLink(
        cof.frame_format(cof.lattice_code("e8", modulus), relays=2, length=400),
        payloads,
        timeout=30,
    )
    run(link, most)
    assert link.delivered() == payloads


@pytest.mark.parametrize("frame", [SYMBOLS, OFDM], ids=["symbols", "ofdm"])
def test_a_second_run_repeats_the_first_also_after_a_stop(frame):
    chain = Chain(frame, 400)
    run(chain)
    first = chain.sink.data()
    for _ in range(3):
        chain.start()
        time.sleep(0.01)
        chain.stop(), chain.wait()
    chain.sink.reset()
    run(chain)
    assert chain.sink.data() == first


def braked(frame, payloads, copies):
    """A link whose senders stop after 40 frames until the list is cleared, so none can end
    early."""
    link, brakes = FileLink(frame, payloads, files=copies), [True]
    for framer in (sender.framer for sender in link.senders):

        def step(*buffers, framer=framer, usual=framer._step):
            is_held = brakes and link.destination.counters()["frames"] > 40
            return framer._sleep() if is_held else usual(*buffers)

        framer._step = step
    return link, brakes


@pytest.mark.parametrize(
    "frame",
    [cof.frame_format(relays=2), cof.ofdm_frame(relays=2, symbols=24)],
    ids=["symbols", "ofdm"],
)
def test_files_arrive_whole_across_lock_and_unlock_and_in_a_second_run(frame, tmp_path):
    files, copies = random_files(tmp_path, 100_000, 70_000), [tmp_path / "a", tmp_path / "b"]
    link, brakes = braked(frame, files, copies)
    for locks in 3, 0:
        link.start()
        for count in range(1, locks + 1):
            until(lambda count=count: link.destination.counters()["frames"] > 10 * count)
            link.lock(), link.unlock()
            assert not link.destination.wait(0)
        brakes.clear()
        finish(link)
        for path, copy in zip(files, copies):
            assert copy.read_bytes() == path.read_bytes()
            copy.unlink()


def test_what_gnu_radio_drops_at_unlock_is_reported_and_no_file_is_saved(rng, tmp_path):
    copies = [tmp_path / "a", tmp_path / "b"]
    link, brakes = braked(cof.frame_format(relays=2), [rng.bytes(400_000)] * 2, copies)
    link.start()
    until(lambda: link.destination.counters()["frames"] > 10)
    link.lock(), link.unlock()
    brakes.clear()
    finish(link)
    assert link.destination.complete() == [False, False] and not list(tmp_path.iterdir())


def test_a_file_that_is_replaced_on_the_way_does_not_arrive_as_a_mixture(tmp_path):
    files = random_files(tmp_path, 900_000, 10, 900_000)
    link, brakes = braked(cof.frame_format(relays=2), files[:2], [tmp_path / "a", tmp_path / "b"])
    link.start()
    until(lambda: link.destination.counters()["frames"] > 5)
    files[2].replace(files[0])
    brakes.clear()
    finish(link)
    assert not (tmp_path / "a").exists()


def test_setters_are_safe_while_running():
    chain = Chain(SYMBOLS, 0, 70)
    chain.start()
    while chain.relay.counters()["frames"] < 1500:
        for step in range(2):
            chain.channel.set_snr_db(70 + step), chain.relay.set_precoding(step)
            time.sleep(1e-4)
    with pytest.raises(ValueError, match="snr_db"):
        chain.channel.set_snr_db(np.nan)
    chain.stop(), chain.wait()
    assert chain.meter.measurement().frames > 1000 and chain.meter.measurement().errors == 0


def tag(offset, key, value):
    return gr.python_to_tag((offset, pmt.intern(key), value))


@pytest.mark.parametrize("frame", [SYMBOLS, OFDM], ids=["symbols", "ofdm"])
@pytest.mark.parametrize("value", [np.nan, np.inf, 0, 1e30, 1e12])
@pytest.mark.parametrize("part", ["all", "end"])
def test_bad_samples_cost_only_their_frame_and_are_counted(frame, value, part):
    def decode(samples):
        relay = cof.relay_decoder(frame)
        sink = through(blocks.vector_source_c(samples.ravel()), relay, sink=blocks.vector_sink_s)
        rows = np.reshape(sink.data(), (-1, frame.length)).tolist()
        return dict(
            zip((entry["frame"] for entry in tags(sink, "equation")), rows)
        ), relay.counters()

    samples = heard(frame, 5, channels=[[1, 0.6j]]).reshape(5, -1)
    clean, _ = decode(samples)
    start = frame.samples - (50 if frame is SYMBOLS else 500)
    samples[2, slice(None) if part == "all" else slice(start, start + 40)] = value
    found, counters = decode(samples)
    assert [found[n] for n in (0, 1, 3, 4)] == [clean[n] for n in (0, 1, 3, 4)]
    if value != 0 or part == "all":  # a few zeros are samples like any other
        assert (
            counters["damaged_frames"] + counters["empty_frames"] + counters["missed_frames"] == 1
        )


@pytest.mark.parametrize("fault", ["missing", "doubled", "misplaced", "malformed"])
def test_a_faulty_equation_tag_costs_only_its_frames_and_is_counted(fault):
    sink = through(
        blocks.vector_source_c(heard(SYMBOLS, 6, 70)),
        cof.relay_decoder(SYMBOLS),
        sink=blocks.vector_sink_s,
    )
    marks = list(sink.tags())
    value = marks.pop(2).value
    offsets = {"missing": [], "doubled": [200, 200], "misplaced": [237], "malformed": [200]}[fault]
    marks += [
        tag(offset, "equation", pmt.PMT_T if fault == "malformed" else value) for offset in offsets
    ]
    meter = cof.error_meter(SYMBOLS, pattern=0)
    through(blocks.vector_source_s(sink.data(), tags=marks), meter, sink=blocks.vector_sink_f)
    measured = meter.measurement()
    assert measured.frames == 6 and measured.frame_errors <= 1 and meter.counters()["bad_tags"] >= 1


@pytest.mark.parametrize("frame", [SYMBOLS, OFDM], ids=["symbols", "ofdm"])
def test_a_faulty_frame_tag_is_ignored_and_counted(frame):
    def sent(marks):
        precoder = cof.phase_precoder(frame, policy="latest")
        source = blocks.vector_source_s([5] * 3 * frame.length, tags=marks)
        return through(source, cof.lattice_encoder(frame), precoder).data(), precoder.counters()[
            "bad_tags"
        ]

    faulty = [tag(5, "frame", pmt.from_uint64(9)), tag(frame.length, "frame", pmt.intern("x"))]
    assert sent(faulty) == (sent([])[0], 2)


def test_frame_numbers_wrap(rng):
    numbers = [tag(0, "frame", pmt.from_uint64(2**32 - 4))]
    sources = [
        blocks.vector_source_s(rng.integers(16, size=9 * OFDM.length).tolist(), tags=numbers)
        for _ in range(2)
    ]
    chain = Chain(OFDM, 9, 70, sources)
    run(chain)
    assert [entry["frame"] for entry in tags(chain.sink, "equation")] == [
        (n - 4) % 2**32 for n in range(9)
    ]
    assert (chain.meter.measurement().frames, chain.meter.measurement().errors) == (9, 0)


def test_a_consumer_that_has_stalled_gets_a_bounded_queue():
    release = threading.Event()
    chain, stalled = (
        Chain(SYMBOLS, 0),
        Meddler(lambda index, message: [] if release.wait(60) else []),
    )
    chain.msg_connect(chain.relay, "status", stalled, "in")
    chain.start()
    until(lambda: chain.relay.counters()["frames"] > 3000)
    queued = stalled.to_basic_block().nmsgs(pmt.intern("in"))
    release.set()
    chain.stop(), chain.wait()
    assert 500 < queued <= 1024
