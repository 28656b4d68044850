# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_cof two-way and cof.simulate_two_way, and a user's own functions on the whole link."""

import csv
import json

import numpy as np
import pytest
from gnuradio import cof
from helpers import command, gr_cof
from matplotlib.figure import Figure
from networks import AUTO, LOADED, ROOM, point

SHORT = "two-way", "--spread", 2, "--doppler", 1, "--seconds", 0.8, "--seeds", 2, "--snr", 30


@pytest.mark.slow
def test_two_slots_beat_three_and_three_beat_four():
    ours, xor, plain = (point(35, name, seconds=4) for name in ("cof", "xor", "plain"))
    assert ours["goodput_bps"] > 1.05 * xor["goodput_bps"] > 1.05 * 1.2 * plain["goodput_bps"] > 2e6
    assert [one["wrong_bytes"] for one in (ours, xor, plain)] == [0, 0, 0]
    assert (xor["shares"]["xor"], plain["shares"]["plain"]) == (1, 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "snr_db, more, least",
    [(25, {}, 1.07), (25, {"clock": "gpsdo"}, 1.12), (35, {"antennas": 2}, 1.2)],
)
def test_the_link_beats_xor_relaying_in_an_office(snr_db, more, least):
    ours, xor = cof.simulate_two_way(
        snr_db, scheme=["auto", "xor"], sample_rate=5e6, seconds=3, seeds=2, progress=False, **more
    ).points
    assert ours["goodput_bps"] > least * xor["goodput_bps"] > least * 6e6
    assert ours["wrong_bytes"] == xor["wrong_bytes"] == 0


@pytest.mark.slow
def test_losing_a_fifth_of_the_beacons_costs_about_a_third_at_most():
    """Short runs read lower than those of docs/results.md, since the start weighs more."""
    runs = {"sample_rate": 5e6, "seconds": 3, "seeds": 4, "progress": False}
    whole, lossy = cof.simulate_two_way(25, scheme="auto", over={"drop": [0, 0.2]}, **runs).points
    assert 0.64 < lossy["goodput_bps"] / whole["goodput_bps"] < 0.85


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:one seed")
@pytest.mark.parametrize(
    "snr_db, more, least", [(45, {"seconds": 4}, 8e6), (25, {"seconds": 8, "lead": 0.01}, 4e6)]
)
def test_the_carrier_tracker_outlasts_deep_fades(snr_db, more, least):
    """Each of these runs has a fade that can pass for oscillator noise, or for another
    frequency."""
    found = cof.simulate_two_way(
        snr_db, scheme="cof", sample_rate=2e6, antennas=2, seeds=1, progress=False, **more
    ).points[0]
    assert found["goodput_bps"] > least


@pytest.mark.slow
def test_auto_takes_turns_where_two_antennas_cannot_foresee_the_channel():
    fast = {"sample_rate": 2e6, "frequency": 5.8e9, "speed": 3, "antennas": 2, "seconds": 2}
    (found,) = cof.simulate_two_way(35, scheme="auto", seeds=2, progress=False, **fast).points
    assert found["shares"]["cof"] < 0.3 < found["shares"]["xor"]


def test_amplify_and_forward_reaches_the_snr_of_its_formula():
    """On equal still links of the SNR s, an end has s^2 / (3 s + 1), and a code carries less."""
    found = point(30, "af", seconds=3, spread=0, doppler=0, rician=100, lead=0.005)
    # Of the time, pilots take 13%, headers and guards 10%, and the start 4%.
    bits = found["goodput_bps"] / (104 / 144e-6) / 0.75
    assert np.log2(1000 / 3) - 2.2 < bits < np.log2(1000 / 3) - 1


@pytest.mark.slow
def test_the_command_agrees_with_python_on_any_threads_and_writes_its_files(tmp_path):
    files = "--csv", tmp_path / "t.csv", "--plot", tmp_path / "p.png", "--metric", "all"
    points = gr_cof(*SHORT, "--threads", 1, *files)["points"]
    sweep = cof.simulate_two_way(30, seconds=0.8, seeds=2, threads=3, progress=False, **ROOM)
    ours = [{key: one[key] for key in points[0]} for one in sweep.points]
    assert points == json.loads(json.dumps(ours)) and "goodput_bps" in repr(sweep)
    rows = list(csv.DictReader((tmp_path / "t.csv").open()))
    assert [row["scheme"] for row in rows] == ["auto", "cof", "xor", "plain", "af"]
    assert float(rows[2]["goodput_interval_high"]) > float(rows[2]["goodput_bps"]) > 1e5
    assert float(rows[2]["share_xor"]) == 1 and (tmp_path / "p.png").stat().st_size > 10_000


@pytest.mark.filterwarnings("ignore:one seed")
@pytest.mark.slow
def test_the_interval_is_students_over_the_seeds():
    singles = [point(seconds=0.6, seeds=1, seed=k)["goodput_bps"] for k in (4, 5, 6)]
    half = 4.3027 * np.std(singles, ddof=1) / np.sqrt(3)
    assert point(seconds=0.6, seeds=3, seed=4)["goodput_interval"][1] == pytest.approx(
        np.mean(singles) + half, rel=1e-4
    )


@pytest.mark.slow
def test_a_sweep_resumes_run_by_run(tmp_path):
    words = *SHORT, "--scheme", "cof", "--checkpoint", tmp_path / "c.json"
    gr_cof(*words)
    resumed = command("gr_cof", *words, "--seeds", 3, "--json")
    assert "resuming after 2 runs" in resumed.stderr
    assert json.loads(resumed.stdout)["points"] == gr_cof(*words[:-2], "--seeds", 3)["points"]


def test_pings_return_within_a_few_cycles_and_later_with_a_longer_lead():
    quick, slow = (
        point(traffic="ping", seconds=1.5, lead=lead, sample_rate=2e6) for lead in (0.005, 0.06)
    )
    assert (
        0.02 < quick["round_trip"] < 0.06
        and slow["round_trip"] > 0.24
        and quick["wrong_bytes"] == 0
    )


@pytest.mark.parametrize(
    "words, text",
    [
        ("--scheme xor --modulus 2", "modulus auto"),
        ("--scheme sic", "two antennas"),
        ("--seconds 0", "seconds"),
        ("--seeds 0", "seeds"),
        ("--drop 1.5", "drop"),
        ("--users 0", "users"),
        ("--sample-rate 0", "rate"),
        ("--users 3", "--users must be 2"),
        ("--access tdma", "access"),
        ("--live --path-gain 0 -3", "--path-gain"),
        ("--metric round-trip --plot x.png", "ping"),
    ],
)
def test_bad_options_are_named_and_cost_no_earlier_log(words, text, tmp_path):
    (log := tmp_path / "log.csv").write_text("earlier")
    assert text in gr_cof("two-way", *words.split(), "--log", log, status=2, cwd=tmp_path)["error"]
    assert log.read_text() == "earlier"


def test_a_table_without_a_header_may_hold_the_uplink_and_the_downlink(tmp_path):
    rows = np.tile([1 + 0.1j, 0.8j, 0.9j, 1 + 0.2j], (9, 1))
    np.savetxt(tmp_path / "h.csv", rows, delimiter=",")
    runs = {"channel_times": 0.1, "scheme": "xor", "seconds": 0.4, "seeds": 2, "progress": False}
    from_file, from_array = (
        cof.simulate_two_way(30, channels=source, **runs).points[0]["goodput_bps"]
        for source in (tmp_path / "h.csv", rows.reshape(9, 2, 2))
    )
    assert from_file == from_array > 0


def test_a_sweep_over_the_traffic_keeps_its_round_trips():
    over = {"traffic": ["bulk", "ping"]}
    sweep = cof.simulate_two_way(30, scheme="xor", seconds=0.5, seeds=2, over=over, progress=False)
    assert "round_trip" in repr(sweep)
    (line,) = sweep.plot(Figure().subplots(), "round-trip").lines
    assert np.isfinite(line.get_ydata()).tolist() == [False, True]
    with pytest.raises(ValueError, match="name each profile"):
        cof.simulate_two_way(over={"profile": [None, "tgn-d"]})


def extrapolate(times, gains, when):
    recent = times[-4:] - times[-1]
    powers = np.vander(recent, min(len(recent), 3))
    fit = np.linalg.lstsq(powers, gains[-4:].reshape(len(recent), -1), rcond=None)[0]
    return np.polyval(fit, when - times[-1]).reshape(gains.shape[1:])


def hold(times, gains, when):
    assert gains.shape == (len(times), 104, 1, 2) and when > times[-1]
    assert (np.diff(times) > 0.02).all()
    return gains[-1]


@pytest.mark.slow
def test_a_predictor_steers_the_link():
    ours, fitted, held = (
        point(35, seconds=3, predictor=f)["goodput_bps"] for f in ("wiener", extrapolate, hold)
    )
    assert 1.1 * ours > fitted > 1.4 * held > 0


@pytest.mark.parametrize("level", [1, 2])
def test_a_loader_steers_the_link(level):
    found = point(40, seconds=3, lattice="e8", loader=lambda rates: np.full(len(rates), level))
    # Each end sends on 104 subcarriers of 144 us. The downlink and the headers take half of the
    # time.
    assert 0.25 < found["goodput_bps"] / (2 * level * 104 / 144e-6) < 0.55


def invert(h, snr_db):
    weights = 1 / h[:, 0]
    return weights / np.abs(weights).max(axis=1, keepdims=True)


@pytest.mark.parametrize("codebook", ["gain", "deep-hole"])
@pytest.mark.slow
def test_a_precoder_steers_the_link_through_the_beacon(codebook):
    aligned, untouched = (
        point(35, doppler=0, codebook=codebook, precoder=f)["goodput_bps"]
        for f in (invert, lambda h, snr_db: np.ones((len(h), 2)))
    )
    assert aligned > 1.3 * untouched > 0


@pytest.mark.parametrize("ppm", [(), (2, -2)], ids=["frames", "beacon"])
@pytest.mark.slow
def test_the_functions_steer_simulate_too(ppm):
    def goodput(**own):
        faults = cof.Impairments(**ROOM, ppm=ppm)
        delay = 0 if ppm else 0.03
        return cof.simulate(
            LOADED, 35, frames=48, impairments=faults, feedback_delay=delay, **own
        ).goodput

    assert goodput(predictor=extrapolate) > 1.15 * goodput(predictor=lambda t, g, when: g[-1])
    assert 1.5 < goodput(predictor="wiener", loader=lambda rates: 0 * rates + 2) < 2
    assert goodput(predictor="wiener", precoder=invert) > 3


@pytest.mark.parametrize("engine", ["kernel", "flowgraph"])
def test_a_loader_sets_the_level_of_plain_symbols(engine):
    frame = cof.frame_format(AUTO, length=400)
    found = cof.simulate(frame, 70, frames=20, engine=engine, loader=lambda rates: [3])
    assert found.goodput == pytest.approx(3)


@pytest.mark.parametrize(
    "own, text",
    [
        ({"predictor": lambda times, gains, when: gains}, "shape"),
        ({"predictor": lambda times, gains, when: gains[-1] * np.nan}, "NaN"),
        ({"loader": lambda rates: rates}, "whole levels"),
        ({"loader": lambda rates: 0 * rates + 13}, "from 0 to 12"),
        ({"loader": np.floor, "modulus": 2}, "modulus auto"),
        ({"loader": np.floor, "checkpoint": "c.json"}, "needs a name"),
    ],
)
def test_a_faulty_function_is_named(own, text):
    with pytest.raises(ValueError, match=text):
        point(**own)


def test_the_functions_steer_the_link_on_the_virtual_usrp(lab):
    """A level of 1 on every subcarrier caps what can arrive, however fast the host is."""

    def predictor(times, gains, when):
        return gains[-1] + (gains[-1] - gains[max(-2, -len(gains))]) * (when - times[-1]) / 0.125

    common = {"live": True, "sample_rate": 2.5e5, "lead": 0.06, "doppler": 0.05, "seconds": 4}
    with pytest.warns(UserWarning, match="one seed"):
        found = point(35, seeds=1, predictor=predictor, loader=np.ones_like, lattice="e8", **common)
        with pytest.raises(ZeroDivisionError):
            point(35, seeds=1, predictor=lambda times, gains, when: 1 // 0, **common)
    assert 0 < found["goodput_bps"] < 2 * 6912 / 0.125 and found["wrong_bytes"] == 0


@pytest.mark.slow
@pytest.mark.alone
def test_the_link_runs_live_on_three_virtual_radios(lab):
    """The command makes its own namespaces. The lab only says whether this host allows them."""
    words = "two-way --live --snr 30 --seconds 3 --seeds 1 --lead 0.05 --scheme xor"
    (found,) = gr_cof(*words.split())["points"]
    assert found["engine"] == "live" and found["wrong_bytes"] == 0
    assert found["goodput_bps"] > 0 and found["shares"]["xor"] == 1
