# SPDX-License-Identifier: GPL-3.0-or-later
"""The rule of delivery, with the real blocks."""

import gc
import time
from pathlib import Path

import pmt
import pytest
from gnuradio import blocks, cof, gr, pdu
from helpers import STILL, FileLink, finish, random_files, run, through, until

CODE = cof.lattice_code("e8", 2)
FRAME = cof.frame_format(CODE, relays=2)


def complete(link):
    return [sender.framer.complete() for sender in link.senders]


def test_two_senders_with_no_receiver_in_sight_never_share_a_stream():
    def digits():
        framer = cof.framer(FRAME, repeat=False)
        return through(blocks.vector_source_b([7] * 99), framer, sink=blocks.vector_sink_s).data()

    assert digits() != digits()


def test_one_flowgraph_gives_one_result(rng):
    payloads, counts = [rng.bytes(40_000)] * 2, []
    for _ in range(3):
        run(link := FileLink(FRAME, payloads, 19, timeout=30))
        counts.append([link.destination.counters(), [len(d) for d in link.delivered()]])
    assert counts[0] == counts[1] == counts[2] and counts[0][0]["crc_errors"] > 10


@pytest.mark.parametrize("size", [10, 6000])
def test_a_lost_first_or_only_burst_is_repeated(size, rng):
    payloads = [rng.bytes(size), rng.bytes(size)]
    frame, cut = cof.ofdm_frame(CODE, relays=2), lambda: [blocks.skiphead(8, 700)]
    run(link := FileLink(frame, payloads, channels=STILL, before=cut, timeout=0.05))
    assert link.delivered() == payloads and complete(link) == [True, True]


@pytest.mark.parametrize(
    "snr_db, options, known",
    [(0, {"acks": False}, False), (0, {"repeat": False}, False), (60, {"repeat": False}, True)],
)
def test_a_sender_is_complete_only_on_the_receivers_word(snr_db, options, known, rng):
    run(
        link := FileLink(
            FRAME, [rng.bytes(900)] * 2, snr_db, channels=STILL, timeout=0.1, **options
        )
    )
    assert complete(link) == link.destination.complete() == [known, known]


def test_without_repeats_a_file_is_sent_once_whatever_is_lost(tmp_path):
    run(link := FileLink(FRAME, random_files(tmp_path, 36_000, 36_000), 18, repeat=False))
    assert link.senders[0].counters()["frames"] == 100 and not any(complete(link))


@pytest.mark.parametrize("length, size", [(128, 20_000), (1536, 100)])
@pytest.mark.slow
def test_a_perfect_channel_needs_no_repeats_under_latest(length, size, rng):
    payloads = [rng.bytes(size), rng.bytes(size // 2)]
    run(
        link := FileLink(
            FRAME.replace(length=length), payloads, 60, channels=STILL, policy="latest"
        )
    )
    assert link.delivered() == payloads and link.senders[0].counters()["repeats"] == 0


def test_delivered_files_outlast_a_lock_and_a_second_run_of_a_spent_source(rng, tmp_path):
    payloads, copies = [rng.bytes(5000), rng.bytes(70)], [tmp_path / "a", tmp_path / "b"]
    link = FileLink(FRAME, payloads, files=copies)
    link.connect(blocks.null_source(8), blocks.throttle(8, 1e5), blocks.null_sink(8))
    link.start()
    assert link.destination.wait(20)
    link.lock(), link.unlock(), time.sleep(0.5)
    assert link.destination.complete() == complete(link) == [True, True]
    link.stop(), link.wait(), link.start(), time.sleep(0.5), link.stop(), link.wait()
    assert [copy.read_bytes() for copy in copies] == payloads


def test_a_stream_that_is_stopped_midway_never_becomes_a_file_of_its_tail(rng, tmp_path):
    link = FileLink(FRAME, [rng.bytes(300_000)] * 2, files=[tmp_path / "a", tmp_path / "b"])
    link.start()
    until(lambda: link.destination.counters()["frames"] > 10)
    link.stop(), link.wait(), link.start()
    finish(link)
    assert complete(link) == [False, False] and not list(tmp_path.iterdir())


def test_a_trickle_of_input_does_not_wait_for_a_full_frame():
    flowgraph, source = gr.top_block(), pdu.pdu_to_tagged_stream(gr.types.byte_t, "length")
    strobe = blocks.message_strobe(pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(1, [1])), 50)
    framer = cof.framer(FRAME, repeat=False)
    flowgraph.msg_connect(strobe, "strobe", source, "pdus")
    flowgraph.connect(source, framer, blocks.null_sink(2))
    flowgraph.start()
    until(lambda: framer.counters()["frames"])
    taken = framer.counters()["bytes"]
    flowgraph.stop(), flowgraph.wait()
    assert taken < 30


def test_paths_mean_what_a_person_means(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    files = random_files(tmp_path, 500, 30)
    run(
        FileLink(
            FRAME,
            [Path("~/file0.bin"), Path("$HOME/file1.bin")],
            files=["~/a", f"file://{tmp_path}/b"],
        )
    )
    assert [(tmp_path / name).read_bytes() for name in "ab"] == [f.read_bytes() for f in files]
    for names, cause in (["~/x", "./x"], "another output"), (["x", "new/"], "folder"):
        with pytest.raises(ValueError, match=cause):
            cof.destination(FRAME, files=names)
    with pytest.raises(ValueError, match="an input"):
        cof.beacon_end(cof.ofdm_frame(two_way=True), file="a", out="~/a")


def test_flowgraphs_that_are_dropped_free_their_buffers():
    def mappings():
        run(FileLink(FRAME, [b"a", b"b"]))
        gc.collect()
        return Path("/proc/self/maps").read_text().count("(deleted)")

    counts = [mappings() for _ in range(8)]
    assert 0 < counts[-1] <= counts[2]
