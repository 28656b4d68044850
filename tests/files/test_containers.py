# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel files with several arrays, other axes and other scales, and their limits."""

import json
import multiprocessing
import resource
import struct
import zipfile
import zlib

import h5py
import numpy as np
import pytest
import scipy.io
from gnuradio import cof
from gnuradio.cof._files.channels import read_channels
from helpers import command, gr_cof, heard, normal

GAINS = normal(np.random.default_rng(0), 41, 3, 2).astype(np.complex64)
PARTS = np.stack([GAINS.real, GAINS.imag])


def hdf5(path, **arrays):
    with h5py.File(path, "w") as file:
        for name, array in arrays.items():
            file[name.replace("__", "/")] = array


def matlab_73(path):
    """Behind a block of 512 bytes, with the axes reversed, and a struct as a group."""
    with h5py.File(path, "w", userblock_size=512) as file:
        stored = np.ascontiguousarray(GAINS.T).view([("real", "f4"), ("imag", "f4")])
        file.create_dataset("data/H", data=stored).attrs["MATLAB_class"] = np.bytes_("single")
        file.create_dataset("data/fc", data=[[2.4e9]]).attrs["MATLAB_class"] = np.bytes_("double")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


SAVED = {
    "a.npz": (lambda path: np.savez_compressed(path, csi=GAINS, fc=1, note="x"), {}),
    "b.npz": (lambda path: np.savez(path, H=2 * GAINS, other=GAINS), {"variable": "other"}),
    "a.h5": (lambda path: hdf5(path, run__csi=GAINS, times=np.arange(41)), {}),
    "b.h5": (lambda path: hdf5(path, a__H=GAINS, b__H=-GAINS), {"variable": "/a/H"}),
    "a.mat": (matlab_73, {}),
    "b.mat": (lambda path: scipy.io.savemat(path, {"d": {"e": {"H": GAINS}, "fc": 1}}), {}),
    "c.mat": (
        lambda path: scipy.io.savemat(path, {"H": -GAINS, "d": {"G": GAINS}}),
        {"variable": "d.G"},
    ),
    "d.mat": (
        lambda path: scipy.io.savemat(path, {"H": GAINS.transpose(1, 2, 0)}),
        {"axes": "relays,users,frames"},
    ),
    "a.npy": (
        lambda path: np.save(path, PARTS.transpose(3, 0, 2, 1)),
        {"axes": "Users, parts, relay, frames"},
    ),
}


@pytest.mark.parametrize("name", SAVED)
def test_each_container_gives_the_same_gains(name, tmp_path):
    save, options = SAVED[name]
    save(tmp_path / name)
    assert np.array_equal(read_channels(tmp_path / name, None, None, **options)[:, 0], GAINS)


def test_the_options_reach_the_command_the_simulator_and_the_block(tmp_path):
    path, unit = tmp_path / "h.npz", GAINS[:, :1] / np.mean(abs(GAINS[:, :1]) ** 2) ** 0.5
    np.savez(path, H=GAINS, raw=160 * GAINS[:, 0].T)
    options, frame = (
        {"axes": "users,frames", "variable": "raw", "normalise": True},
        cof.frame_format(),
    )
    right = cof.simulate(frame, 20, frames=41, channels=unit)
    assert cof.simulate(frame, 20, frames=41, channels=path, **options).mean_rate == pytest.approx(
        right.mean_rate
    )
    np.testing.assert_allclose(
        heard(frame, 2, channels=path, **options), heard(frame, 2, channels=unit), atol=1e-5
    )
    words = ["--axes", "users,frames", "--variable", "raw", "--normalise", "--snr", 20]
    (point,) = gr_cof("simulate", "--channels", path, *words, "--frames", 41)["points"]
    assert point["mean_rate"] == pytest.approx(right.mean_rate, abs=1e-4)


@pytest.mark.parametrize("engine", ["kernel", "flowgraph"])
def test_a_default_run_represents_the_whole_file(engine):
    gains = np.ones((30_000 if engine == "kernel" else 3000, 1, 2), complex)
    gains[: len(gains) // 10] *= 1e-4
    measured = cof.simulate(cof.frame_format(length=64), 50, channels=gains, engine=engine)
    assert measured.frames == len(gains) and measured.error_rate == pytest.approx(0.1, abs=1e-3)


def test_a_matlab_file_is_read_in_a_process_pool(tmp_path):
    scipy.io.savemat(tmp_path / "h.mat", {"H": GAINS})
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert np.array_equal(pool.apply(read_channels, (tmp_path / "h.mat", 3, 2))[:, 0], GAINS)


def npz_bomb(path):
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open("H.npy", "w") as file,
    ):
        header = {"descr": "<c8", "fortran_order": False, "shape": (10**9, 1, 2)}
        np.lib.format.write_array_header_1_0(file, header)
        file.write(bytes(1 << 24))


def hdf5_bomb(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("H", (10**9, 1, 2), np.complex64, compression="gzip")


def struct_bomb(path):
    scipy.io.savemat(path, {"data": {"H": np.zeros((9, 1, 2))}})
    saved = path.read_bytes()
    packed = zlib.compress(saved[128:132] + struct.pack("<I", 3 << 30) + saved[136:])
    path.write_bytes(saved[:128] + struct.pack("<II", 15, len(packed)) + packed)


@pytest.mark.parametrize(
    "name, make", [("h.npz", npz_bomb), ("h.h5", hdf5_bomb), ("h.mat", struct_bomb)]
)
def test_a_small_file_that_unpacks_past_the_limit_is_refused_unread(name, make, tmp_path):
    make(tmp_path / name)
    done = command(
        "gr_cof", "simulate", "--channels", tmp_path / name, "--json", status=2,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30)),
    )  # fmt: skip
    assert "past the limit" in json.loads(done.stdout)["error"]
