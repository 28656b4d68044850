# SPDX-License-Identifier: GPL-3.0-or-later
"""Searches over several antennas, gain feedback, and the batched kernels."""

import itertools
import sys

import numpy as np
import pytest
from gnuradio import cof
from helpers import command, normal
from oracles import computation_rate, rate_with_antennas, shortest_with_antennas


@pytest.mark.parametrize("antennas, users", [*itertools.product(range(2, 5), range(2, 9))])
def test_search_equals_the_shortest_vector_of_fpylll(antennas, users, rng):
    h = normal(rng, 10, antennas, users)
    h[0, 1], h[1, :, 0], h[2], h[3, :, 1] = h[0, 0], 0, 0, 1j * h[3, :, 0]
    for snr_db in 0, 20, 40, 60:
        found = cof.best_equation(h, snr_db, antennas=antennas)
        for one, a, rate in zip(h, found.coefficients, found.rate):
            best = rate_with_antennas(one, snr_db, shortest_with_antennas(one, snr_db))
            assert a.any() and rate == pytest.approx(best, abs=1e-6)
            assert rate == pytest.approx(rate_with_antennas(one, snr_db, a), abs=1e-6)


@pytest.mark.parametrize("antennas, users", [(2, 2), (3, 2), (2, 3)])
def test_alpha_is_the_mmse_combiner(antennas, users, rng):
    h = normal(rng, 50, antennas, users)
    found = cof.best_equation(h, 30, antennas=antennas)
    missed = np.einsum("bn,bnu->bu", found.alpha, h) - found.coefficients
    noise = np.sum(abs(found.alpha) ** 2, 1) / 1e3 + np.sum(abs(missed) ** 2, 1)
    np.testing.assert_allclose(-np.log2(noise), found.rate)


@pytest.mark.parametrize("users", [2, 3, 4])
def test_a_lone_relays_full_set_is_solvable(users, rng):
    h = normal(rng, 40, users, users)
    rows = cof.best_network(h, 30, cof.codebook(bits=1), antennas=users).equation.coefficients
    determinants = np.round(np.linalg.det(rows))
    assert rows.shape == h.shape and ((determinants.real + determinants.imag) % 2 == 1).all()


def test_gain_feedback_only_ever_backs_off_and_reaches_the_cut_set_bound(rng):
    h = normal(rng, 2000, 1, 2)
    found = cof.best_network(h, 30, "gain", two_way=True)
    assert abs(found.weights).max() <= 1 + 1e-6
    rate = found.equation.rate[:, 0]
    used = computation_rate(h[:, 0] * found.weights, 30, found.equation.coefficients[:, 0])
    np.testing.assert_allclose(rate, used, atol=1e-4)
    assert (rate > np.log2(0.5 + 1e3 * abs(h).min(axis=(1, 2)) ** 2) - 1e-3).all()


KERNELS = """
import sys, numpy as np
from gnuradio import cof
rng = np.random.default_rng(1)
h = rng.normal(size=(1003, 2, 4)).view(complex)
h[:3, :, 1], h[3] = h[:3, :, 0], 0
snr = rng.uniform(-10, 80, len(h))
one, two = cof.best_equation(h[:, 0], snr), cof.best_equation(h, snr, antennas=2)
best = cof.best_precoder(h[:, 0], snr).equation
leech = cof.lattice("leech").nearest(5 * rng.normal(size=(300, 24)).view(complex))
np.savez(sys.argv[1], one.rate, two.rate, best.rate, one.coefficients[4:], leech)
"""


def test_the_plain_kernels_give_the_same_answers(tmp_path):
    for path in "portable", "":
        out = tmp_path / f"{path or 'fast'}.npz"
        command(sys.executable, "-c", KERNELS, out, env={"GR_COF_SIMD": path})
    plain, fast = np.load(tmp_path / "portable.npz"), np.load(tmp_path / "fast.npz")
    for name in plain:
        np.testing.assert_allclose(fast[name], plain[name], atol=1e-6)
