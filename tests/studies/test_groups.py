# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's network on OFDM: the long code in groups, its rivals, and the backhaul."""

import itertools

import numpy as np
import pytest
from gnuradio import blocks, cof, gr
from helpers import gr_cof, normal, run
from oracles import computation_rate

LONG = cof.lattice_code("ldpc", "auto")
OFFICE = {"profile": "tgn-d", "sample_rate": 5e6}


def goodput(snr_db, frames=256, code=LONG, **network):
    return cof.simulate(cof.ofdm_frame(code, **network), snr_db, frames=frames, **OFFICE).goodput


@pytest.mark.parametrize("snr_db, least", [(20, 3.05), (30, 4.8)])
def test_two_relays_carry_more_than_users_in_turns(snr_db, least):
    ours, turns = (
        goodput(snr_db, codebook="gain", relays=2),
        goodput(snr_db, relays=2, access="tdma"),
    )
    assert ours > least and ours > 1.06 * turns
    assert turns > 1.05 * goodput(
        snr_db, code=cof.lattice_code("e8", "auto"), relays=2, access="tdma"
    )


def test_integer_forcing_keeps_up_with_cancellation():
    assert goodput(20, antennas=2) > goodput(20, antennas=2, access="sic") > 4.6


@pytest.mark.parametrize(
    "network",
    [
        {},
        {"relays": 4},
        {"relays": 2, "antennas": 2},
        {"users": 3, "relays": 3, "codebook": "none"},
        {"users": 3, "antennas": 3, "codebook": "none"},
        {"users": 3, "antennas": 3, "access": "sic"},
    ],
    ids=str,
)
def test_every_network_decodes_it(network):
    frames = 60 if "users" in network else 200
    found = cof.simulate(cof.ofdm_frame(LONG, **network), 30, frames=frames, **OFFICE)
    assert found.frame_error_rate < 0.13 and found.goodput > found.mean_rate - 2.4 > 0


def test_each_equation_is_the_best_of_its_class_and_the_classes_are_few(rng):
    """Against brute force, at an SNR at which the coefficients stay small."""
    h = (
        normal(rng, 1, 2, 2)
        + 0.8 * normal(rng, 1, 2, 2) * np.exp(0.08j * np.arange(48))[:, None, None]
    )
    frame = cof.ofdm_frame(LONG, "none", relays=2)
    (found,) = cof.simulate(frame, 22, frames=1, channels=h[None], records=True).records[
        "coefficients"
    ]
    grid = [complex(*z) for z in itertools.product(range(-5, 6), repeat=2)]
    vectors = np.array(list(itertools.product(grid, repeat=2)))[np.arange(121**2) != 121**2 // 2]

    def residues(a):
        return a.real % 2 + 1j * (a.imag % 2)

    losses = []
    for gains, a in zip(h.reshape(-1, 2)[::5], found.reshape(-1, 2)[::5]):
        alike = vectors[(residues(vectors) == residues(a)).all(axis=1)]
        best = max(computation_rate(gains, 22, one) for one in alike)
        losses.append(best - computation_rate(gains, 22, a))
    assert np.mean(losses) < 0.05  # the relay has only estimated the channel
    assert 1 < len(np.unique(residues(found).reshape(48, -1), axis=0)) <= 4


def test_recordings_of_the_relays_decode_in_either_order(tmp_path):
    frame, flowgraph = cof.ofdm_frame(LONG, relays=2), gr.top_block()
    air = cof.fading_channel(frame, 32, impairments=cof.Impairments(spread=1))
    coordinator, destination = cof.coordinator(frame), cof.destination(frame)
    for k in 0, 1:
        user, relay = cof.transmitter(frame, k), cof.relay(frame, k)
        flowgraph.connect(blocks.vector_source_b([k + 1] * 9000), user, (air, k))
        flowgraph.connect((air, k), relay, (destination, k), blocks.null_sink(1))
        flowgraph.connect((air, k), cof.recorder(frame, tmp_path / f"relay{k}"))
        flowgraph.msg_connect(relay, "report", coordinator, "report")
        flowgraph.msg_connect(coordinator, "assignment", relay, "assignment")
        flowgraph.msg_connect(coordinator, "feedback", user, "feedback")
        flowgraph.msg_connect(destination, "ack", user, "ack")
    run(flowgraph)
    for first in 0, 1:
        out = tmp_path / f"out{first}"
        gr_cof("decode", tmp_path / f"relay{first}", tmp_path / f"relay{1 - first}", "--out", out)
        assert (out / "user2.bin").read_bytes() == bytes([2] * 9000)


# The weakest user's mean rate at 30 dB, from an independent simulator, for 2, 4, 6, 8 and 14 bits.
@pytest.mark.parametrize(
    "network, rates",
    [
        ({"codebook": "none"}, [2.00, 3.98, 5.16, 5.19, 5.19]),
        ({}, [2.00, 4.00, 5.77, 6.12, 6.12]),
        ({"access": "qf"}, [1.49, 3.20, 5.02, 6.76, 9.42]),
        ({"access": "tdma"}, [2.00, 3.93, 4.57, 4.59, 4.74]),
        ({"access": "joint"}, [2.00, 4.00, 6.00, 7.93, 9.58]),
    ],
    ids=str,
)
def test_the_rates_at_a_limited_backhaul(network, rates):
    frame = cof.frame_format(relays=2, length=4, **network)
    found = [
        cof.simulate(frame, 30, frames=8000, backhaul=bits).mean_rate for bits in (2, 4, 6, 8, 14)
    ]
    assert found == pytest.approx(rates, abs=0.05)


@pytest.mark.parametrize(
    "frame, least",
    [
        (cof.frame_format(relays=2, length=64), 0),
        (cof.frame_format(cof.lattice_code("e8", "auto"), relays=2, length=64), 2.9),
        (cof.ofdm_frame(LONG, relays=2), 2.5),
    ],
)
def test_no_more_gets_through_than_the_backhaul_carries(frame, least):
    found = cof.simulate(frame, 40, frames=16, backhaul=3.5).goodput
    assert least <= found <= (3 if least else 0)


def test_each_path_has_its_gain_and_each_relay_its_error_rate():
    frame, gains = cof.frame_format(relays=2, length=4), [[0, 0], [-15, -15]]
    found = cof.simulate(frame, 35, frames=4000, path_gain=gains, records=True)
    powers = np.mean(abs(found.records["channel"]) ** 2, axis=0)
    assert np.allclose(10 * np.log10(powers), gains, atol=0.3)
    near, far = found.relay_error_rates
    assert 0 < 5 * near < far <= found.error_rate <= near + far
    with pytest.raises(ValueError, match="relays, users"):
        cof.simulate(frame, 35, frames=1, path_gain=[[0, 0, 0]])
