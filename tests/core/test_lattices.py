# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import cof
from helpers import normal
from oracles import closest_points

SECOND_MOMENTS = {
    "cubic": 1 / 12,
    "e8": 929 / 12960,
    "d4": 0.076603,
    "bw16": 0.0683,
    "leech": 0.06577,
}


def distances(a, b):
    return np.sum(abs(a - b) ** 2, axis=-1)


def assert_nearest(lattice, points, tolerance):
    found = lattice.nearest(points)
    assert found.dtype == points.dtype
    weights = found @ np.linalg.inv(lattice.generator)
    np.testing.assert_allclose(weights, np.round(weights), atol=1e-3)
    best = closest_points(lattice.generator, points)
    np.testing.assert_allclose(distances(points, found), distances(points, best), atol=tolerance)


@pytest.mark.parametrize("dtype, tolerance", [(np.complex128, 1e-6), (np.complex64, 1e-4)])
@pytest.mark.parametrize("name", SECOND_MOMENTS)
def test_quantiser_equals_fpylll_on_random_and_boundary_points(name, dtype, tolerance, rng):
    lattice = cof.lattice(name)
    random = 5 * normal(rng, 203, lattice.dimension)
    # Half a lattice point lies on a boundary.
    ties = np.round(2 * normal(rng, 100, lattice.dimension)) @ lattice.generator / 2
    points = np.vstack([random, ties, ties + 1e-3 * normal(rng, *ties.shape)])
    assert_nearest(lattice, points.astype(dtype), tolerance)


@pytest.mark.parametrize("size", [1, 3, 7])
def test_an_own_generator_is_kept_and_decoded_exactly(size, rng):
    skew = np.eye(size) + np.tril(np.round(normal(rng, size, size)), -1)
    generator = skew @ normal(rng, size, size)
    assert np.array_equal(cof.lattice(generator).generator, generator)
    assert_nearest(cof.lattice(generator), 9 * normal(rng, 100, size), 1e-4)


def test_the_sphere_decoder_agrees_on_leech_from_a_file(rng, tmp_path):
    leech, points = cof.lattice("leech"), 6 * normal(rng, 2000, 12)
    np.savetxt(tmp_path / "g.csv", leech.generator, delimiter=",")
    np.testing.assert_allclose(
        cof.lattice(tmp_path / "g.csv").nearest(points), leech.nearest(points), atol=1e-9
    )


@pytest.mark.parametrize(
    "generator", [[[1, 1j], [1j, -1]], np.eye(13), [[np.nan]], [1, 2], [[1, 2]]]
)
def test_a_bad_generator_is_refused(generator):
    with pytest.raises(ValueError, match="^lattice"):
        cof.lattice(generator)


@pytest.mark.parametrize("name, published", SECOND_MOMENTS.items())
def test_second_moment_is_the_published_one(name, published, rng):
    lattice, count = cof.lattice(name), 100_000
    n = lattice.dimension
    points = rng.random((count, 2 * n)).view(complex) @ lattice.generator
    volume = abs(np.linalg.det(lattice.generator)) ** 2
    moments = distances(points, lattice.nearest(points)) / (2 * n * volume ** (1 / n))
    assert abs(moments.mean() - published) < 3.3 * moments.std() / np.sqrt(count) + 5e-6


def test_batch_dimensions_and_strides_are_kept(rng):
    e8, points = cof.lattice("E8"), normal(rng, 3, 5, 8)[:, :, ::2]
    assert np.array_equal(e8.nearest(points)[2, 4], e8.nearest(points[2, 4].copy()))
    assert e8.nearest(np.zeros((0, 4))).shape == (0, 4)


@pytest.mark.parametrize("points", [[1, 2, 3], [np.nan] * 4, [1e30] * 4, ["a"] * 4])
def test_bad_points_are_refused(points):
    with pytest.raises(ValueError, match="points"):
        cof.lattice("e8").nearest(points)
