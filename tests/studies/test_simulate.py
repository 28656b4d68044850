# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import json

import numpy as np
import pytest
from gnuradio import cof
from helpers import command, gr_cof


@pytest.mark.parametrize("csi", ["perfect", "pilots"])
@pytest.mark.parametrize(
    "network", [{}, {"relays": 3}, {"two_way": True}, {"users": 3, "relays": 3}]
)
def test_the_engines_count_the_same_errors(network, csi):
    frame = cof.frame_format(cof.lattice_code(offset="dither"), length=16, **network)
    kernel, blocks = (
        cof.simulate(frame, 24, frames=300, csi=csi, seed=5, engine=engine)
        for engine in ("kernel", "flowgraph")
    )
    assert (blocks.frames, blocks.errors) == (300, kernel.errors) and kernel.errors > 10
    assert blocks.mean_rate == pytest.approx(kernel.mean_rate)


def test_one_seed_gives_one_result_on_any_number_of_threads():
    frame = cof.frame_format(length=8)
    results = [cof.simulate(frame, 27, min_errors=500, threads=count) for count in (1, 2, 5)]
    assert results[0] == results[1] == results[2]
    assert cof.simulate(frame, 27, min_errors=500, seed=1) != results[0]


def test_the_interval_covers_the_truth_although_errors_come_in_bursts():
    frame = cof.frame_format(length=256, sounding=4, pilots=4)
    runs = [cof.simulate(frame, 20, frames=150, seed=seed).interval for seed in range(200)]
    assert sum(low <= 0.134 <= high for low, high in runs) >= 180
    assert np.median(np.diff(runs)) < 0.15


def test_the_command_gives_json_a_table_and_a_plot(tmp_path):
    table, plot = tmp_path / "a.csv", tmp_path / "a.PNG"
    result = gr_cof(
        "simulate",
        "--snr",
        "10:20:5",
        90,
        "--frames",
        1000,
        "--lattice",
        "E8",
        "--modulus",
        "2+J",
        "--csv",
        table,
        "--plot",
        plot,
    )
    points = result["points"]
    assert [point["snr_db"] for point in points] == [10, 15, 20, 90]
    assert points[-1]["goodput"] == pytest.approx(np.log2(5)) and points[-1]["interval"][1] > 0
    with table.open() as file:
        assert [int(row["errors"]) for row in csv.DictReader(file)] == [p["errors"] for p in points]
    assert plot.read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_the_paper_preset_measures_the_gains():
    gains = gr_cof("simulate", "--preset", "paper", "--min-errors", 60)["gains"]
    assert list(gains["centred"].values()) == pytest.approx([2.8, 3.8], abs=1)
    assert list(gains["none"].values()) == pytest.approx([3.9, 3.9], abs=1)


@pytest.mark.parametrize(
    "words, cause",
    [
        ("--snr nan", "snr"),
        ("--offset left", "--offset"),
        ("--snr 30:10:1", "--snr"),
        ("--modulus 1", "modulus"),
        ("--users 9", "--users"),
        ("--frame-length 5", "length"),
        ("--frames 0", "frames"),
        ("--frame-length 4000000000", "--frame-length"),
        ("--codebook nothing", "nothing"),
        ("--users 3 --relays 2", "relays"),
        ("--plot a.doc", "--plot"),
    ],
)
def test_bad_usage_exits_2_and_names_the_cause(words, cause):
    done = command("gr_cof", "simulate", *words.split(), "--json", status=2)
    assert cause in json.loads(done.stdout)["error"]
    assert cause in done.stderr and "Traceback" not in done.stderr
