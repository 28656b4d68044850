# SPDX-License-Identifier: GPL-3.0-or-later
"""The block definitions and the examples, through GNU Radio Companion's own compiler."""

import re
import sys

import pytest
import yaml
from helpers import ROOT, command, compile_example, need_qt, random_files


def run_example(name, folder, *arguments):
    return command(sys.executable, compile_example(name, folder), *arguments, cwd=folder).stdout


@pytest.mark.parametrize(
    "name, options",
    [
        ("two_relays", []),
        ("two_relays", ["--waveform=ofdm"]),
        ("two_way", []),
        ("stock_channel", []),
    ],
)
def test_an_example_carries_two_files_and_says_so(name, options, tmp_path):
    files = random_files(tmp_path, 40_000, 15_001)
    text = run_example(name, tmp_path, "--in0", files[0], "--in1", files[1], *options)
    for user, path in enumerate(files):
        assert (tmp_path / f"out{user}.bin").read_bytes() == path.read_bytes()
    counts = re.findall(r"([\d,]+) bytes have arrived", text)
    assert sum(int(count.replace(",", "")) for count in counts) == 55_001


@pytest.mark.parametrize(
    "path", sorted((ROOT / "examples").glob("*.grc")), ids=lambda path: path.stem
)
def test_an_example_compiles_with_an_empty_home(path, tmp_path):
    assert "gr.top_block" in compile_example(path.stem[3:], tmp_path).read_text()


def test_a_code_of_ones_own_decodes_from_the_points(tmp_path):
    found, _, count = run_example("own_code", tmp_path).splitlines()[-1].split()[:3]
    assert 70 < int(found) <= int(count) == 100


def test_the_self_check_passes_and_can_fail(tmp_path):
    assert "PASS" in run_example("self_check", tmp_path)
    done = command(sys.executable, compile_example("self_check", tmp_path), "--snr", 0, status=1)
    assert "FAIL" in done.stderr


WINDOW = """
import sys, time, numpy as np
from gnuradio import blocks
from PyQt5 import Qt
from cof_{0} import cof_{0}
application, window = Qt.QApplication([]), cof_{0}()
def show_until(condition):
    while not condition():
        application.processEvents(), time.sleep(0.01)
{1}
window.stop(), window.wait()
"""


def results_in_window(name, script, folder):
    need_qt()
    compile_example(name, folder)
    words = "xvfb-run", "-a", sys.executable, "-c", WINDOW.format(name, script)
    text = command(*words, cwd=folder, env={"HOME": str(folder)}).stdout
    return [[float(x) for x in line.split()] for line in re.findall("RESULT (.*)", text)]


CODEC = """
wrong = blocks.vector_sink_f()
window.connect(window.is_wrong, wrong)
window.set_snr(30), window.start(), window.show()
show_until(lambda: len(wrong.data()) > 8000)
print("RESULT", np.mean(wrong.data()))
window.set_snr(12)
show_until(lambda: np.mean(wrong.data()[-4000:]) > 0.1)
"""


def test_the_codec_example_is_right_at_high_snr_only(tmp_path):
    assert results_in_window("codec", CODEC, tmp_path) == [[0]]


OFFICE = """
goodput = blocks.probe_signal_f()
window.connect((window.monitor, 2), goodput)
window.start(), window.show()
show_until(lambda: goodput.level() > 0)
policy = window.relay.node.policy
for switch in window.set_prediction, window.set_gain_feedback:
    switch(False)
    print("RESULT", int(policy.predicts), int(policy.gain_feedback))
show_until(lambda: window.relay.counters().get("fallbacks"))
"""


@pytest.mark.slow
def test_the_offices_switches_reach_the_link(tmp_path):
    assert results_in_window("office", OFFICE, tmp_path) == [[0, 1], [0, 0]]


ONE_RELAY = """
probes = blocks.probe_signal_f(), blocks.probe_signal_f(), blocks.vector_sink_c()
for source, probe in zip((window.monitor, window.meter, window.folder), probes):
    window.connect(source, probe)
window.start(), window.show()
for precoding in False, True:
    window.set_precoding(precoding)
    for frames in 60, 20:
        probes[2].reset()
        goal = window.relay.counters()["frames"] + frames
        show_until(lambda: window.relay.counters()["frames"] >= goal)
    turned = np.array(probes[2].data()) * (1 + 1j)
    spread = np.mean(abs(turned - np.round(turned)) ** 2)
    print("RESULT", probes[0].level(), probes[1].level(), spread)
"""


@pytest.mark.slow
def test_the_precoding_switch_tightens_the_picture(tmp_path):
    off, on = results_in_window("one_relay", ONE_RELAY, tmp_path)
    assert on[0] > off[0] + 1 and on[1] < off[1] / 10 and on[2] < off[2] / 2


PRECODING = """
window.start(), window.show()
show_until(lambda: len(window.panel.heard) == 2)
window.grab()
snr_db, phase, rates = window.panel.curves()
for is_precoded in False, True:
    points, fields = window.panel.heard[is_precoded]
    curve = np.interp(phase, np.linspace(0, 90, 181), rates[is_precoded])
    print("RESULT", np.mean(abs(points - points.round()) ** 2), fields["rate"].mean(), curve, phase)
"""


@pytest.mark.slow
def test_the_demonstration_shows_what_precoding_does(tmp_path):
    off, on = results_in_window("precoding", PRECODING, tmp_path)
    assert on[0] < off[0] / 4 and on[3] == pytest.approx(16, abs=2)
    assert [off[1], on[1]] == pytest.approx([off[2], on[2]], abs=0.6)


def test_an_example_runs_on_its_default_files(tmp_path):
    run_example("two_relays", tmp_path)
    assert (tmp_path / "out0.bin").read_bytes() == (ROOT / "python/cof/__init__.py").read_bytes()


@pytest.mark.parametrize(
    "path", sorted((ROOT / "examples").glob("*.grc")), ids=lambda path: path.stem
)
def test_an_example_lies_on_a_full_hd_canvas_and_is_in_the_index(path):
    blocks = yaml.safe_load(path.read_text())["blocks"]
    xs, ys = zip(*(block["states"]["coordinate"] for block in blocks))
    assert max(xs) <= 1500 and max(ys) <= 700  # GRC shows 1,640 by 760 of it
    assert f"`{path.stem}`" in (ROOT / "examples/README.md").read_text()
