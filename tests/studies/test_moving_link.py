# SPDX-License-Identifier: GPL-3.0-or-later
"""The two-way link in rooms that move, and in one that does not."""

import numpy as np
import pytest
from gnuradio import cof
from gnuradio.cof._nodes.network import Medium
from networks import network, point
from scipy import stats


def office(snr_db, scheme, **more):
    more = {"seconds": 2, "seeds": 4, "progress": False} | more
    return cof.simulate_two_way(snr_db, scheme=scheme, **more).points


def test_the_mediums_noise_is_white_circular_and_gaussian_far_into_its_tail():
    medium = Medium(network()._conditions, 0)
    noise = np.concatenate([medium.advance()[0][0] for _ in range(2000)]).astype(complex)
    power = np.abs(noise) ** 2 / np.mean(np.abs(noise) ** 2)
    assert stats.kstest(power, "expon").pvalue > 0.01
    assert stats.kstest(np.angle(noise), "uniform", (-np.pi, 2 * np.pi)).pvalue > 0.01
    assert np.mean(power > 9) == pytest.approx(np.exp(-9), rel=0.25)
    assert abs(np.vdot(noise[1:], noise[:-1])) < 0.003 * np.vdot(noise, noise).real


@pytest.mark.slow
def test_long_echoes_that_fade_too_fast_to_predict_are_covered_by_the_codes():
    """A frame that is loaded as if its subcarriers faded together carries half of this."""
    assert point(30, "xor", seconds=3, seeds=4, doppler=8)["goodput_bps"] > 8e5


@pytest.mark.slow
def test_less_noise_does_not_cost_goodput():
    noisy, clean = office([35, 60], "cof", seeds=6, seed=200)
    assert clean["goodput_bps"] > 0.85 * noisy["goodput_bps"]


def test_slots_are_longer_in_a_still_room():
    still, moving = office(30, "xor", seeds=2, seconds=1.5, over={"speed": [0, 10]})
    assert still["feedback_age"] > 2 * moving["feedback_age"]


def test_two_antennas_follow_users_that_fade_apart_within_a_block():
    frame = cof.ofdm_frame(cof.lattice_code(modulus=16), "none", antennas=2)
    found = cof.simulate(frame, 50, frames=60, impairments=cof.Impairments(doppler=5))
    assert found.error_rate < 0.005
