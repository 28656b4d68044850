# SPDX-License-Identifier: GPL-3.0-or-later
"""Memory, limits, a full disk, and a build among the wrong tools."""

import os
import resource
import shutil

import numpy as np
import pytest
from gnuradio import cof
from helpers import BUILD, ROOT, command, heard, peak_kilobytes, random_files


@pytest.mark.slow
def test_memory_does_not_grow_with_the_file(tmp_path):
    small, large = (
        peak_kilobytes(
            "loopback",
            *random_files(tmp_path, size, size),
            "--snr",
            50,
            "--no-baseline",
            "--frame-length",
            16384,
        )
        for size in (1_500_000, 15_000_000)
    )
    assert large < small + 8000


@pytest.mark.parametrize("engine, frames", [("kernel", 100_000), ("flowgraph", 3000)])
@pytest.mark.slow
def test_memory_does_not_grow_with_the_frame_count(engine, frames):
    small, large = (
        peak_kilobytes(
            "simulate", "--snr", 30, "--engine", engine, "--frame-length", 32, "--frames", n
        )
        for n in (frames, 10 * frames)
    )
    assert large < small + 6000


@pytest.mark.slow
def test_memory_does_not_grow_with_the_recording(tmp_path):
    samples, peaks = heard(cof.ofdm_frame(cof.lattice_code("e8", 2)), 70), []
    for times in 1, 10:
        np.tile(samples, times).tofile(tmp_path / "air.cf32")
        peaks.append(peak_kilobytes("decode", tmp_path / "air.cf32"))
    assert peaks[1] < peaks[0] + 8000


@pytest.mark.parametrize(
    "words",
    [
        "--users 1000000000",
        "--relays 1000000000",
        "--modulus 1000000000000",
        "--feedback-bits 40",
        "--frame-length 999999999996",
        "--waveform ofdm --fft 1000000000",
        "--waveform ofdm --frame-length 1920000000",
        "--snr 0:100:1e-9",
    ],
)
def test_a_size_past_its_limit_is_refused_before_memory_is_taken(words):
    assert peak_kilobytes("simulate", *words.split(), status=2) < 300_000


def test_a_file_that_claims_a_huge_shape_is_refused_unread(tmp_path):
    with open(tmp_path / "h.npy", "wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<c8", "fortran_order": False, "shape": (10**10, 1, 2)}
        )
    done = command("gr_cof", "simulate", "--channels", tmp_path / "h.npy", status=2)
    assert "cut short" in done.stderr


@pytest.mark.parametrize("job", ["loopback", "simulate"])
def test_a_full_disk_leaves_the_old_file_and_no_half_one(job, tmp_path):
    files, out = random_files(tmp_path, 900_000, 10), tmp_path / "out"
    target = out / ("user1/file0.bin" if job == "loopback" else "table.csv")
    target.parent.mkdir(parents=True)
    target.write_text("old")
    words = (
        [*files, "--out", out]
        if job == "loopback"
        else ["--snr", "0:99:0.1", "--frames", 1, "--csv", target]
    )
    # GNU Radio's buffers are files too, so leave room for one.
    limit = 150_000 if job == "loopback" else 20_000
    done = command(
        "gr_cof",
        job,
        *words,
        status=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    assert "too large" in done.stderr and "Traceback" not in done.stderr
    left = {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}
    assert left.pop(target) == b"old" and set(left.values()) <= {files[1].read_bytes()}


def test_an_output_never_replaces_an_input(tmp_path):
    (tmp_path / "mine.csv").write_text("1j,1+1j\n")
    (tmp_path / "air.cf32").write_bytes(bytes(800))
    for words in (
        "simulate --channels mine.csv --csv ./mine.csv",
        "decode air.cf32 --equations air.cf32",
    ):
        assert (
            "would replace an input"
            in command("gr_cof", *words.split(), status=2, cwd=tmp_path).stderr
        )
    assert (tmp_path / "mine.csv").read_text() == "1j,1+1j\n"


@pytest.mark.slow
def test_another_python_and_pybind11_first_on_the_paths_are_passed_over(tmp_path):
    (tmp_path / "bin").mkdir()
    for name in "python", "python3":
        (tmp_path / "bin" / name).symlink_to(shutil.which("false"))
    config = tmp_path / "share/cmake/pybind11/pybind11Config.cmake"
    config.parent.mkdir(parents=True)
    config.write_text('message(FATAL_ERROR "the wrong pybind11")')
    paths = {"PATH": f"{tmp_path}/bin:{os.environ['PATH']}", "CMAKE_PREFIX_PATH": str(tmp_path)}
    command("cmake", "-S", ROOT, "-B", tmp_path / "build", "-G", "Ninja", env=paths)
    assert (tmp_path / "build/python-path").read_text() == (BUILD / "python-path").read_text()


@pytest.mark.slow
def test_an_edited_header_does_not_stop_the_build_at_a_binding_hash(tmp_path):
    source = tmp_path / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".git", "build*", "dist", "docs"))
    for header in (source / "include").rglob("*.h"):
        header.write_text(header.read_text() + "// edited\n")
    command("cmake", "-S", source, "-B", tmp_path / "build", "-G", "Ninja")
    steps = command("ninja", "-C", tmp_path / "build", "-n", "-t", "commands").stdout
    assert "bindings/core.cc" in steps and "bindtool" not in steps.lower()
