# SPDX-License-Identifier: GPL-3.0-or-later
"""A slip in the wiring is named once, with its fix, and the run ends."""

import numpy as np
import pytest
from gnuradio import blocks, channels, cof, filter, gr
from helpers import STILL, FileLink, heard, pattern_errors, run

CODE = cof.lattice_code("e8", 2)
FRAME = cof.frame_format(CODE, relays=2)
PAYLOADS = [np.random.default_rng(user).bytes(4000) for user in range(2)]


def with_second(monkeypatch, kind, **changes):
    """Makes the second block of a kind with other arguments."""
    make = getattr(cof, kind)

    def changed(frame, index, **options):
        if index == 0:
            return make(frame, index, **options)
        more = {key: value for key, value in changes.items() if key not in ("frame", "index")}
        return make(changes.get("frame", frame), changes.get("index", 1), **options, **more)

    monkeypatch.setattr(cof, kind, changed)


def log_of(link, capfd):
    run(link)
    return "".join(capfd.readouterr())


@pytest.mark.parametrize(
    "kind, changes, words",
    [
        ("transmitter", {"index": 0}, "same user, 0; give each"),
        ("relay", {"index": 0}, "same relay, 0; give each"),
        ("transmitter", {"frame": cof.frame_format(relays=2)}, "differ: the modulus is 4"),
        ("transmitter", {"frame": FRAME.replace(length=400)}, "the frames differ"),
        ("relay", {"frame": FRAME.replace(code=cof.lattice_code("cubic", 2))}, "the lattice is e8"),
    ],
)
def test_a_wrong_setting(kind, changes, words, monkeypatch, capfd):
    with_second(monkeypatch, kind, **changes)
    link = FileLink(FRAME, PAYLOADS)
    assert log_of(link, capfd).count(words) == 1 and not any(link.destination.complete())


def test_another_codebook_is_named_and_still_works(monkeypatch, capfd):
    with_second(monkeypatch, "transmitter", frame=FRAME.replace(codebook="uniform"))
    link = FileLink(FRAME, PAYLOADS)
    assert log_of(link, capfd).count("the codebook is") == 1 and link.delivered() == PAYLOADS


def test_an_open_report_port(capfd):
    class Unwired(FileLink):
        def msg_connect(self, source, port, *target):
            if not (port == "report" and source is self.relays[1]):
                super().msg_connect(source, port, *target)

    assert log_of(Unwired(FRAME, PAYLOADS), capfd).count("report port of relay 1 is open") == 1


@pytest.mark.slow
def test_a_block_that_drops_the_equation_tags(capfd):
    link = FileLink(FRAME, PAYLOADS, after=lambda: [blocks.tag_gate(2)])
    assert log_of(link, capfd).count("tag_gate in between drops tags") == 1


def test_two_recorders_of_one_name(tmp_path, capfd):
    flowgraph, source = gr.top_block(), blocks.null_source(8)
    for _ in range(2):
        flowgraph.connect(source, cof.recorder(cof.ofdm_frame(), tmp_path / "take"))
    assert log_of(flowgraph, capfd).count("two blocks write") == 1


def test_symbol_frames_survive_a_delay(capfd):
    link = FileLink(
        FRAME, PAYLOADS, channels=STILL, before=lambda: [blocks.delay(8, 200)], timeout=1
    )
    assert "delays" in log_of(link, capfd) and link.delivered() == PAYLOADS


@pytest.mark.parametrize(
    "frame, between",
    [
        (FRAME, channels.channel_model),
        (cof.ofdm_frame(CODE, relays=2), lambda: filter.fir_filter_ccf(1, [0] * 300 + [1])),
    ],
)
def test_a_block_that_holds_samples_back_ends_the_run_and_is_named(frame, between, capfd):
    link = FileLink(frame, PAYLOADS, channels=STILL, before=lambda: [between()], timeout=0.1)
    assert "hold samples" in log_of(link, capfd) and not any(link.destination.complete()[:1])


@pytest.mark.parametrize("slip", [-3, -1, 1, 64, 700])
def test_symbol_frames_are_found_again_without_losing_one(slip):
    frame = cof.frame_format(CODE)
    samples = heard(frame, 20, 35, channels=STILL[:1])
    measured, counters = pattern_errors(
        frame, np.r_[np.zeros(max(slip, 0)), samples[max(-slip, 0) :]]
    )
    assert (measured.frames, measured.errors, counters["slips"]) == (20, 0, 1)


@pytest.mark.parametrize("snr_db", [-10, 3, 12])
def test_noise_and_fades_never_move_the_frames(snr_db):
    frame = cof.frame_format(CODE, length=64, sounding=4, pilots=4)
    assert pattern_errors(frame, heard(frame, 3000, snr_db))[1]["slips"] == 0
