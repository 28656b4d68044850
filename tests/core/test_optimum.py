# SPDX-License-Identifier: GPL-3.0-or-later
"""The joint optimum, the better codebooks, and QES."""

import itertools

import numpy as np
import pytest
from gnuradio import cof
from helpers import normal
from oracles import computation_rate


def channels(rng, users):
    h = normal(rng, 30, users)
    h[0, 0], h[1], h[2, -1], h[3] = 0, h[1, 0], 1e-7, 0
    return h


@pytest.mark.parametrize("users, steps", [(2, 2000), (3, 48), (4, 12)])
@pytest.mark.parametrize("snr_db", [5, 30, 55])
def test_no_grid_beats_the_optimum_and_its_rate_is_theorem_1(users, steps, snr_db, rng):
    h, snr = channels(rng, users), 10 ** (snr_db / 10)
    found = cof.best_precoder(h, snr_db, "continuous")
    grid = np.array([(0, *rest) for rest in itertools.product(range(steps), repeat=users - 1)])
    on_grid = cof.best_equation(h[:, None] * np.exp(0.5j * np.pi * grid / steps), snr_db).rate
    assert (found.equation.rate >= on_grid.max(axis=1) - 1e-8).all()

    a, gain = abs(found.equation.coefficients), 1 + snr * np.sum(abs(h) ** 2, axis=1)
    theorem = -np.log2(np.sum(a**2, axis=1) - snr * np.sum(a * abs(h), axis=1) ** 2 / gain)
    np.testing.assert_allclose(found.equation.rate, theorem, atol=1e-6)
    precoded = h * np.exp(1j * found.phases)
    np.testing.assert_allclose(
        computation_rate(precoded, snr_db, found.equation.coefficients), theorem, atol=1e-6
    )
    assert abs(found.phases).max() <= np.pi / 4


def test_more_bits_approach_the_optimum(rng):
    h = normal(rng, 3000, 2)
    means = []
    for bits in 0, 2, 5, 12, None:
        found = cof.best_precoder(h, 45, cof.codebook("continuous", bits))
        means.append(found.equation.rate.mean())
        np.testing.assert_allclose(
            np.exp(4j * found.phases * 2 ** (bits or 30 * (bits is None))), 1, atol=1e-5
        )
    assert means == sorted(means) and means[-1] - means[-2] < 1e-3


@pytest.mark.parametrize("shape, two_way", [((2, 2), False), ((1, 2), True), ((3, 3), False)])
def test_the_fine_search_beats_a_codebook_in_networks(shape, two_way, rng):
    h = normal(rng, 100, *shape)
    fine, coarse, none = (
        cof.best_network(h, 40, book, two_way=two_way).equation.rate.min(axis=1)
        for book in ("continuous", cof.codebook("deep-hole", 2), "none")
    )
    assert (fine >= none - 1e-9).all() and fine.mean() > coarse.mean() + 0.2


@pytest.mark.parametrize("snr_db, bar", [(40, 9.53), (50, 11.54)])
def test_optimised_reaches_its_mean_rate_with_three_bits(snr_db, bar, rng):
    rates = cof.best_precoder(normal(rng, 600_000, 2), snr_db, "optimised").equation.rate
    assert cof.codebook("optimised").bits == 3
    assert rates.mean() - 3.3 * rates.std() / len(rates) ** 0.5 > bar


@pytest.mark.parametrize("bits", [1, 2, 3, 5])
def test_optimised_differences_are_evenly_spread(bits):
    first, second = cof.codebook("optimised", bits).sets[:2]
    count = 4**bits - (bits >= 3)
    steps = np.round((first[:, None] - second).ravel() / (np.pi / 2) * count, 6) % count
    assert set(steps) == set(range(count))


def test_qes_comes_close_to_the_exact_search_and_never_beats_it(rng):
    h = normal(rng, 2000, 2)
    found = cof.best_equation(h, 40, "qes")
    loss = cof.best_equation(h, 40).rate - found.rate
    np.testing.assert_allclose(found.rate, computation_rate(h, 40, found.coefficients), atol=1e-8)
    assert loss.min() > -1e-9 and loss.max() > 0.01 and loss.mean() < 0.2
    with pytest.raises(ValueError, match="^search"):
        cof.frame_format(relays=2, search="qes")
