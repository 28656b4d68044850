# SPDX-License-Identifier: GPL-3.0-or-later
import signal
import subprocess

import pytest
from gnuradio import cof
from gnuradio.cof._core.channel import Channel
from gnuradio.cof._core.conditions import Conditions
from gnuradio.cof._flowgraphs.transfer import transfer
from helpers import assert_loopback_delivers, command, gr_cof, random_files, until

CAPACITY = cof.framer(cof.frame_format()).capacity
NETWORKS = [(2, []), (3, []), (2, ["--two-way"])]


def test_the_defaults_deliver_and_precoding_saves_repeats():
    result = gr_cof("loopback")
    assert result["whole"] and result["repeats"] < result["without_precoding"]["repeats"]


@pytest.mark.parametrize("users, options", NETWORKS)
@pytest.mark.parametrize(
    "sizes", [(0, 0, 0), (1, 0, 1), (30_000, 1, 2000), (CAPACITY - 1, CAPACITY + 1, CAPACITY)]
)
def test_files_of_any_size_arrive_whole(users, options, sizes, tmp_path):
    assert_loopback_delivers(random_files(tmp_path, *sizes[:users]), *options)


@pytest.mark.parametrize("users, options", NETWORKS)
def test_identical_files_of_zeros_arrive_whole(users, options, tmp_path):
    (tmp_path / "zeros").write_bytes(bytes(20_000))
    assert_loopback_delivers([tmp_path / "zeros"] * users, *options)


@pytest.mark.parametrize(
    "options", ["--modulus 2+i --offset dither", "--lattice cubic --modulus 6"]
)
def test_other_codes_carry_files(options, tmp_path):
    assert_loopback_delivers(random_files(tmp_path, 9000, 5000), *options.split())


def test_a_progress_bar_that_is_drawn_does_not_end_the_run(tmp_path):
    """tqdm's update returns True whenever it has drawn."""
    conditions = Conditions(cof.frame_format(relays=2), Channel())
    paths, copies = random_files(tmp_path, 500_000, 500_000), [tmp_path / "x", tmp_path / "y"]
    assert transfer(conditions, 35, paths, copies, 500, lambda _: True)[0]["whole"]


def test_a_baseline_for_one_relay_gets_one(tmp_path):
    options = "--access sic --modulus auto --snr 40 --path-gain 0 -15"
    assert_loopback_delivers(random_files(tmp_path, 3000, 2000), *options.split())


@pytest.mark.parametrize("waveform", ["symbols", "ofdm"])
@pytest.mark.parametrize("lattice", ["cubic", "d4", "bw16", "leech", "own"])
@pytest.mark.slow
def test_each_lattice_carries_files(lattice, waveform, tmp_path):
    if lattice == "own":
        lattice = tmp_path / "generator.csv"
        lattice.write_text("1;0;0\n0,5+0,5i;1;0\n0,3i;0,5;0,9+0,1i\n")
    assert_loopback_delivers(
        random_files(tmp_path, 20_000, 7000), "--lattice", lattice, "--waveform", waveform
    )


def test_a_hopeless_link_names_the_missing_frames_and_leaves_no_file(tmp_path):
    files, out = random_files(tmp_path, 3 * CAPACITY, 10), tmp_path / "out"
    done = command("gr_cof", "loopback", *files, "--snr", 5, "--out", out, status=1)
    assert "frames 0 to 2 are missing" in done.stderr
    assert {path.read_bytes() for path in out.rglob("*") if path.is_file()} <= {
        files[1].read_bytes()
    }


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_only_whole_files(stop, tmp_path):
    files, out = random_files(tmp_path, 30_000_000, 10), tmp_path / "out"
    with subprocess.Popen(["gr_cof", "loopback", *files, "--out", out]) as process:
        until(lambda: any(path.stat().st_size for path in out.rglob("*.part")))
        process.send_signal(stop)
        assert process.wait(30) == 128 + stop
    assert {path.read_bytes() for path in out.rglob("*") if path.is_file()} <= {
        files[1].read_bytes()
    }


@pytest.mark.slow
def test_precoding_saves_repeats_on_the_measured_channels(tmp_path, wifi):
    files = random_files(tmp_path, 300_000, 300_000)
    result = gr_cof("loopback", *files, "--relays", 3, "--channels", wifi, "--snr", 28)
    assert result["whole"] and result["repeats"] < result["without_precoding"]["repeats"]
