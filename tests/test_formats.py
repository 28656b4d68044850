# SPDX-License-Identifier: GPL-3.0-or-later
"""What version 1 of each format stored must open in every later release. Never remake these."""

import numpy as np
from gnuradio import cof
from gnuradio.cof._link import wire
from helpers import ROOT, gr_cof, heard

DATA = ROOT / "tests/data/version1"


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
