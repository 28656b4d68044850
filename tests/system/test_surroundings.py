# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands among closed outputs, an unwritable HOME, impatient users and idle options."""

import shlex
import signal
import subprocess
import sys
import time

import pytest
from helpers import ROOT, command, gr_cof, random_files, until

QUICK = "gr_cof simulate --snr 10:30:1 --frames 10"


@pytest.mark.parametrize("closed", [">&-", "2>&-", "<&- >&- 2>&-", "| true", "2>&1 | true"])
def test_a_closed_output_costs_no_file(closed, tmp_path):
    done = command("bash", "-o", "pipefail", "-c", f"{QUICK} --csv a.csv {closed}", cwd=tmp_path)
    assert (
        len((tmp_path / "a.csv").read_text().splitlines()) == 22 and "Traceback" not in done.stderr
    )


def test_a_home_that_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    home = {"HOME": str(tmp_path / "file/home")}
    assert gr_cof("loopback", *random_files(tmp_path, 9, 9), "--waveform", "ofdm", env=home)[
        "whole"
    ]
    code = (
        "from gnuradio import cof; cof.simulate(cof.ofdm_frame(), 9, frames=2, engine='flowgraph')"
    )
    command(sys.executable, "-c", code, env=home)


def test_paths_that_no_shell_expanded(tmp_path):
    (tmp_path / "h.csv").write_text("1j,1+1j\n")
    command(
        *shlex.split(QUICK),
        "--channels=$HOME/h.csv",
        "--csv=~/a.csv",
        env={"HOME": str(tmp_path)},
        cwd=tmp_path,
    )
    assert (tmp_path / "a.csv").exists()


@pytest.mark.parametrize("pause", [0.001, 0.02])
def test_a_second_interrupt_neither_aborts_nor_leaves_half_a_file(pause, tmp_path):
    files, out = random_files(tmp_path, 30_000_000, 10), tmp_path / "out"
    with subprocess.Popen(
        ["gr_cof", "loopback", *files, "--out", out], stderr=subprocess.PIPE
    ) as job:
        until(lambda: any(path.stat().st_size for path in out.rglob("*.part")))
        for _ in range(3):
            job.send_signal(signal.SIGINT), time.sleep(pause)
        assert b"Traceback" not in job.communicate()[1] and job.returncode in (130, -signal.SIGINT)
    assert {path.read_bytes() for path in out.rglob("*") if path.is_file()} <= {
        files[1].read_bytes()
    }


@pytest.mark.parametrize(
    "words, flag",
    [
        ("simulate --frames 1 --codebook none --feedback-bits 4", "--feedback-bits"),
        ("simulate --frames 1 --metric all", "--metric"),
        ("simulate --frames 1 --normalise", "--normalise"),
        ("decode tests/data/version1/relay1 --frequency 1e9", "--frequency"),
    ],
)
def test_an_option_without_effect_gets_one_remark(words, flag):
    (remark,) = gr_cof(*words.split(), cwd=ROOT)["remarks"]
    assert remark.startswith(f"{flag} has no effect")


@pytest.mark.parametrize(
    "words",
    [
        "simulate --waveform ofdm --csi perfect",
        "simulate --doppler 3",
        "simulate --preset paper --modulus 2",
        "loopback --fft 128",
    ],
)
def test_an_option_that_should_change_the_figures_and_cannot_is_refused(words):
    assert gr_cof(*words.split(), status=2)["error"].startswith(words.split()[-2])


@pytest.mark.parametrize("snr, status", [("0:5:30", 2), ("-10:5:10", 2), ("0:30:5", 0)])
def test_a_range_in_matlabs_order_is_refused(snr, status):
    assert gr_cof("simulate", "--frames", 1, "--snr", snr, status=status)["ok"] == (not status)
