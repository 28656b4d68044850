# SPDX-License-Identifier: GPL-3.0-or-later
"""The demonstration, on simulated air and on virtual USRPs."""

import json
import os
import re
import sys

import numpy as np
import pytest
from gnuradio import cof, gr
from gnuradio.cof._nodes.pictures import picture_of
from helpers import command, gr_cof, need_qt, until

FRAME = cof.fit_to_beacon(cof.ofdm_frame(cof.lattice_code("cubic", "auto"), "gain", two_way=True))


def test_the_panel_gets_the_pictures_and_the_sum_of_the_points():
    flowgraph, link, panel = (
        gr.top_block(),
        cof.picture_link(FRAME, 30, scheme="cof"),
        cof.picture_panel(),
    )
    flowgraph.msg_connect(link, "view", panel, "link")
    view, sums = panel._views["link"], []

    def has_a_sum():
        sums.append(view.points)
        return len(sums[-1]) == 3 and view.mean_goodput(9) > 0.5

    flowgraph.start()
    try:
        until(has_a_sum)
        link.set_scheme("xor")
        until(lambda: view.scheme == "xor" and len(view.points) == 2)
    finally:
        flowgraph.stop(), flowgraph.wait()
    for user in 0, 1:
        assert view.pictures[user][:5000].tobytes() == picture_of(1 - user)[:5000]
    heard = sums[-1]["relay_points"]
    assert np.mean(np.abs(heard - np.round(heard)) ** 2) < 0.08  # it is 1/6 off the lattice


@pytest.mark.slow
def test_the_command_opens_its_window_and_closes_it(tmp_path):
    need_qt()
    done = command("xvfb-run", "-a", "gr_cof", "demo", "--seconds", 3, env={"HOME": str(tmp_path)})
    assert "Traceback" not in done.stderr


# Python runs this as it starts. In the window's process, it reports what the panel has to show.
REPORT = """
import atexit, gc, json, sys

@atexit.register
def report():
    if cof := sys.modules.get("gnuradio.cof"):
        for panel in [one for one in gc.get_objects() if type(one) is cof.precoding_panel]:
            rates = {str(key): fields["rate"].mean() for key, (_, fields) in panel.heard.items()}
            print("RATES", json.dumps(rates), flush=True)
"""


@pytest.mark.alone
def test_the_demonstration_shows_on_a_radio_what_precoding_gains(lab, tmp_path):
    need_qt()
    (tmp_path / "sitecustomize.py").write_text(REPORT)
    path = f"PYTHONPATH={tmp_path}:{os.environ['PYTHONPATH']}"
    radio = lab.device("a", model="b210", loss=35, cable=0)
    words = "demo", "precoding", "--args", radio, "--seconds", 4
    demo = lab.start("env", path, "xvfb-run", "-a", "gr_cof", *words)
    text = lab.output(demo) + lab.errors(demo)
    assert "Traceback" not in text
    rates = json.loads(re.findall("RATES (.*)", text)[0])
    assert rates["True"] > rates["False"] + 1


def test_means_begin_again_when_the_scheme_changes():
    need_qt()
    from gnuradio.cof._blocks import picture_widget

    link, baseline = cof.picture_panel()._views.values()
    for second in range(41):
        scheme, mbit = ("cof", 2 * second) if second <= 30 else ("plain", 45 + second / 2)
        link.take({"seconds": second, "scheme": scheme, "bytes": mbit * 125_000})
        baseline.take({"seconds": second, "scheme": "xor", "bytes": second * 125_000})
    assert "50% less" in picture_widget._headline(link, baseline)


def test_what_the_command_lacks_is_named(monkeypatch):
    assert "go together" in gr_cof("demo", "--a-args", "serial=1", status=2)["error"]
    need_qt()
    for name in "DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM":
        monkeypatch.delenv(name, raising=False)
    assert "no display" in gr_cof("demo", status=1)["error"]


ON_RADIOS = """
import sys, time
from gnuradio import cof, gr
frame = cof.ofdm_frame(cof.lattice_code("cubic", "auto"), "gain", two_way=True)
link = cof.picture_link(frame, impairments=cof.Impairments(sample_rate=2.5e5), devices=sys.argv[1:])
flowgraph, panel = gr.top_block(), cof.picture_panel()
flowgraph.msg_connect(link, "view", panel, "link")
flowgraph.msg_connect(cof.picture_link(frame, enabled=False), "view", panel, "baseline")
flowgraph.start()
while not panel._views["link"].mean_goodput(9):
    time.sleep(0.1)
flowgraph.stop(), flowgraph.wait()
assert not panel._views["baseline"].goodputs
"""


def test_the_link_runs_on_three_radios(lab):
    lab.output(lab.start(sys.executable, "-c", ON_RADIOS, *map(lab.device, "rab")))


def test_radios_that_make_unequal_rates_are_refused(lab):
    devices = lab.device("r", model="n310"), *(lab.device(n, model="b210") for n in "ab")
    process = lab.start(sys.executable, "-c", ON_RADIOS.replace("2.5e5", "1e6"), *devices)
    lab.output(process, 1)
    assert "give a sample rate that all can make" in lab.errors(process)


def test_a_lattice_of_any_dimension_has_its_points_shown():
    frame = cof.ofdm_frame(cof.lattice_code("bw16", "auto"), "gain", two_way=True)
    flowgraph, panel = gr.top_block(), cof.picture_panel()
    link = cof.picture_link(cof.fit_to_beacon(frame), 30, scheme="cof")
    flowgraph.msg_connect(link, "view", panel, "link")
    flowgraph.start()
    try:
        until(lambda: len(panel._views["link"].points.get("points0", ())) == 1496)
    finally:
        flowgraph.stop(), flowgraph.wait()


def test_a_radio_that_cannot_serve_is_named_without_a_traceback(lab):
    need_qt()
    words = [f"--{node}-args={lab.device(node, model='b210')}" for node in ("relay", "a", "b")]
    demo = lab.start("xvfb-run", "-a", "gr_cof", "demo", *words, "--frequency", "9G")
    text = lab.output(demo, 1) + lab.errors(demo)
    assert "gr-cof: " in text and "Traceback" not in text
