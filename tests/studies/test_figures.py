# SPDX-License-Identifier: GPL-3.0-or-later
"""What each figure means, on channels whose answer is known, and as properties of any options.

``COF_COMBINATIONS=2000 ./run test tests/studies/test_figures.py`` tries more options.
"""

import itertools
import json
import math
import os
import random
import sys
import warnings

import numpy as np
import pytest
from gnuradio import cof
from gnuradio.cof._core.statistics import Totals, runs_interval
from gnuradio.cof._studies.checkpoint import Checkpoint
from helpers import command, gr_cof, normal
from matplotlib.figure import Figure
from networks import LOADED
from scipy import stats

COMBINATIONS = int(os.environ.get("COF_COMBINATIONS", 40))


def quietly(frame, snr_db, **more):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return cof.simulate(frame, snr_db, threads=1, **more)


def log_det(gains, snr):
    return np.linalg.slogdet(np.eye(len(gains)) + snr * gains @ gains.conj().T)[1] / math.log(2)


def symmetric_capacity(gains, snr):
    users = range(gains.shape[1])
    subsets = (s for size in users for s in itertools.combinations(users, size + 1))
    return min(log_det(gains[:, subset], snr) / len(subset) for subset in subsets)


def draw(seed):
    """Options that the product accepts, and four channels."""
    pick = random.Random(seed).choice
    while True:
        users, antennas = pick([2, 2, 3]), pick([1, 1, 2, 3])
        layout = {"users": users, "antennas": antennas, "relays": pick([1, 1, 1, 2, 3])}
        layout |= {"two_way": pick([False, False, True])}
        layout |= {"access": pick(["cof", "cof", "cof", "tdma", "mmse", "sic"])}
        code = cof.lattice_code(pick(["cubic", "d4", "e8"]), pick([2, 3, 4, "2+i", "auto"]))
        book = pick(["none", "none", "uniform", "deep-hole", "gain"])
        try:
            if pick([False, False, True]):
                frame = cof.ofdm_frame(code, book, symbols=48, **layout)
            else:
                frame = cof.frame_format(code, book, length=256, **layout)
        except ValueError:
            continue
        rng = np.random.default_rng(seed)
        gains = normal(rng, 4, frame.relays * antennas, users) * rng.choice([1, 1, 0.1], users)
        return frame, pick([10, 20, 30, 40]), np.repeat(gains, 6, axis=0)


@pytest.mark.parametrize("seed", range(COMBINATIONS))
def test_figures_keep_to_their_bounds_with_any_options(seed):
    frame, snr_db, gains = draw(seed)
    snr, run = 10 ** (snr_db / 10), {"channels": gains, "frames": len(gains), "seed": seed}
    is_exact = frame.waveform == "symbols"
    found = quietly(frame, snr_db, **run)
    # Estimates from pilots are noisy, and a precoder of gains may give a user all the power.
    slack = 1e-3 if is_exact else 0.5
    strongest = np.mean([np.log2(1 + snr * (abs(h) ** 2).sum(axis=0).max()) for h in gains])
    assert found.mean_rate <= strongest + slack
    assert found.goodput <= strongest + slack
    assert found.goodput_interval[0] <= found.goodput <= found.goodput_interval[1]
    assert found.mean_rate_interval[0] <= found.mean_rate <= found.mean_rate_interval[1]

    # Otherwise one user may get through while the rate, which is the weakest one's, is low.
    if frame.access == "cof" and frame.equations == 1 and not frame.is_bit_loaded:
        assert found.goodput <= found.mean_rate + slack

    decodes_everyone = frame.access != "cof" or frame.equations >= frame.users
    if decodes_everyone and frame.relays == 1 and not frame.two_way:
        capacity = np.mean([symmetric_capacity(h, snr) for h in gains])
        joint = quietly(frame.replace(access="joint", codebook=cof.codebook("none")), snr_db, **run)
        assert joint.mean_rate == pytest.approx(capacity, abs=0.02)
        assert found.mean_rate <= joint.mean_rate + slack

    if seed % 4 == 0:
        live = quietly(frame, snr_db, engine="flowgraph", **run)
        assert live.mean_rate == pytest.approx(found.mean_rate, abs=slack)
        # The engines draw different noise.
        assert live.goodput_interval[0] <= found.goodput_interval[1] + 1e-9
        assert found.goodput_interval[0] <= live.goodput_interval[1] + 1e-9


@pytest.mark.parametrize("engine", ["kernel", "flowgraph"])
@pytest.mark.parametrize(("access", "bits"), [("mmse", 2), ("sic", 2), ("tdma", 1), ("cof", 2)])
def test_a_user_that_gets_through_counts_though_the_other_is_lost(access, bits, engine):
    frame = cof.frame_format(codebook="none", antennas=2, access=access, length=64)
    found = quietly(frame, 45, channels=[[1, 0], [0, 1e-4]], frames=40, engine=engine)
    assert found.goodput == pytest.approx(bits)


@pytest.mark.parametrize("engine", ["kernel", "flowgraph"])
def test_the_rate_in_turns_is_the_weakest_users_over_all_the_time(engine):
    frame = cof.frame_format(codebook="none", access="tdma", length=64)
    found = quietly(frame, 30, channels=[[1, 0.1j]], frames=40, engine=engine)
    assert found.mean_rate == pytest.approx(math.log2(11) / 2, abs=1e-3)


def test_the_limit_of_goodput_in_turns_is_half_the_codes_rate():
    result = cof.sweep(cof.frame_format(length=4, access="tdma"), [70], frames=200, progress=False)
    lines = result.plot(Figure().subplots(), "goodput", limits=True).lines
    assert lines[1].get_ydata()[0] == pytest.approx(2)


def test_intervals_are_students(rng):
    values = rng.uniform(2, 6, 12)
    wanted = stats.t.interval(0.95, 11, values.mean(), stats.sem(values))
    assert runs_interval(values.tolist(), 40) == pytest.approx(wanted)


def test_the_interval_of_the_rate_covers_the_truth():
    frame = cof.frame_format(codebook="none", length=4)
    truth = quietly(frame, 20, frames=200_000, seed=1000).mean_rate
    limits = [quietly(frame, 20, frames=100, seed=k).mean_rate_interval for k in range(200)]
    covered = sum(low <= truth <= high for low, high in limits)
    assert stats.binomtest(covered, 200, 0.95).pvalue > 1e-3


def test_one_channel_gets_a_remark_and_no_narrow_interval():
    room = cof.Impairments(spread=2, doppler=1)
    with pytest.warns(UserWarning, match="one channel"):
        found = cof.simulate(LOADED, 30, frames=16, predictor="wiener", impairments=room)
    assert found.goodput_interval[0] == 0 and found.goodput_interval[1] > 2 * found.goodput


@pytest.mark.parametrize("option", [{"feedback_delay": 1.0}, {"predictor": "wiener"}])
def test_an_option_without_effect_warns_each_time(option):
    call = f"cof.simulate(cof.ofdm_frame(symbols=24), 30, frames=2, **{option})"
    said = command(sys.executable, "-c", f"from gnuradio import cof\nfor _ in 1, 2: {call}").stderr
    assert said.count("no effect") == 2


def test_a_loaded_flowgraph_gives_one_result():
    run = {"frames": 40, "engine": "flowgraph", "impairments": cof.Impairments(spread=2)}
    assert len({quietly(LOADED, 30, **run) for _ in range(3)}) == 1


def test_goodput_of_the_uplink_alone_is_marked():
    result = cof.sweep(cof.frame_format(length=4, two_way=True), [30], frames=20, progress=False)
    assert result.points[0]["uplink_only"]
    assert "plink" in result.plot(Figure().subplots(), "goodput").get_ylabel()


def test_sums_of_an_earlier_release_are_never_added_to(tmp_path):
    words = "simulate", "--snr", 20, "--frames"
    path = tmp_path / "sweep.json"
    gr_cof(*words, 4096, "--checkpoint", path)
    stored = json.loads(path.read_text())
    (key,) = stored["points"]
    false = {"frames": 2048, "codewords": 2048, "rate": 1e6, "good_bits": 1e6}
    path.write_text(json.dumps(stored | {"version": 2, "of_version_1": [], "points": {key: false}}))
    again = command("gr_cof", *words, 4096, "--checkpoint", path, "--json")
    assert "began a point" in again.stderr
    assert json.loads(again.stdout)["points"] == gr_cof(*words, 4096)["points"]


def test_a_resumed_sweep_that_fails_at_once_keeps_its_progress(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    saved = Totals(frames=7, codewords=7)
    with pytest.raises(KeyboardInterrupt), Checkpoint(None, "sweep") as first:
        first.note("point", saved)
        raise KeyboardInterrupt
    with pytest.raises(KeyboardInterrupt), Checkpoint(None, "sweep"):
        raise KeyboardInterrupt
    with Checkpoint(None, "sweep") as last:
        assert last.totals("point") == (saved, None)
    assert not last.path.exists()


def test_the_intervals_of_turns_are_over_whole_rounds():
    frame = cof.frame_format(cof.lattice_code(modulus="auto"), users=3, length=64, access="tdma")
    still = cof.simulate(frame, 25, frames=600, channels=[[1, 1, 0.03]])
    assert still.mean_rate_interval == pytest.approx([still.mean_rate] * 2, abs=0.02)
    assert np.ptp(still.goodput_interval) < 0.06 * still.goodput

    runs = [cof.simulate(frame, 25, frames=300, seed=seed) for seed in range(40)]
    claimed = np.mean([np.ptp(run.mean_rate_interval) for run in runs]) / 2 / 1.98
    # The deviation of 40 values is good to 22%, at 95%.
    assert claimed == pytest.approx(np.std([run.mean_rate for run in runs], ddof=1), rel=0.25)
