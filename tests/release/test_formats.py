# SPDX-License-Identifier: GPL-3.0-or-later
"""What each version of a format stored must open in every later release. Never remake these."""

import pickle
import shutil
import sys

import numpy as np
import pmt
import pytest
from companion import platform
from gnuradio import blocks, cof, gr
from gnuradio.cof._link import wire
from helpers import ROOT, command, gr_cof, heard, random_files, run

DATA = ROOT / "tests/data/version1"
SECOND = ROOT / "tests/data/version2"


def test_recorded_bursts_and_their_packets_decode(tmp_path):
    gr_cof("decode", DATA / "relay1", DATA / "relay2", "--out", tmp_path)
    assert (tmp_path / "user1.bin").read_bytes() == b"compute"
    assert (tmp_path / "user2.bin").read_bytes() == b"and forward"


def test_symbol_frames_and_the_test_pattern_are_unchanged():
    frame = cof.frame_format(cof.lattice_code(offset="dither"), length=16, sounding=8, pilots=8)
    now = heard(frame, 2, 120, channels=[[1, 0.5j]])
    np.testing.assert_allclose(now, np.load(DATA / "symbols.npy"), atol=1e-4)


def test_a_network_record_is_read():
    unpacker = wire.Unpacker()
    unpacker.feed((DATA / "record.bin").read_bytes())
    kind, fields = unpacker.pop()
    assert (kind, fields["frame"], list(fields["indices"])) == ("feedback", 7, [1, 2])


def test_an_end_locks_to_stored_beacons_and_reads_their_equation():
    samples = (np.load(DATA / "beacon.npz")["parts"] / np.float32(1000)).view(np.complex64)
    end = cof.beacon_end(cof.ofdm_frame(two_way=True, symbols=8), lead=0.01)
    flowgraph, received = gr.top_block(), blocks.message_debug()
    flowgraph.connect(blocks.vector_source_c(samples), end, blocks.null_sink(8))
    flowgraph.msg_connect(end, "received", received, "store")
    run(flowgraph)
    assert end.counters()["beacons"] == 8 and end.status()["locked"]
    assert bytes(pmt.u8vector_elements(pmt.cdr(received.get_message(0)))) == b"compute and forward"


@pytest.mark.parametrize("frames, options", [(1000, ""), (3, "--waveform ofdm --two-way")])
def test_a_stored_checkpoint_is_resumed(frames, options, tmp_path):
    saved = shutil.copy(DATA / "checkpoint.json", tmp_path)
    words = ["simulate", "--snr", 20, "--frames", frames, "--checkpoint", saved, *options.split()]
    done = command("gr_cof", *words, env={"GR_COF_SIMD": "portable"})
    assert f"resuming after {frames} frames" in done.stderr and "combined is 0" in done.stderr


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


def test_every_block_opens_as_it_was_saved():
    canvas = platform().make_flow_graph()
    canvas.import_data(platform().parse_flow_graph(str(DATA / "every_block.grc")))
    canvas.rewrite()
    canvas.validate()
    assert len([block for block in canvas.blocks if "cof_" in block.key]) == 26
    assert [text for _, text in canvas.iter_error_messages() if "not connected" not in text] == []


def test_pickled_objects_load():
    frame, book, code, faults, precoder, measured = pickle.loads(
        (DATA / "objects.pickle").read_bytes()
    )
    assert (str(frame.code), frame.codebook.name) == ("d4 modulo auto", "optimised")
    assert (book.bits, code.modulus, faults) == (30, 2 + 1j, cof.Impairments(spread=2))
    assert precoder.equation.rate == cof.best_precoder([1, 0.3 + 0.8j], 30).equation.rate
    assert isinstance(measured, cof.Measurement) and measured.frames == 10


def test_loaded_bursts_and_their_packets_decode(tmp_path):
    gr_cof("decode", SECOND / "antenna1", SECOND / "antenna2", "--out", tmp_path)
    assert (tmp_path / "user1.bin").read_bytes() == b"compute"
    assert (tmp_path / "user2.bin").read_bytes() == b"and forward"


def test_an_end_locks_to_stored_loaded_beacons_and_reads_their_packet(tmp_path):
    samples = (np.load(SECOND / "beacon.npz")["parts"] / np.float32(2048)).view(np.complex64)
    frame = cof.ofdm_frame(cof.lattice_code(modulus="auto"), "gain", two_way=True, symbols=8)
    flowgraph, end = gr.top_block(), cof.beacon_end(frame, 1, out=tmp_path / "copy", lead=0.01)
    flowgraph.connect(blocks.vector_source_c(samples), end, blocks.null_sink(8))
    run(flowgraph)
    assert (tmp_path / "copy").read_bytes() == b"compute"


def test_a_checkpoint_of_version_2_is_resumed(tmp_path):
    saved = shutil.copy(SECOND / "checkpoint.json", tmp_path)
    words = "simulate", "--snr", 20, "--frames", 1000, "--antennas", 2, "--checkpoint", saved
    done = command("gr_cof", *words, env={"GR_COF_SIMD": "portable"})
    assert "resuming after 1000 frames" in done.stderr and "combined is 0" not in done.stderr


def test_pickled_objects_of_the_second_release_load():
    frame, faults, measured, sweep = pickle.loads((SECOND / "objects.pickle").read_bytes())
    assert (frame.antennas, frame.codebook.name, faults.ppm) == (2, "gain", (1, -1))
    assert measured.frames == 10 and [point["snr_db"] for point in sweep.points] == [20, 30]
    assert "paper" in repr(sweep) and "10 frames" in str(measured)


def test_a_saved_flowgraph_of_the_beacon_network_compiles(tmp_path):
    command("grcc", "-o", tmp_path, SECOND / "usrp_room.grc")
    assert "cof.beacon_relay(" in (tmp_path / "cof_usrp_room.py").read_text()
