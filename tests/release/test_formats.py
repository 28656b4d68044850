# SPDX-License-Identifier: GPL-3.0-or-later
"""What each version of a format stored must open in every later release. Never remake these."""

import shutil
import sys

import numpy as np
import pytest
from companion import platform
from gnuradio import blocks, cof, gr
from helpers import ROOT, command, gr_cof, heard, random_files, run

DATA = ROOT / "tests/data/version1"
SECOND = ROOT / "tests/data/version2"
THIRD = ROOT / "tests/data/version3"


def test_recorded_bursts_and_their_packets_decode(tmp_path):
    gr_cof("decode", DATA / "relay1", DATA / "relay2", "--out", tmp_path)
    assert (tmp_path / "user1.bin").read_bytes() == b"compute"
    assert (tmp_path / "user2.bin").read_bytes() == b"and forward"


def test_symbol_frames_and_the_test_pattern_are_unchanged():
    frame = cof.frame_format(cof.lattice_code(offset="dither"), length=16, sounding=8, pilots=8)
    now = heard(frame, 2, 120, channels=[[1, 0.5j]])
    np.testing.assert_allclose(now, np.load(DATA / "symbols.npy"), atol=1e-4)


@pytest.mark.parametrize("frames, options", [(1000, ""), (3, "--waveform ofdm --two-way")])
def test_a_stored_checkpoint_is_shown(frames, options, tmp_path):
    saved = shutil.copy(DATA / "checkpoint.json", tmp_path)
    words = ["simulate", "--snr", 20, "--frames", frames, "--checkpoint", saved, *options.split()]
    (point,) = gr_cof(*words, env={"GR_COF_SIMD": "portable"})["points"]
    assert point["other_code"] and point["frames"] == frames and point["combined"] is None
    assert point["goodput"] > 0 and point["errors"] > 0


def test_a_saved_flowgraph_compiles_and_carries_files(tmp_path):
    files = random_files(tmp_path, 9000, 4000)
    command("grcc", "-o", tmp_path, DATA / "two_relays.grc")
    command(sys.executable, "cof_two_relays.py", "--in0", files[0], "--in1", files[1], cwd=tmp_path)
    assert [(tmp_path / f"out{n}.bin").read_bytes() for n in (0, 1)] == [
        path.read_bytes() for path in files
    ]


def test_a_saved_flowgraph_runs_on_radios(lab, tmp_path):
    files = random_files(tmp_path, 9000, 4000)
    command("grcc", "-o", tmp_path, DATA / "usrp_one_host.grc")
    words = ["--tx-args", lab.device("u"), "--rx-args", lab.device("r")]
    words += ["--in0", files[0], "--in1", files[1]]
    lab.output(lab.start(sys.executable, "cof_usrp_one_host.py", *words))
    assert (tmp_path / "out1.bin").read_bytes() == files[1].read_bytes()


@pytest.mark.parametrize("folder, count", [(DATA, 26), (THIRD, 31)])
def test_every_block_opens_as_it_was_saved(folder, count):
    canvas = platform().make_flow_graph()
    canvas.import_data(platform().parse_flow_graph(str(folder / "every_block.grc")))
    canvas.rewrite()
    canvas.validate()
    assert len([block for block in canvas.blocks if "cof_" in block.key]) == count
    assert [text for _, text in canvas.iter_error_messages() if "not connected" not in text] == []


@pytest.mark.parametrize(
    "name", [SECOND / "antenna", THIRD / "gain_antenna", THIRD / "ldpc_antenna"]
)
def test_loaded_bursts_and_their_packets_decode(name, tmp_path):
    gr_cof("decode", f"{name}1", f"{name}2", "--out", tmp_path)
    assert (tmp_path / "user1.bin").read_bytes() == b"compute"
    assert (tmp_path / "user2.bin").read_bytes() == b"and forward"


def test_a_checkpoint_of_version_2_is_shown_without_its_wrong_goodput(tmp_path):
    saved = shutil.copy(SECOND / "checkpoint.json", tmp_path)
    words = "simulate", "--snr", 20, "--frames", 1000, "--antennas", 2, "--checkpoint", saved
    (point,) = gr_cof(
        *words, "--metric", "all", "--plot", tmp_path / "a.pdf", env={"GR_COF_SIMD": "portable"}
    )["points"]
    assert point["other_code"] and point["goodput"] is None and point["combined"] > 0
    assert b"/Type3" not in (tmp_path / "a.pdf").read_bytes()


def test_a_saved_flowgraph_of_the_beacon_network_compiles(tmp_path):
    command("grcc", "-o", tmp_path, SECOND / "usrp_room.grc")
    assert "cof.beacon_relay(" in (tmp_path / "cof_usrp_room.py").read_text()


@pytest.mark.parametrize(
    "name, frames, codewords",
    [("beacon_e8", 2, 384), ("beacon_ldpc", 2, 384), ("beacon_fixed", 3, 288)],
)
def test_a_beacon_relays_recording_decodes(name, frames, codewords):
    found = gr_cof("decode", THIRD / name, "--pattern")
    assert (found["frames"], found["codewords"], found["errors"]) == (frames, codewords, 0)


def test_symbol_frames_of_the_long_code_are_unchanged():
    code = cof.lattice_code("ldpc", "auto")
    frame = cof.frame_format(code, "none", users=1, length=384, sounding=16, pilots=16)
    flowgraph, relay, got = gr.top_block(), cof.relay_decoder(frame), blocks.vector_sink_b()
    samples = blocks.vector_source_c(np.load(THIRD / "ldpc_symbols.npy"))
    flowgraph.connect(samples, relay, cof.destination(frame), got)
    run(flowgraph)
    assert bytes(got.data()) == b"compute and forward"


@pytest.mark.parametrize(
    "words, errors",
    [
        ("--snr 20 --frames 1000", 147),
        (
            "--snr 25 --frames 8 --waveform ofdm --profile tgn-d --modulus auto --path-gain 0 -3",
            176,
        ),
        ("--snr 25 --frames 8 --waveform ofdm --two-way --modulus auto --ppm 1 -1", 19),
        ("--snr 20 --frames 50 --engine flowgraph", 7),
    ],
)
def test_a_checkpoint_of_version_3_gives_its_counts(words, errors, tmp_path):
    saved = shutil.copy(THIRD / "checkpoint.json", tmp_path)
    found = gr_cof(
        "simulate", *words.split(), "--checkpoint", saved, env={"GR_COF_SIMD": "portable"}
    )
    assert found["points"][0]["errors"] == errors


def test_a_checkpoint_of_the_two_way_link_gives_its_goodput(tmp_path):
    saved = shutil.copy(THIRD / "checkpoint.json", tmp_path)
    words = (
        "two-way --lattice e8 --snr 25 --seconds 0.3 --seeds 2 --scheme xor --checkpoint".split()
    )
    (point,) = gr_cof(*words, saved, env={"GR_COF_SIMD": "portable"})["points"]
    assert point["goodput_bps"] == pytest.approx(224.2e3, abs=50)
