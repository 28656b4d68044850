# SPDX-License-Identifier: GPL-3.0-or-later
"""Each kind of 95% interval holds the truth in at least 90% of short runs."""

import numpy as np
import pytest
from gnuradio import cof
from gnuradio.cof._core.statistics import Measurement, Totals, runs_interval
from helpers import normal

FIXED = cof.frame_format(length=64)
FIGURES = {
    "error_rate": "interval",
    "goodput": "goodput_interval",
    "mean_rate": "mean_rate_interval",
}


def assert_covered(truth, runs, figures=FIGURES):
    for figure in figures:
        limits = np.array([getattr(run, FIGURES[figure]) for run in runs])
        value = getattr(truth, figure)
        assert np.mean((limits[:, 0] <= value) & (value <= limits[:, 1])) >= 0.9, figure


@pytest.mark.parametrize("frames", [5, 20])
@pytest.mark.parametrize(
    "frame, snr",
    [
        (FIXED, 30),
        (FIXED, 8),
        (FIXED.replace(access="tdma"), 25),
        (cof.frame_format(cof.lattice_code("e8", "auto"), length=64), 5),
    ],
)
def test_over_independent_frames(frame, snr, frames):
    truth = cof.simulate(frame, snr, frames=30_000, seed=999, threads=1)
    assert_covered(
        truth, [cof.simulate(frame, snr, frames=frames, seed=k, threads=1) for k in range(100)]
    )


@pytest.mark.parametrize("channels", [2, 4, 16])
@pytest.mark.parametrize("shape", [(0.05, 1), (0.5, 3), (3, 3)])
def test_over_a_few_channels_that_each_last(rng, channels, shape):
    """Each channel's share of wrong frames is drawn from a beta distribution of a known mean."""

    def run(shares):
        totals = Totals()
        for wrong in rng.binomial(256, shares).tolist():
            one = Totals(256, 256, wrong, wrong, good_bits=4.0 * (256 - wrong))
            totals = totals.plus(one.as_episode())
        return Measurement.of(totals, FIXED)

    truth = run(rng.beta(*shape, 20_000))
    assert truth.error_rate == pytest.approx(shape[0] / sum(shape), rel=0.1)
    assert_covered(
        truth, [run(rng.beta(*shape, channels)) for _ in range(200)], ["error_rate", "goodput"]
    )


def test_over_a_file_that_is_longer_than_the_run(rng):
    gains = normal(rng, 4000, 1, 2) * np.geomspace(3, 0.1, 4000)[:, None, None]
    truth = cof.simulate(FIXED, 25, channels=gains, frames=4000)
    runs = [cof.simulate(FIXED, 25, channels=gains, frames=n, threads=1) for n in range(40, 400, 9)]
    assert_covered(truth, runs)


def test_over_the_seeds_of_the_two_way_link():
    """Runs of four are drawn from many real ones."""
    with pytest.warns(UserWarning, match="cold start"):
        sweep = cof.simulate_two_way(
            25, scheme="xor", seconds=0.6, seeds=40, sample_rate=2.5e5, progress=False
        )
    goodputs = np.array(sweep.points[0]["goodputs_bps"])
    draws = np.random.default_rng(0).choice(goodputs, (1000, 4))
    limits = np.array([runs_interval(four.tolist(), 1e9) for four in draws])
    assert np.mean((limits[:, 0] <= goodputs.mean()) & (goodputs.mean() <= limits[:, 1])) >= 0.9
