# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import pytest
from gnuradio import cof
from helpers import normal
from oracles import computation_rate, shortest_equation


@pytest.mark.parametrize("users", range(2, 9))
def test_search_equals_the_shortest_vector_of_fpylll(users, rng):
    h = normal(rng, 12, users)
    h[0, 0], h[1], h[2, -1], h[3], h[4, 1] = 0, h[1, 0], 1e-9, 1e-7 * h[3], 1j * h[4, 0]
    h[5] = 0
    for snr_db in range(0, 61, 10):
        found = cof.best_equation(h, snr_db)
        best = np.array([shortest_equation(row, snr_db) for row in h])
        np.testing.assert_allclose(found.rate, computation_rate(h, snr_db, best), atol=1e-6)
        np.testing.assert_allclose(
            found.rate, computation_rate(h, snr_db, found.coefficients), atol=1e-6
        )
        assert found.coefficients.any(axis=1).all()


def test_alpha_is_the_mmse_scale_and_not_its_conjugate(rng):
    h = normal(rng, 50, 3)
    found = cof.best_equation(h, 30)
    noise = abs(found.alpha) ** 2 / 1e3
    noise += np.sum(abs(found.alpha[:, None] * h - found.coefficients) ** 2, axis=1)
    np.testing.assert_allclose(-np.log2(noise), found.rate)


def test_one_user_gets_the_capacity():
    assert cof.best_equation([0.6 + 0.8j], 20).rate == pytest.approx(np.log2(101))


def test_the_default_codebook_is_the_papers():
    slopes = [0, 1, 1 / 3, -1 / 3, 1 / 5, -1 / 5, 3 / 5, -3 / 5]
    np.testing.assert_allclose(cof.codebook("deep-hole").phases, np.arctan(slopes))
    assert cof.codebook("deep-hole").bits == 3


def all_precoders(users):
    return np.exp(1j * np.array(list(itertools.product(cof.codebook().phases, repeat=users))))


@pytest.mark.parametrize("users", [2, 3])
def test_precoder_search_equals_brute_force(users, rng):
    h = normal(rng, 60, users)
    found = cof.best_precoder(h, 35, "deep-hole")
    every = cof.best_equation(h[:, None] * all_precoders(users), 35).rate
    np.testing.assert_allclose(found.equation.rate, every.max(axis=1), atol=1e-7)
    assert np.array_equal(found.phases, cof.codebook().phases[found.indices])
    precoded = h * np.exp(1j * found.phases)
    np.testing.assert_allclose(
        found.equation.rate, computation_rate(precoded, 35, found.equation.coefficients)
    )


@pytest.mark.parametrize("users, book", [(6, "deep-hole"), (8, "deep-hole"), (5, [0.1, 0.5, 0.7])])
def test_precoding_is_never_worse_than_none(users, book, rng):
    h = normal(rng, 40, users)
    gain = cof.best_precoder(h, 45, book).equation.rate - cof.best_equation(h, 45).rate
    assert gain.min() > -1e-9 and gain.mean() > 0.1


def is_unit(z, primes):
    return np.all([abs(z / p - np.round(z / p)) > 1e-6 for p in primes], axis=0)


@pytest.mark.parametrize("modulus, primes", [(4, [1 + 1j]), (3, [3]), ("3+i", [1 + 1j, 2 - 1j])])
@pytest.mark.parametrize("relays, users", [(2, 2), (4, 2), (3, 3), (5, 4)])
def test_a_networks_equations_are_solvable(modulus, primes, relays, users, rng):
    h = normal(rng, 30, relays, users)
    h[0] = h[0, 0]
    for rows in cof.best_network(h, 30, cof.codebook(bits=1), modulus).equation.coefficients:
        assert is_unit(np.round(np.linalg.det(rows[rows.any(axis=1)])), primes)


SMALL = np.array([complex(x, y) for x in range(-6, 7) for y in range(-6, 7)])
VECTORS = np.array([a for a in itertools.product(SMALL, repeat=2) if any(a)])


def test_network_choices_equal_brute_force(rng):
    odd = is_unit(VECTORS, [1 + 1j]) @ [1, 2]
    for h in normal(rng, 15, 3, 2):
        rates = computation_rate(h[:, None], 16, VECTORS)
        by_class = np.array([rates[:, odd == kind].max(axis=1) for kind in (1, 2, 3)])
        pairs = itertools.product(itertools.permutations(range(3), 2), repeat=2)
        best = max(sorted(by_class[kinds, relays]) for kinds, relays in pairs)
        assert np.sort(cof.best_network(h, 16, "none").equation.rate)[1:] == pytest.approx(best)
        two_way = cof.best_network(h[:1], 16, "none", two_way=True)
        assert two_way.equation.rate[0] == pytest.approx(by_class[2, 0])


@pytest.mark.parametrize("h", [[np.nan, 1], [np.inf, 1], [1e200, 1], np.ones(9), 1.0, []])
def test_a_bad_channel_is_refused(h):
    with pytest.raises(ValueError, match="h must"):
        cof.best_equation(h, 20)
