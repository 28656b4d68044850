# SPDX-License-Identifier: GPL-3.0-or-later
"""Defaults lose no data, and send nothing that the user did not choose."""

import json
import os
import socket
import subprocess
import sys

import numpy as np
import pmt
import pytest
from gnuradio import blocks, cof, gr
from helpers import FileLink, assert_loopback_delivers, command, gr_cof, post, random_files, run

SHORT = "simulate", "--snr", 20, "--frames", 20


@pytest.mark.parametrize("frequency", [None, 0, cof.Impairments().frequency])
def test_a_real_radio_needs_a_frequency(frequency, monkeypatch):
    monkeypatch.delattr("gnuradio.cof._radio.usrp._Side.open")  # so that no device is looked for
    with pytest.raises(ValueError, match="needs a frequency"):
        cof.radio_adapter("type=cof_virtual", "serial=cof_virtual", frequency=frequency)


def test_a_second_transfer_keeps_the_first_and_a_private_file_stays_so(tmp_path):
    paths = random_files(tmp_path, 300, 200)
    paths[0].chmod(0o600)
    assert_loopback_delivers(paths)
    first = paths[0].read_bytes()
    paths[0].write_bytes(b"new")
    assert_loopback_delivers(paths)
    copies = sorted((tmp_path / "out").rglob("*.bin"))
    assert [path.name for path in copies] == ["file0.bin", "file0.earlier1.bin", "file1.bin"]
    assert copies[1].read_bytes() == first
    assert [path.stat().st_mode & 0o777 for path in copies[:2]] == [0o600, 0o600]


def test_a_result_replaces_neither_a_log_nor_a_protected_file(tmp_path):
    (log := tmp_path / "job.log").write_text("earlier\n")
    for name in "/dev/stdout", log:
        with log.open("a") as output:
            words = map(str, ["gr_cof", *SHORT, "--csv", name])
            assert subprocess.run(list(words), stdout=output, stderr=output).returncode == 2
    log.chmod(0o444)
    as_owner = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    assert "write-protected" in command(*as_owner, "gr_cof", *SHORT, "--csv", log, status=2).stderr
    assert log.read_text().startswith("earlier")


@pytest.mark.parametrize("frames, is_shown", [(20, True), (10, False)])
def test_other_codes_progress_is_shown_if_finished_and_never_continued(frames, is_shown, tmp_path):
    right = gr_cof(*SHORT, "--checkpoint", path := tmp_path / "saved.json")["points"][0]
    stored = json.loads(path.read_text())
    (key,) = stored["points"]
    stored["makers"][key][1] = "another"
    stored["points"][key] |= {"frames": frames, "errors": 9, "frame_errors": 9}
    path.write_text(json.dumps(stored))
    point = gr_cof(*SHORT, "--checkpoint", path)["points"][0]
    assert (point["errors"], "other_code" in point) == (
        9 if is_shown else right["errors"],
        is_shown,
    )


@pytest.mark.parametrize(
    "wrong", [{"spread": 1e-7}, {"delay": [0, 2e-6]}, {"ppm": [2e-6, 2e-6]}, {"frequency": 2.4}]
)
def test_a_value_in_another_unit_is_refused(wrong):
    with pytest.raises(ValueError, match="counts|in Hz"):
        cof.simulate(cof.ofdm_frame(), 30, frames=1, **wrong)


def test_a_slider_out_of_range_keeps_the_last_value():
    air = cof.fading_channel(cof.frame_format())
    for value in 12, 500:
        air.slide("snr_db", value)
    assert air.snr_db() == 12


def test_a_pdu_that_a_stream_cannot_take_ends_it():
    end = cof.beacon_end(cof.ofdm_frame(two_way=True))
    end._take_pdu(pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(2**20 + 1, 0)))
    assert end.failure and not end.complete()


def test_an_own_precoder_never_sees_a_finished_users_noise(rng):
    def invert(h, snr_db):
        return abs(h[:, 0]).min(axis=1, keepdims=True) / h[:, 0]

    payloads = [rng.bytes(6000), rng.bytes(500)]
    link = FileLink(cof.frame_format(relays=2), payloads, 35, precoder=invert, max_repeats=30)
    run(link)
    assert link.delivered() == payloads and link.senders[0].complete()


@pytest.mark.parametrize("missed", [5.0, 2.4])
def test_a_relay_joins_symbol_frames_late(missed):
    frame, flowgraph, sink = cof.frame_format(length=64), gr.top_block(), blocks.vector_sink_f()
    air, meter = cof.fading_channel(frame, 40, [[1, 0.7j]]), cof.error_meter(frame, pattern=0)
    for user in 0, 1:
        chain = cof.pattern_source(frame, user, 20), cof.lattice_encoder(frame, user)
        flowgraph.connect(*chain, cof.phase_precoder(frame, user, "latest"), (air, user))
    skip = blocks.skiphead(8, int(missed * frame.samples))
    flowgraph.connect(air, skip, cof.relay(frame), meter, sink)
    run(flowgraph)
    assert (meter.measurement().frames, meter.measurement().errors) == (20 - np.ceil(missed), 0)


def test_the_udp_sink_sends_from_loopback():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(30)
        flowgraph, sink = gr.top_block(), cof.udp_sink(receiver.getsockname()[1])
        flowgraph.msg_connect(cof.coordinator(cof.frame_format()), "feedback", sink, "pdus")
        flowgraph.start()
        post(sink, "pdus", pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(3, 7)))
        assert receiver.recv(9) == bytes([7, 7, 7])


def test_a_program_that_fails_with_a_running_link_exits():
    program = """
import time
from gnuradio import blocks, cof, gr
def main():
    top = gr.top_block()
    top.connect(blocks.null_source(8), cof.fold(), blocks.null_sink(8))
    top.start(), time.sleep(0.1)
main(), main(), exit(3)
"""
    command(sys.executable, "-c", program, status=3, timeout=60)


@pytest.mark.parametrize("scale", [0.01, 1, 1000])
@pytest.mark.parametrize("sizes", [(948, 1024), (300, 900), (100, 1000)])
def test_the_scale_of_llrs_does_not_matter(rng, sizes, scale):
    code = cof.ldpc_code(*sizes)
    messages = rng.integers(0, 2, (4, code.information)).astype(np.float32)
    bits, found = code.decode(scale * (1 - 2 * code.encode(messages)).astype(float))
    assert found.all() and np.array_equal(bits, messages)


def test_a_given_equation_on_two_antennas_has_the_searchs_figures(rng):
    h = rng.normal(size=(9, 2, 3, 2)) @ [1, 1j]
    best = cof.best_equation(h, 20, antennas=2)
    same = cof.equation(h, 20, best.coefficients, antennas=2)
    assert np.allclose(same.rate, best.rate) and np.allclose(same.alpha, best.alpha)
