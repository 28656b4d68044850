# SPDX-License-Identifier: GPL-3.0-or-later
"""Files whose meaning a reader could get wrong: each is read right, remarked on, or refused."""

import struct
import warnings

import h5py
import numpy as np
import pytest
from gnuradio import cof
from gnuradio.cof._files.channels import read_channels, read_times
from gnuradio.cof._files.output import PendingFile
from helpers import command, gr_cof, heard, normal

FRAME = cof.ofdm_frame(cof.lattice_code("e8", 2))


def read(path, **more):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        gains = read_channels(str(path), None, 2, **more)
    return gains, " ".join(str(one.message) for one in said)


@pytest.fixture(scope="module")
def bursts():
    return 0.1 * heard(FRAME, 6, 35, channels=[[1, 0.8j]])


def test_sionnas_axes_keep_each_gain_in_its_place(rng, tmp_path):
    stored = normal(rng, 5, 2, 1, 3, 1, 4, 6)
    np.save(tmp_path / "h.npy", stored)
    gains, said = read(tmp_path / "h.npy")
    assert gains.shape == (20, 6, 2, 3) and "Sionna" in said
    assert gains[2 * 4 + 3, 5, 1, 2] == pytest.approx(stored[2, 1, 0, 2, 0, 3, 5])


def test_a_named_axis_is_not_chosen_among_axes_of_size_one(rng, tmp_path):
    np.save(tmp_path / "h.npy", normal(rng, 9, 1, 2, 1))
    with pytest.raises(ValueError, match="unclear which axes"):
        read(tmp_path / "h.npy", axes="frames,relays,users")


def test_octaves_hdf5_and_text_give_the_array_that_was_saved(rng, tmp_path):
    saved = normal(rng, 7, 2, 3)
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file.create_group("H").attrs["OCTAVE_NEW_FORMAT"] = np.uint8(1)
        file["H/value"] = np.rec.fromarrays([saved.T.real, saved.T.imag], names="real,imag")
    values = "".join(f" ({x.real!r},{x.imag!r})\n" for x in saved.ravel("F").tolist())
    header = "# Created by Octave\n# name: H\n# type: complex matrix\n# ndims: 3\n 7 2 3\n"
    (tmp_path / "h.mat").write_text(header + values)
    for name in "h.h5", "h.mat":
        assert np.allclose(read(tmp_path / name, variable="H")[0][:, 0], saved)


def test_columns_are_placed_by_their_names(tmp_path):
    (tmp_path / "h.csv").write_text("user1_ant1,user1_ant2,user2_ant1,user2_ant2\n1j,2j,3j,4j\n")
    assert read(tmp_path / "h.csv")[0][0, 0].tolist() == [[1j, 3j], [2j, 4j]]


def test_binary_numbers_are_not_taken_for_text(tmp_path):
    (31 * np.arange(1, 999, dtype="<i2")).tofile(tmp_path / "h.dat")
    with pytest.raises(ValueError, match="not a text file"):
        read(tmp_path / "h.dat")


def test_an_index_is_not_taken_for_phases(tmp_path):
    (tmp_path / "p.csv").write_text("index,phase (deg)\n0,\n1,\n2,\n3,\n")
    with pytest.raises(ValueError, match="index"):
        cof.codebook(tmp_path / "p.csv")


def test_a_wav_is_read_by_its_chunks(bursts, tmp_path):
    def chunk(name, body):
        return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)

    layout = chunk(b"fmt ", struct.pack("<HHIIHH", 3, 2, 10**6, 8 * 10**6, 8, 32))
    body = chunk(b"JUNK", b"data fmt odd.") + layout + chunk(b"data", bursts.tobytes())
    (tmp_path / "take.wav").write_bytes(chunk(b"RIFF", b"WAVE" + body + chunk(b"LIST", b"data")))
    found = gr_cof("decode", tmp_path / "take.wav", "--pattern")
    assert (found["frames"], found["errors"]) == (6, 0)


@pytest.mark.parametrize(("gain", "is_clipped"), [(1, False), (12, True)])
def test_clipping_is_named(bursts, gain, is_clipped, tmp_path):
    parts = np.clip(gain * 32767 * bursts.view(np.float32), -32768, 32767)
    parts.astype("<i2").tofile(tmp_path / "take.ci16")
    said = command("gr_cof", "decode", tmp_path / "take.ci16", "--pattern").stderr
    assert ("clipped" in said) == is_clipped


def test_a_burst_that_breaks_off_leaves_the_next_whole(bursts, tmp_path):
    rows = bursts.reshape(6, -1)
    np.r_[rows[0], rows[1, :3000], rows[2], rows[3]].tofile(tmp_path / "take.cf32")
    found = gr_cof("decode", tmp_path / "take.cf32", "--pattern")
    assert found["codewords"] - found["errors"] >= 3 * FRAME.length // 4


def test_a_killed_writers_file_goes_and_a_living_ones_stays(tmp_path):
    living = PendingFile(tmp_path / "first")
    (leftover := tmp_path / ".gr-cof-0123456789ab.part").touch()
    second = PendingFile(tmp_path / "second")
    assert not leftover.exists()
    for entry in living, second:
        entry.finish()
        entry.commit()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["first", "second"]


def test_octaves_text_holds_real_times(tmp_path):
    (tmp_path / "h.mat").write_text(
        "# Created by Octave\n# name: t\n# type: matrix\n# rows: 1\n# columns: 3\n 0 0.5 1\n"
    )
    assert read_times(tmp_path / "h.mat", "t").ravel().tolist() == [0, 0.5, 1]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_short_table_may_have_a_long_heading_in_any_script(encoding, tmp_path):
    (tmp_path / "p.csv").write_text("# 预编码器的相位码本的单位为弧度\n0\n0.785\n", encoding)
    assert cof.codebook(tmp_path / "p.csv").bits == 1
