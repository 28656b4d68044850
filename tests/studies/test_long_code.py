# SPDX-License-Identifier: GPL-3.0-or-later
"""The long code in whole networks."""

import numpy as np
import pytest
from gnuradio import cof
from helpers import assert_loopback_delivers, gr_cof, random_files
from networks import point

LONG = cof.lattice_code("ldpc", "auto")
WORDS = "--lattice", "ldpc", "--modulus", "auto"


@pytest.mark.parametrize("level", range(2, 13))
def test_the_relay_gets_whole_combinations_where_hard_decisions_cannot(level):
    """The channel is the coefficients, and the rate is 1.3 bits above the level."""
    for h in [1, 1], [1, -1j], [1, 1 + 1j], [2, 1j], [2 + 1j, 1 - 1j], [1, 1j, -1]:
        snr_db, given = 3.01 * (level + 1.3), {"loader": lambda rates: np.full(len(rates), level)}
        soft, hard = (
            cof.simulate(
                cof.frame_format(cof.lattice_code(name, "auto"), "none", len(h), length=1024),
                snr_db + 10 * np.log10(max(1, 2 ** (4 - level) * np.vdot(h, h).real / 64)),
                frames=3,
                seed=1,
                channels=[h],
                **given,
            )
            for name in ("ldpc", "cubic")
        )
        assert soft.errors == 0 and soft.goodput > level - 1.5
        assert hard.errors > 0 or level < 5


def test_the_command_gives_it_a_frame_that_is_long_enough():
    words = *WORDS, "--snr", 30, "--frames", 5
    assert gr_cof("simulate", *words)["settings"]["frame_length"] == 1536


def test_a_loaders_level_is_sent_even_where_it_must_fail():
    frame = cof.frame_format(LONG, two_way=True, length=512)
    assert cof.simulate(frame, 20, frames=3, loader=lambda rates: [12]).frame_errors == 3


@pytest.mark.parametrize("snr_db", [20, 45])
@pytest.mark.parametrize("csi, most", [("perfect", 1.35), ("pilots", 1.6)])
def test_goodput_follows_the_computation_rate(snr_db, csi, most):
    frame = cof.frame_format(LONG, "gain", two_way=True, length=4096)
    found = cof.simulate(frame, snr_db, frames=200, csi=csi)
    assert 0.51 < found.mean_rate - found.goodput < most  # a cube's shaping alone costs 0.51


@pytest.mark.parametrize(
    "network",
    [
        {},
        {"relays": 2},
        {"users": 3, "relays": 3},
        {"antennas": 2},
        {"antennas": 2, "access": "sic"},
        {"antennas": 2, "access": "mmse"},
        {"access": "tdma"},
    ],
    ids=str,
)
def test_it_beats_e8_in_every_network_of_plain_frames(network):
    """Both meet the same channels."""
    ours, e8 = (
        cof.simulate(cof.frame_format(code, length=2048, **network), 30, frames=60)
        for code in (LONG, cof.lattice_code("e8", "auto"))
    )
    assert ours.mean_rate > ours.goodput > e8.goodput + 0.3


@pytest.mark.parametrize("antennas, codebook", [(1, "gain"), (1, "deep-hole"), (2, "none")])
def test_one_word_spans_subcarriers_whose_best_equations_differ(antennas, codebook):
    frame = cof.ofdm_frame(LONG, codebook, two_way=True, antennas=antennas)
    found = cof.simulate(frame, 28, frames=60, impairments=cof.Impairments(spread=2))
    assert found.frame_errors < 8 and found.goodput > found.mean_rate - 1.9


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["cof", "xor", "plain", "af", "sic"])
def test_every_scheme_of_the_two_way_link_gains(scheme):
    more = {"antennas": 1 + (scheme == "sic"), "seconds": 2.5}
    ours, e8 = (point(22, scheme, lattice=name, **more) for name in ("ldpc", "e8"))
    assert ours["goodput_bps"] > 1.05 * e8["goodput_bps"] and ours["wrong_bytes"] == 0


def test_an_idle_link_answers_pings():
    found = point(20, lattice="ldpc", traffic="ping", seconds=1, lead=0.005)
    assert found["round_trip"] < 0.12 and found["wrong_bytes"] == 0


@pytest.mark.parametrize(
    "options",
    [
        "--relays 2",
        "--two-way",
        "--two-way --waveform ofdm",
        "--waveform ofdm --spread 2",
        "--waveform ofdm --spread 2 --antennas 2 --snr 25",
        "--waveform ofdm --spread 2 --access tdma --snr 25",
    ],
)
def test_files_cross_the_real_blocks(options, tmp_path):
    assert_loopback_delivers(random_files(tmp_path, 30_000, 9_001), *WORDS, *options.split())


@pytest.mark.parametrize(
    "options, text",
    [
        ("--modulus 4", "needs the modulus auto"),
        ("--frame-length 64", "at least 384"),
    ],
)
def test_what_it_cannot_serve_is_refused(options, text):
    words = "--frame-length", 1536, *options.split()
    assert text in gr_cof("simulate", *WORDS, *words, status=2)["error"]


@pytest.mark.parametrize("how", [{}, {"engine": "flowgraph"}, {"ppm": (2, -2)}], ids=str)
def test_one_kind_of_equation_costs_a_precoded_link_no_rate(how):
    air = cof.Impairments(spread=2, ppm=how.get("ppm", ()))
    free, held = (
        cof.simulate(
            cof.ofdm_frame(cof.lattice_code(lattice, "auto"), "gain", two_way=True, symbols=48),
            30,
            frames=40,
            impairments=air,
            engine=how.get("engine", "kernel"),
        ).mean_rate
        for lattice in ("cubic", "ldpc")
    )
    assert held > free - 0.12


@pytest.mark.parametrize("network", [{"two_way": True}, {"relays": 2}], ids=str)
def test_the_engines_load_it_alike_where_they_know_the_channel(network):
    frame = cof.frame_format(LONG, sounding=8, pilots=8, **network)
    kernel, flowgraph = (
        cof.simulate(frame, 25, frames=40, engine=engine) for engine in ("kernel", "flowgraph")
    )
    assert flowgraph.goodput == pytest.approx(kernel.goodput, rel=0.02)
