# SPDX-License-Identifier: GPL-3.0-or-later
"""The block definitions and the examples, through GNU Radio Companion's own compiler."""

import re
import sys

import pytest
from helpers import ROOT, command, compile_example, need_qt, random_files


def run_example(name, folder, *arguments):
    return command(sys.executable, compile_example(name, folder), *arguments, cwd=folder).stdout


@pytest.mark.slow
def test_the_papers_set_up_gains_from_precoding(tmp_path):
    rates = [
        float(re.search(r"error rate (\S+)", run_example("one_relay", tmp_path, *options))[1])
        for options in ([], ["--precoding", "0"])
    ]
    assert 0.015 < rates[0] < 0.04 and 0.07 < rates[1] < 0.11


@pytest.mark.parametrize("name", ["two_relays", "two_way", "ofdm"])
def test_an_example_carries_two_files(name, tmp_path):
    files = random_files(tmp_path, 40_000, 15_001)
    run_example(name, tmp_path, "--in0", files[0], "--in1", files[1])
    for user, path in enumerate(files):
        assert (tmp_path / f"out{user}.bin").read_bytes() == path.read_bytes()


@pytest.mark.parametrize(
    "path", sorted((ROOT / "examples").glob("*.grc")), ids=lambda path: path.stem
)
def test_an_example_compiles_with_an_empty_home(path, tmp_path):
    assert "gr.top_block" in compile_example(path.stem[3:], tmp_path).read_text()


def test_the_self_check_passes_and_can_fail(tmp_path):
    assert "PASS" in run_example("self_check", tmp_path)
    done = command(sys.executable, compile_example("self_check", tmp_path), "--snr", 0, status=1)
    assert "FAIL" in done.stderr


def test_the_codec_example_is_right_at_high_snr_only(tmp_path):
    wrong = [
        int(re.search(r"(\d+) of 40000", run_example("codec", tmp_path, "--snr", snr))[1])
        for snr in (25, 12)
    ]
    assert wrong[0] == 0 and wrong[1] > 1000


DASHBOARD = """
import sys, time, numpy as np
from gnuradio import blocks
from PyQt5 import Qt
from cof_dashboard import cof_dashboard
application, window = Qt.QApplication([]), cof_dashboard()
probes = blocks.probe_signal_f(), blocks.probe_signal_f(), blocks.vector_sink_c()
for source, probe in zip((window.monitor, window.meter, window.folder), probes):
    window.connect(source, probe)
window.start(), window.show()
for precoding in False, True:
    window.set_precoding(precoding)
    for frames in 60, 20:
        probes[2].reset()
        goal = window.relay.counters()["frames"] + frames
        while window.relay.counters()["frames"] < goal:
            application.processEvents(), time.sleep(0.01)
    turned = np.array(probes[2].data()) * (1 + 1j)
    spread = np.mean(abs(turned - np.round(turned)) ** 2)
    print("RESULT", probes[0].level(), probes[1].level(), spread)
window.stop(), window.wait()
"""


def test_the_dashboards_switch_tightens_the_picture(tmp_path):
    need_qt()
    compile_example("dashboard", tmp_path)
    done = command(
        "xvfb-run", "-a", sys.executable, "-c", DASHBOARD, cwd=tmp_path, env={"HOME": str(tmp_path)}
    )
    off, on = ([float(x) for x in line.split()] for line in re.findall("RESULT (.*)", done.stdout))
    assert on[0] > off[0] + 1 and on[1] < off[1] / 10 and on[2] < off[2] / 2


def test_an_example_runs_on_its_default_files(tmp_path):
    run_example("two_relays", tmp_path)
    assert (tmp_path / "out0.bin").read_bytes() == (ROOT / "python/cof/__init__.py").read_bytes()
