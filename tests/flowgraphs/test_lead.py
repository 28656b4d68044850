# SPDX-License-Identifier: GPL-3.0-or-later
"""The automatic lead, on hosts whose delays are drawn at random."""

import numpy as np
import pytest
from gnuradio.cof._radio.lead import LONGEST, SHORTEST, Lead


def run(lead, delays):
    """The median lead, and the share of late bursts, over the second half."""
    used = []
    for delay in delays:
        used.append(lead.seconds)
        lead.count_burst()
        if delay > used[-1]:
            lead.count_late()
    half = len(used) // 2
    return np.median(used[half:]), np.mean(delays[half:] > used[half:])


def stalls(rng, share):
    return np.where(rng.random(20_000) < share, np.inf, 0)


@pytest.mark.parametrize("needed", [0.005, 0.04, 0.2])
def test_it_settles_near_what_the_host_needs(needed, rng):
    seconds, late = run(Lead("auto"), rng.uniform(0, needed, 20_000))
    assert seconds <= max(1.5 * needed, SHORTEST) and late < 0.01


def test_it_comes_back_after_a_busy_spell(rng):
    lead = Lead("auto")
    assert run(lead, rng.uniform(0, 0.2, 1000))[0] > 0.15
    assert run(lead, np.zeros(6000))[0] == pytest.approx(SHORTEST)


@pytest.mark.parametrize("buffer", [np.inf, 0.06])
@pytest.mark.parametrize("share", [0.02, 0.05])
def test_it_stays_short_where_no_lead_helps(share, buffer, rng):
    lead = Lead("auto")
    lead.limit(buffer)
    assert run(lead, stalls(rng, share))[0] <= 1.5 * SHORTEST


def test_it_still_cures_what_a_lead_can(rng):
    seconds, late = run(Lead("auto"), stalls(rng, 0.02) + rng.uniform(0, 0.04, 20_000))
    assert 0.035 < seconds < 0.08 and late < 0.04


def test_it_is_strict_again_once_the_stalls_end(rng):
    lead = Lead("auto")
    run(lead, stalls(rng, 0.05)), run(lead, np.zeros(1500))
    assert run(lead, 0.02 * (rng.random(20_000) < 0.04))[1] < 0.01


def test_an_overloaded_host_keeps_the_longest_and_a_fixed_lead_stays(rng):
    assert run(Lead("auto"), rng.uniform(0, 1, 5000))[0] == LONGEST
    assert run(Lead(0.02), rng.uniform(0, 1, 5000))[0] == 0.02
